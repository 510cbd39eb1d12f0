//! What a grid count would take on given workers, by the scheduler's own sizing.

use std::time::Instant;

use sawmill_grid::{Engine, Grid, Job, Machine, Sizing, SweepError, Watch, WordSize};
use serde::Serialize;

use super::GridProblem;
use super::seating::Seater;
use crate::{Offer, Shortfall, Workload, decimal};

/// Sizes are in bytes. Those for one modulus say so.
#[derive(Clone, Debug, Serialize)]
pub struct GridPlan {
    /// What the nodes that were asked about lack, if the plan is for others.
    pub shortfall: Option<String>,
    #[serde(with = "decimal")]
    pub main_states: u64,
    #[serde(with = "decimal")]
    pub blocked_states: u64,
    pub bits: WordSize,
    pub table_bytes: u64,
    /// Over all slices, once the early rows are past.
    pub checkpoint_bytes: u64,
    /// The most that any one worker needs.
    pub memory_per_node_bytes: u64,
    pub gang_size: usize,
    pub gangs: usize,
    /// Check modulus included.
    pub moduli: usize,
    pub bound_bits: Option<u64>,
    pub passes_per_row: usize,
    pub updates_per_modulus: f64,
    pub exchanged_bytes_per_modulus: f64,
    #[serde(skip)]
    threads_per_gang: u64,
    #[serde(skip)]
    job: Job,
}

impl GridProblem {
    /// The plan for `nodes` equal workers. If they are too small, it is the plan for the fewest
    /// such nodes that would do, or failing that for nodes with as much memory as it takes.
    pub fn plan_for(&self, node: Offer, nodes: usize, cache_bytes: usize) -> Result<GridPlan, Shortfall> {
        let plan = |node: Offer, nodes: usize| self.plan_in_detail(&vec![node; nodes], cache_bytes);
        plan(node, nodes).or_else(|shortfall| {
            let more_nodes =
                plan(node, Self::MAX_SLICES as usize).and_then(|roomy| plan(node, roomy.gang_size));
            let larger_nodes = |_| plan(Offer { memory: 1 << 55, ..node }, self.slices.unwrap_or(1) as usize);
            more_nodes.or_else(larger_nodes).map(|plan| GridPlan { shortfall: Some(shortfall.0), ..plan })
        })
    }

    fn plan_in_detail(&self, offers: &[Offer], cache_bytes: usize) -> Result<GridPlan, Shortfall> {
        let (word, gangs) = self.choose_word(offers)?;
        let tasks = self.tasks(word).map_err(Shortfall)?;
        let modulus = tasks.first().and_then(|task| task.modulus()).unwrap_or(word.max_modulus());
        let job = Job { grid: self.grid, modulus, word, full_sweep: self.full_sweep };
        let (seater, gang) = (Seater::new(self, word), &gangs[0]);
        let (sizing, gang_size) = (&seater.sizing, gang.members.len());
        let (members, weights): (Vec<Offer>, Vec<u64>) =
            gang.members.iter().map(|&(offer, weight)| (offers[offer], weight)).unzip();
        let needs = members.iter().zip(sizing.slice_bytes(word, &weights));
        let needs =
            needs.map(|(&offer, slice)| slice + seater.overhead(offer, gang_size, gang.streams as usize));
        Ok(GridPlan {
            shortfall: None,
            main_states: sizing.main_states(),
            blocked_states: sizing.blocked_states(),
            bits: word,
            table_bytes: sizing.table_bytes(word),
            checkpoint_bytes: sizing.table_bytes(word),
            memory_per_node_bytes: needs.max().unwrap_or_default(),
            gang_size,
            gangs: gangs.len().min(tasks.len()),
            moduli: tasks.len(),
            bound_bits: self.bound().map(|bound| bound.bits()),
            passes_per_row: sizing.passes_per_row(cache_bytes, gang_size > 1),
            updates_per_modulus: sizing.updates(&job, cache_bytes),
            exchanged_bytes_per_modulus: sizing.exchanged_bytes(&job, &weights, cache_bytes),
            threads_per_gang: members.iter().map(|offer| u64::from(offer.threads)).sum(),
            job,
        })
    }
}

impl GridPlan {
    /// Seconds for one modulus and for all, if every core were as fast as in the calibration and
    /// each node sent at the given rate. Sending is counted as if none of it overlapped computing.
    pub fn project(&self, updates_per_thread_second: f64, network_bytes_per_second: f64) -> (f64, f64) {
        let computing = self.updates_per_modulus / updates_per_thread_second / self.threads_per_gang as f64;
        let sending = self.exchanged_bytes_per_modulus / self.gang_size as f64 / network_bytes_per_second;
        (computing + sending, (computing + sending) * self.moduli.div_ceil(self.gangs) as f64)
    }
}

/// Measures counter updates per second and thread, on a smaller job of the same kind.
pub fn calibrate(plan: &GridPlan, machine: Machine) -> Result<f64, SweepError> {
    // Large enough to leave the caches, and small enough for about a second.
    let grid = plan.job.grid;
    let (columns, rows) = (grid.columns().clamp(8, 17), grid.rows().clamp(8, 17));
    let job = Job { grid: Grid::new(columns.into(), rows.into(), grid.kind()).unwrap_or(grid), ..plan.job };
    let threads = machine.threads.clamp(1, 8);
    let (mut engine, watch) = (Engine::new(Machine { threads, ..machine })?, Watch::default());
    let sweep = engine.start(job, None, &watch)?;
    let started = Instant::now();
    sweep.finish()?;
    Ok(Sizing::new(job.grid).updates(&job, machine.cache_bytes)
        / started.elapsed().as_secs_f64()
        / threads as f64)
}
