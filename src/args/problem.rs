//! The problems, as they are spelt on the command line.

use clap::{Args, Subcommand};
use sawmill_grid::{Grid, Kind, WordSize};
use sawmill_problem::{GridProblem, Problem};

use super::values::{in_range, modulus, word_size};
use crate::failure::bad_input;

#[derive(Subcommand)]
#[command(
    subcommand_value_name = "PROBLEM",
    subcommand_help_heading = "Problems",
    disable_help_subcommand = true
)]
pub enum ProblemArgs {
    /// Count the self-avoiding paths between opposite corners of a grid
    ///
    /// The size counts cells, so `grid 2` is 12. OEIS A007764 counts vertices: its index is N + 1.
    Grid(GridArgs),
}

#[derive(Args)]
pub struct GridArgs {
    /// The side in cells; the index in OEIS A007764 is N + 1
    #[arg(allow_negative_numbers = true, value_parser = in_range::<u64>(0, Grid::MAX_LONG_SIDE))]
    n: u64,
    /// The other side of a rectangle [default: N]
    #[arg(allow_negative_numbers = true, value_parser = in_range::<u64>(0, Grid::MAX_LONG_SIDE))]
    m: Option<u64>,
    /// Count cycles instead of paths
    #[arg(long)]
    cycles: bool,
    /// Count only those that visit every vertex
    #[arg(long)]
    hamiltonian: bool,
    /// Count modulo P, from 2 to 2^63 - 1, instead of exactly
    #[arg(long, value_name = "P", allow_negative_numbers = true, value_parser = modulus)]
    modulus: Option<u64>,
    /// Counter width [default: from the memory at hand]
    #[arg(long, value_name = "16|32|64", value_parser = word_size)]
    bits: Option<WordSize>,
    /// Split each table over K workers [default: as few as can hold it]
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = in_range::<u32>(1, GridProblem::MAX_SLICES.into()))]
    slices: Option<u32>,
    /// Sweep every row instead of meeting in the middle: slower, but an independent check
    #[arg(long)]
    full_sweep: bool,
}

impl ProblemArgs {
    pub fn to_problem(&self) -> anyhow::Result<Problem> {
        let problem = match self {
            &Self::Grid(GridArgs { n, m, cycles, hamiltonian, modulus, bits, slices, full_sweep }) => {
                let grid = Grid::new(n, m.unwrap_or(n), Kind { cycles, hamiltonian }).map_err(bad_input)?;
                Problem::Grid(GridProblem { grid, modulus, bits, slices, full_sweep })
            }
        };
        problem.check().map_err(bad_input)?;
        Ok(problem)
    }
}
