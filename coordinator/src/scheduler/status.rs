//! The scheduler's state as users see it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sawmill_problem::{Answer, Shortfall};
use sawmill_proto::v1::{self, State};

use super::{Job, JobState, Refusal, Run, Scheduler, Worker};

/// A status for the whole cluster lists this many of the runs that have ended.
const ENDED_RUNS_LISTED: usize = 100;

impl Scheduler {
    /// One run in full, or an overview of all.
    pub fn status(&self, only: Option<u64>) -> Result<v1::Status, Refusal> {
        let runs = match only {
            Some(id) => vec![self.run_status(id, self.run(id)?, true)],
            None => {
                let mut ended = 0..ENDED_RUNS_LISTED;
                let listed =
                    self.runs.iter().rev().filter(|(_, run)| run.is_open() || ended.next().is_some());
                let mut runs: Vec<_> =
                    listed.map(|(&id, run)| self.run_status(id, run, run.record.answer.is_none())).collect();
                runs.reverse();
                runs
            }
        };
        let mut workers: Vec<_> = self.workers.values().map(|worker| self.worker_status(worker)).collect();
        workers.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(v1::Status { runs, workers })
    }

    /// What the connected workers lack for this run, even if all were free.
    pub(super) fn shortfall(&self, run: &Run) -> Option<Shortfall> {
        let offers: Vec<_> =
            self.workers.values().filter(|worker| worker.is_present()).map(Worker::offer).collect();
        match run.jobs.first() {
            Some(job) => run.problem.seat(job.record.task, &offers).err(),
            None => run.problem.fits(&offers).err(),
        }
    }

    pub(super) fn run_status(&self, id: u64, run: &Run, with_jobs: bool) -> v1::RunStatus {
        let jobs: Vec<v1::JobStatus> =
            (1..).zip(&run.jobs).map(|(number, job)| self.job_status(number, job)).collect();
        let with_state = |state: State| jobs.iter().filter(move |job| job.state() == state);
        let count = |state: State| with_state(state).count() as u32;
        let state = match () {
            () if run.record.answer.is_some() => State::Done,
            () if count(State::Running) > 0 => State::Running,
            () if run.is_open() => State::Waiting,
            () if run.record.cancelled || count(State::Cancelled) > 0 => State::Cancelled,
            () => State::Failed,
        };
        let shortfall = (state == State::Waiting).then(|| self.shortfall(run)).flatten();
        let last_error =
            |state: State| with_state(state).map(|job| &job.last_error).find(|error| !error.is_empty());
        let reason = match (state, &shortfall) {
            (_, Some(shortfall)) => shortfall.to_string(),
            (State::Waiting, _) if run.jobs.iter().any(|job| job.not_before > self.now) => {
                format!(
                    "pausing before the next attempt; {}",
                    last_error(State::Waiting).map_or("", |error| error)
                )
            }
            (State::Waiting, _) => "the workers are busy".to_owned(),
            (State::Failed, _) => {
                run.record.contradiction.as_ref().or(last_error(State::Failed)).cloned().unwrap_or_default()
            }
            _ => String::new(),
        };
        let progress = jobs.iter().map(|job| job.progress).sum::<f64>() / jobs.len().max(1) as f64;
        v1::RunStatus {
            id,
            problem: run.problem.to_string(),
            state: state.into(),
            reason,
            needs_more_workers: shortfall.is_some(),
            progress: if state == State::Done { 1.0 } else { progress.abs() },
            eta_seconds: (state == State::Running).then(|| eta(&jobs)).flatten(),
            jobs_total: jobs.len() as u32,
            jobs_done: count(State::Done),
            jobs_failed: count(State::Failed),
            notes: run.record.notes.clone(),
            answer: run
                .record
                .answer
                .as_ref()
                .map(|answer| Answer {
                    count: answer.count.clone(),
                    result: answer.result,
                    ..Answer::default()
                })
                .as_ref()
                .map(Into::into),
            jobs: if with_jobs { jobs } else { Vec::new() },
        }
    }

    fn job_status(&self, number: u32, job: &Job) -> v1::JobStatus {
        let record = &job.record;
        let all_weight: f64 = record.gang().iter().map(|member| member.weight as f64).sum();
        let slices = record.gang().iter().map(|member| {
            let worker = self
                .workers
                .get(&member.id)
                .filter(|worker| worker.assigned == Some(record.last_attempt) && record.is_open());
            let progress = worker.and_then(|worker| worker.progress.clone());
            v1::SliceStatus {
                worker: member.name.clone(),
                share: member.weight as f64 / all_weight,
                progress,
            }
        });
        let mut status = v1::JobStatus {
            number,
            modulus: record.task.modulus(),
            bits: record.task.bits().map(u32::from),
            attempts: record.attempts,
            failures: record.failures,
            last_error: record.last_error.clone(),
            last_checkpoint: job.last_checkpoint.filter(|_| record.result().is_none()),
            slices: slices.collect(),
            ..v1::JobStatus::default()
        };
        let reported = || status.slices.iter().filter_map(|slice| slice.progress.as_ref());
        let state = match &record.state {
            JobState::Ready => State::Waiting,
            JobState::Failed => State::Failed,
            JobState::Cancelled => State::Cancelled,
            JobState::Running { .. } => {
                let slowest = reported()
                    .filter(|progress| progress.total > 0.0)
                    .min_by(|a, b| a.done.total_cmp(&b.done));
                let fraction = slowest.map_or(0.0, |progress| (progress.done / progress.total).min(1.0));
                let eta = slowest
                    .filter(|progress| progress.rate > 0.0)
                    .map(|progress| (1.0 - fraction) * progress.total / progress.rate);
                let sent = reported().fold(0u64, |sum, progress| sum.saturating_add(progress.sent_bytes));
                (status.progress, status.eta_seconds, status.exchanged_bytes) = (fraction, eta, sent);
                State::Running
            }
            JobState::Done { part, seconds, exchanged_bytes, .. } => {
                (status.progress, status.seconds, status.exchanged_bytes) =
                    (1.0, Some(*seconds), *exchanged_bytes);
                status.residue = status.modulus.and(part.residue());
                State::Done
            }
        };
        v1::JobStatus { state: state.into(), ..status }
    }

    fn worker_status(&self, worker: &Worker) -> v1::WorkerStatus {
        let job = worker.assigned.and_then(|attempt| self.attempts.get(&attempt));
        let state = match () {
            () if worker.session.is_none() => "unreachable",
            () if worker.leaving => "leaving",
            () if worker.is_free() => "idle",
            () => "busy",
        };
        v1::WorkerStatus {
            name: worker.hello.name.clone(),
            state: state.to_owned(),
            threads: worker.hello.threads,
            memory_bytes: worker.hello.memory_bytes,
            simd: worker.hello.simd.clone(),
            version: worker.hello.version.clone(),
            run: job.map(|&(run, _)| run),
            job: job.map(|&(_, job)| job as u32 + 1),
        }
    }
}

/// Plays the run forward: each gang finishes its job at its present rate, then takes the next.
fn eta(jobs: &[v1::JobStatus]) -> Option<f64> {
    let mut finished: Vec<f64> = jobs.iter().filter_map(|job| job.seconds).collect();
    finished.sort_by(f64::total_cmp);
    let whole = |job: &v1::JobStatus| {
        job.eta_seconds.filter(|_| job.progress < 1.0).map(|left| left / (1.0 - job.progress))
    };
    let running = || jobs.iter().filter(|job| job.state() == State::Running);
    // A job's first moments say little about its rate, so finished jobs are the better guide.
    let usual = finished.get(finished.len() / 2).copied().or_else(|| running().find_map(whole))?;
    let in_millis = |seconds: f64| (seconds.min(1e12) * 1e3) as u64;
    let mut gangs: BinaryHeap<_> = running()
        .map(|job| {
            let each = whole(job).filter(|_| job.progress > 0.5 || finished.is_empty()).unwrap_or(usual);
            Reverse((in_millis(each * (1.0 - job.progress)), in_millis(each)))
        })
        .collect();
    for _ in jobs.iter().filter(|job| job.state() == State::Waiting) {
        let Reverse((free_at, each)) = gangs.pop()?;
        gangs.push(Reverse((free_at.saturating_add(each), each)));
    }
    gangs.into_iter().map(|Reverse((free_at, _))| free_at).max().map(|millis| millis as f64 / 1e3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eta_plays_waiting_jobs_onto_the_running_gangs() {
        let job = |state: State, progress: f64, eta_seconds| v1::JobStatus {
            state: state.into(),
            progress,
            eta_seconds,
            ..Default::default()
        };
        let waiting = job(State::Waiting, 0.0, None);
        let (fast, slow) = (job(State::Running, 0.75, Some(25.0)), job(State::Running, 0.5, Some(200.0)));
        assert_eq!(eta(&[fast, slow, waiting.clone(), waiting.clone()]), Some(225.0));
        assert_eq!(eta(&[job(State::Running, 0.0, None), waiting]), None);
    }
}
