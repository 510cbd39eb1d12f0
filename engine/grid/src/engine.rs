//! What outlives a single residue: the threads, the index tables and the table's memory.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::glue::BasisCache;
use crate::memory::{Pages, Scratch};
use crate::simd::Simd;
use crate::strands::StrandCache;
use crate::{Backend, Gang, Job, Sweep, SweepError, Watch};

/// A thread's tile stays within this, unless a single step's fibres are larger.
pub(crate) const SCRATCH_BYTES: usize = 12 << 20;

/// The hardware that an engine may use.
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    pub threads: usize,
    /// Cache that one thread can count on. It decides the width of the windows.
    pub cache_bytes: usize,
    pub backend: Backend,
}

impl Machine {
    /// The best back end, and a cache that any recent processor has.
    pub fn with_threads(threads: usize) -> Self {
        Self { threads, cache_bytes: 1 << 20, backend: Backend::best() }
    }
}

/// The part of an engine that all threads share.
pub(crate) struct Compute {
    pub cache_bytes: usize,
    pub simd: Simd,
    pub pool: rayon::ThreadPool,
    pub strands: StrandCache,
    pub bases: BasisCache,
    scratch: Vec<Mutex<Scratch>>,
}

impl Compute {
    /// Runs `work` once on every thread, each with its own scratch, and adds up the results.
    pub(crate) fn sum_on_all_threads(
        &self,
        work: impl Fn(&mut Scratch) -> Result<u128, SweepError> + Sync,
    ) -> Result<u128, SweepError> {
        let parts = self.pool.broadcast(|thread| {
            let mut scratch = self.scratch[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
            let part = work(&mut scratch);
            scratch.shrink_to(SCRATCH_BYTES + SCRATCH_BYTES / 8);
            part
        });
        parts.into_iter().sum()
    }
}

/// Computes residues, one at a time. Later ones reuse the tables and the memory of earlier ones.
pub struct Engine {
    compute: Compute,
    pages: Option<Pages>,
}

impl Engine {
    pub fn new(machine: Machine) -> Result<Self, SweepError> {
        let threads = machine.threads.max(1);
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let pool = builder.thread_name(|index| format!("sweep-{index}")).build();
        let compute = Compute {
            cache_bytes: machine.cache_bytes,
            simd: Simd::new(machine.backend)?,
            pool: pool.map_err(|error| SweepError::Threads(error.to_string()))?,
            strands: StrandCache::default(),
            bases: BasisCache::default(),
            scratch: (0..threads).map(|_| Mutex::default()).collect(),
        };
        Ok(Self { compute, pages: None })
    }

    #[cfg(test)]
    pub(crate) fn compute(&self) -> &Compute {
        &self.compute
    }

    /// The memory that it still holds from its last sweep.
    pub fn table_bytes(&self) -> usize {
        self.pages.as_ref().map_or(0, Pages::len)
    }

    /// Runs a job from start to end on this machine alone.
    pub fn residue(&mut self, job: Job) -> Result<u64, SweepError> {
        self.start(job, None, &Watch::default())?.finish()
    }

    /// Sets up a sweep at its first step: of the whole table, or of one slice in a gang.
    pub fn start<'a>(
        &'a mut self,
        job: Job,
        gang: Option<Gang<'a>>,
        watch: &'a Watch,
    ) -> Result<Sweep<'a>, SweepError> {
        job.check()?;
        let layout = Gang::layout(gang.as_ref(), job.grid)?;
        let bytes = layout.counters() * job.word.bytes();
        let reused = self.pages.take().filter(|pages| pages.len() == bytes);
        let is_zero = reused.is_none();
        let pages = self.pages.insert(reused.map_or_else(|| Pages::interleaved(bytes), Ok)?);
        // Fresh pages are touched too: running out of memory should happen now, not hours in.
        self.compute.pool.install(|| {
            pages.as_mut_slice().par_chunks_mut(4 << 20).try_for_each(|chunk| {
                if is_zero {
                    chunk.iter_mut().step_by(4096).for_each(|byte| *std::hint::black_box(byte) = 0);
                } else {
                    chunk.fill(0);
                }
                watch.beat()
            })
        })?;
        Sweep::new(&self.compute, pages, layout, job, gang, watch)
    }
}
