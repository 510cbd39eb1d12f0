//! Runs one assignment to its end, on the calling thread.

mod graph;
mod grid;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use sawmill_grid::Engine;
use sawmill_problem::{Part, Problem, Task};
use sawmill_proto::v1::{self, report::Phase};

use crate::checkpoint::Shelf;
use crate::monitor::Monitor;
use crate::{Config, peers};

pub(crate) struct Context {
    pub config: Arc<Config>,
    pub shelf: Option<Shelf>,
    pub exchange: Option<peers::Exchange>,
    pub monitor: Arc<Monitor>,
    /// From the job before, with its tables and its memory.
    pub engine: Option<Engine>,
}

enum Ending {
    Finished { part: Part, exchanged_bytes: u64 },
    Yielded,
}

fn failed(cause: impl ToString) -> v1::Failed {
    v1::Failed { cause: cause.to_string(), slice: None }
}

/// Gives the engine back only after success, so that any other end frees the table at once.
pub(crate) fn run(mut assignment: v1::Assignment, mut context: Context) -> (Phase, Option<Engine>) {
    let started = Instant::now();
    let task = Task::try_from(assignment.task.take().unwrap_or_default());
    let (key, modulus) =
        (assignment.key.unwrap_or_default(), task.as_ref().ok().and_then(|task| task.modulus()));
    let _span = tracing::error_span!(
        "job",
        run = key.run,
        job = key.job,
        modulus,
        attempt = assignment.attempt_of_job
    )
    .entered();
    let problem = Problem::try_from(assignment.problem.take().unwrap_or_default());
    let ending =
        problem.and_then(|problem| Ok((problem, task?))).map_err(failed).and_then(|(problem, task)| {
            tracing::info!("starting on {problem}");
            match &problem {
                Problem::Grid(problem) => grid::run(problem, task, &assignment, &mut context),
                Problem::Paths(problem) => graph::paths(problem, task, &mut context),
                Problem::Walks(problem) => graph::walks(problem, task, &mut context),
                Problem::Hamilton(problem) => graph::hamilton(problem, task, &mut context),
            }
        });
    match ending {
        Ok(Ending::Finished { part, exchanged_bytes }) => {
            let seconds = started.elapsed().as_secs_f64();
            tracing::info!(residue = modulus.and(part.residue()), "done in {seconds:.1} s");
            (Phase::Finished(v1::Finished { part: part.into(), seconds, exchanged_bytes }), context.engine)
        }
        Err(failure) if !context.monitor.stopped.is_cancelled() => {
            tracing::warn!("failed: {}", failure.cause);
            (Phase::Failed(failure), None)
        }
        _ => {
            tracing::info!("stopped");
            (Phase::Yielded(context.monitor.progress()), None)
        }
    }
}
