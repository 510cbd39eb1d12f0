//! One modulus of a grid, whole or as one slice of a gang.

use std::time::{Duration, Instant};

use sawmill_grid::{Engine, Gang, Job, Sizing, Sweep, SweepError};
use sawmill_problem::{GridProblem, Part, Task, bytes};
use sawmill_proto::v1;

use super::{Context, Ending, failed};
use crate::checkpoint::{Checkpoints, Resumed};
use crate::monitor::Monitor;
use crate::{Config, host};

/// Computing goes on for this many times as long as the last checkpoint took.
const COMPUTE_PER_SAVE: u32 = 20;
const SHORTEST_INTERVAL: Duration = Duration::from_secs(30);
/// Assumed until a checkpoint has been timed.
const GUESSED_BYTES_PER_SECOND: f64 = 500e6;

/// A slice's vote at a boundary.
const SAVE: u64 = 1;
const YIELD: u64 = 2;
const CANNOT_SAVE: u64 = 4;

pub(super) fn run(
    problem: &GridProblem,
    task: Task,
    assignment: &v1::Assignment,
    context: &mut Context,
) -> Result<Ending, v1::Failed> {
    let job = problem.job(task).ok_or_else(|| failed("the task is not a grid's"))?;
    let weights: Vec<u64> = assignment.gang.iter().map(|member| member.weight).collect();
    let (slice, streams) = (assignment.slice as usize, assignment.streams as usize);
    if slice >= weights.len() || weights.len() > GridProblem::MAX_SLICES as usize || weights.contains(&0) {
        return Err(failed("the assignment's gang is not valid"));
    }
    let table_bytes = Sizing::new(job.grid).slice_bytes(job.word, &weights)[slice];
    // Others may have taken memory since this worker made its offer.
    context.engine.take_if(|engine| engine.table_bytes() as u64 != table_bytes);
    let free =
        if context.engine.is_some() { u64::MAX } else { host::free_memory().min(context.config.memory) };
    if table_bytes > free {
        return Err(failed(format!(
            "the table needs {}, and only {} is free now",
            bytes(table_bytes),
            bytes(free)
        )));
    }
    let link = match &context.exchange {
        _ if weights.len() == 1 => None,
        Some(exchange) => Some(exchange.link(assignment, &context.monitor)?),
        None => return Err(failed("this worker cannot reach others")),
    };
    let engine = match context.engine.take() {
        Some(engine) => engine,
        None => Engine::new(context.config.machine).map_err(failed)?,
    };
    let key = assignment.key.unwrap_or_default();
    let checkpoints = context
        .shelf
        .as_ref()
        .map(|shelf| shelf.of_job(key, job, assignment.attempt, (slice, weights.len())));
    let slice = Slice {
        job,
        gang: link.as_ref().map(|link| Gang { weights: &weights, slice, streams, link }),
        checkpoints: checkpoints.as_ref(),
        config: &context.config,
        monitor: &context.monitor,
        table_bytes,
    };
    let ending = slice.compute(context.engine.insert(engine));
    ending
        .map_err(|error| link.as_ref().and_then(|link| link.first_failure()).unwrap_or_else(|| failed(error)))
}

pub(super) struct Slice<'a> {
    pub job: Job,
    pub gang: Option<Gang<'a>>,
    pub checkpoints: Option<&'a Checkpoints>,
    pub config: &'a Config,
    pub monitor: &'a Monitor,
    pub table_bytes: u64,
}

impl Slice<'_> {
    pub(super) fn compute(&self, engine: &mut Engine) -> Result<Ending, SweepError> {
        self.checkpoints.iter().for_each(|_| self.monitor.allow_saving());
        let mut below = u64::MAX;
        loop {
            let mut sweep = engine.start(self.job, self.gang, &self.monitor.watch)?;
            match Checkpoints::resume(self.checkpoints, &mut sweep, &mut below, self.monitor)? {
                Resumed::Finished(residue) => {
                    return Ok(Ending::Finished { part: Part::of_residue(residue), exchanged_bytes: 0 });
                }
                Resumed::Ready => return self.sweep(sweep),
                Resumed::Spoilt => {}
            }
        }
    }

    fn sweep(&self, mut sweep: Sweep) -> Result<Ending, SweepError> {
        let interval = |save_time: Duration| {
            self.config.checkpoint_interval.unwrap_or((save_time * COMPUTE_PER_SAVE).max(SHORTEST_INTERVAL))
        };
        let mut save_time = Duration::from_secs_f64(self.table_bytes as f64 / GUESSED_BYTES_PER_SECOND);
        let mut saved_at = Instant::now();
        while !sweep.is_swept() {
            self.monitor.set_computing();
            sweep.advance()?;
            let (wants_save, wants_yield) = self.monitor.take_wishes();
            let is_due = wants_save || saved_at.elapsed() >= interval(save_time);
            let own = (u64::from(is_due) * SAVE)
                | (u64::from(wants_yield) * YIELD)
                | (u64::from(self.checkpoints.is_none()) * CANNOT_SAVE);
            let votes = sweep.gather(own)?.into_iter().fold(0, |all, vote| all | vote);
            if votes & (SAVE | YIELD) != 0 {
                let began = Instant::now();
                match self.checkpoints {
                    Some(checkpoints) if votes & CANNOT_SAVE == 0 => {
                        checkpoints.save(&sweep, self.monitor)?
                    }
                    Some(_) => self
                        .monitor
                        .warn("no checkpoint: another worker of the gang has no --checkpoints".to_owned()),
                    None => {}
                }
                (save_time, saved_at) = (began.elapsed(), Instant::now());
            }
            if votes & YIELD != 0 {
                return Ok(Ending::Yielded);
            }
        }
        let residue = sweep.finish()?;
        self.checkpoints.iter().for_each(|checkpoints| checkpoints.keep_result(residue, self.monitor));
        Ok(Ending::Finished {
            part: Part::of_residue(residue),
            exchanged_bytes: self.monitor.watch.bytes_sent_by_gang(),
        })
    }
}
