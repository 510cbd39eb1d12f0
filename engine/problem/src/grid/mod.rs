//! Grid counts: one task a modulus, on one worker or sliced over a gang.

mod plan;
mod seating;

use num_bigint::BigUint;
use sawmill_grid::{Grid, Job, WordSize, upper_bound};
use serde::{Deserialize, Serialize};

pub use plan::{GridPlan, calibrate};
use seating::Seater;

use crate::{InputError, Offer, Part, Seating, Shortfall, Task, Verdict, Workload, decimal, residues};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GridProblem {
    #[serde(flatten)]
    pub grid: Grid,
    /// Count modulo this alone, instead of exactly.
    #[serde(default, with = "decimal::optional")]
    pub modulus: Option<u64>,
    pub bits: Option<WordSize>,
    pub slices: Option<u32>,
    pub full_sweep: bool,
}

impl GridProblem {
    pub const MAX_SLICES: u32 = 256;

    /// The exact count, with every choice left to the scheduler.
    pub fn exact(grid: Grid) -> Self {
        Self { grid, modulus: None, bits: None, slices: None, full_sweep: false }
    }

    /// What the engine has to do for a task, if the task is a grid's.
    pub fn job(&self, task: Task) -> Option<Job> {
        Some(Job {
            grid: self.grid,
            modulus: task.modulus()?,
            word: task.bits()?,
            full_sweep: self.full_sweep,
        })
    }

    /// The word sizes to choose from, the usual one first.
    fn words(&self) -> Vec<WordSize> {
        let narrowest = |modulus: u64| WordSize::ALL.into_iter().find(|word| word.max_modulus() >= modulus);
        match self.bits.or(self.modulus.and_then(narrowest)) {
            Some(word) => vec![word],
            // 64 bits gain too little per bit to be worth twice the memory.
            None if self.may_exhaust_16_bit_primes() => vec![WordSize::Bits32],
            None => vec![WordSize::Bits32, WordSize::Bits16],
        }
    }

    /// The bound has at most one bit a face, and the primes below 2^15 multiply to 47,000 bits.
    fn may_exhaust_16_bit_primes(&self) -> bool {
        self.grid.columns() * self.grid.rows() > 40_000
    }

    /// The word that needs the smallest gang, since the network limits a sliced run. On a tie the
    /// narrower one must put clearly more cores to work, as it costs more per bit.
    fn choose_word(&self, offers: &[Offer]) -> Result<(WordSize, Vec<Seating>), Shortfall> {
        let threads = |gangs: &[Seating]| -> u64 {
            let smallest = gangs.iter().filter(|gang| gang.members.len() == gangs[0].members.len());
            smallest.flat_map(|gang| &gang.members).map(|&(offer, _)| u64::from(offers[offer].threads)).sum()
        };
        let mut best: Result<(WordSize, Vec<Seating>), _> = Err(Shortfall(String::new()));
        for word in self.words() {
            let gangs = Seater::new(self, word).gangs(offers);
            let is_better = match (&best, &gangs) {
                (Ok((_, wider)), Ok(gangs)) => {
                    gangs[0].members.len() < wider[0].members.len() || 4 * threads(gangs) > 5 * threads(wider)
                }
                (best, _) => best.is_err(),
            };
            if is_better {
                best = gangs.map(|gangs| (word, gangs));
            }
        }
        best
    }

    fn tasks(&self, bits: WordSize) -> Result<Vec<Task>, String> {
        match self.modulus {
            Some(modulus) => Ok(vec![Task::Residue { modulus, bits }]),
            None => residues::tasks(&upper_bound(self.grid), bits).ok_or_else(|| {
                format!("there are too few {}-bit primes for this count: use --bits 32", bits.bits())
            }),
        }
    }
}

impl Workload for GridProblem {
    fn check(&self) -> Result<(), InputError> {
        residues::check_modulus(self.modulus)?;
        if let Some(slices) = self.slices.filter(|slices| !(1..=Self::MAX_SLICES).contains(slices)) {
            return Err(InputError(format!(
                "the number of slices must be from 1 to {}, not {slices}",
                Self::MAX_SLICES
            )));
        }
        match (self.bits, self.modulus) {
            (Some(word), Some(modulus)) if modulus > word.max_modulus() => Err(InputError(format!(
                "{}-bit counters take a modulus up to {}, not {modulus}: use wider --bits, or leave it out",
                word.bits(),
                word.max_modulus()
            ))),
            (Some(word), None) if self.may_exhaust_16_bit_primes() => {
                self.tasks(word).map(drop).map_err(InputError)
            }
            _ => Ok(()),
        }
    }

    fn fits(&self, offers: &[Offer]) -> Result<(), Shortfall> {
        let narrowest = self.words().into_iter().min().unwrap_or(WordSize::Bits16);
        Seater::new(self, narrowest).seat(offers).map(drop)
    }

    fn plan(&self, offers: &[Offer]) -> Result<Vec<Task>, Shortfall> {
        self.tasks(self.choose_word(offers)?.0).map_err(Shortfall)
    }

    fn seat(&self, task: Task, offers: &[Offer]) -> Result<Seating, Shortfall> {
        Seater::new(self, task.bits().unwrap_or(WordSize::Bits64)).seat(offers)
    }

    fn accepts(&self, task: Task, part: &Part) -> bool {
        residues::accepts(self.modulus, task, part)
    }

    fn combine(&self, jobs: &[(Task, Option<&Part>)]) -> Verdict {
        residues::combine(jobs, || self.bound())
    }

    fn bound(&self) -> Option<BigUint> {
        self.modulus.is_none().then(|| upper_bound(self.grid))
    }
}

impl std::fmt::Display for GridProblem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.grid)?;
        self.modulus.map_or(Ok(()), |modulus| write!(f, " modulo {modulus}"))
    }
}
