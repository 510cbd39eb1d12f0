//! What users ask for: submit, retry, cancel and the result.

use std::sync::Arc;

use sawmill_problem::{Answer, CertifiedJob, Finding, Problem};

use super::{JobState, Record, Run, RunRecord, Scheduler};
use crate::limits::MAX_OPEN_RUNS;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("there is no run {0}: `sawmill status` lists them")]
    NoSuchRun(u64),
    #[error("run {run} has no job for the modulus {modulus}: `sawmill status {run}` lists them")]
    NoSuchModulus { run: u64, modulus: u64 },
    #[error("that request id was used for another problem, in run {0}")]
    RequestIdTaken(u64),
    #[error("{MAX_OPEN_RUNS} runs are already waiting or running: cancel some, or try later")]
    TooManyRuns,
    #[error("run {run} has no result: it is {state}")]
    NotDone { run: u64, state: String },
}

impl Run {
    /// Whether it still wants workers.
    pub(super) fn is_open(&self) -> bool {
        let is_unplanned = self.jobs.is_empty() && !self.record.cancelled;
        self.record.answer.is_none() && (is_unplanned || self.jobs.iter().any(|job| job.record.is_open()))
    }
}

impl Scheduler {
    pub(super) fn run(&self, run: u64) -> Result<&Run, Refusal> {
        self.runs.get(&run).ok_or(Refusal::NoSuchRun(run))
    }

    /// Queues a checked problem. A request id that is not empty makes the call safe to repeat.
    pub fn submit(&mut self, problem: Problem, request_id: &str) -> Result<u64, Refusal> {
        let same_request =
            |(_, run): &(&u64, &Run)| !request_id.is_empty() && run.record.request_id == request_id;
        if let Some((&id, run)) = self.runs.iter().find(same_request) {
            return if *run.problem == problem { Ok(id) } else { Err(Refusal::RequestIdTaken(id)) };
        }
        if self.runs.values().filter(|run| run.is_open()).count() >= MAX_OPEN_RUNS {
            return Err(Refusal::TooManyRuns);
        }
        let id = self.runs.last_key_value().map_or(1, |(last, _)| last + 1);
        tracing::info!(run = id, "queued: {problem}");
        let problem = Arc::new(problem);
        self.effects.records.push(Record::Problem { run: id, problem: Arc::clone(&problem) });
        let record = RunRecord { request_id: request_id.to_owned(), ..RunRecord::default() };
        self.runs.insert(id, Run { problem, record, jobs: Vec::new() });
        self.changed_runs.insert(id);
        self.dispatch_now();
        Ok(id)
    }

    /// For a cluster that lives for one problem: takes up its earlier run if there is one, gives
    /// workers to no other, and does not wait for the workers of an earlier life.
    pub fn run_only(&mut self, problem: Problem) -> Result<u64, Refusal> {
        for (attempt, _) in self.attempts.clone() {
            self.end_attempt(attempt, JobState::Ready);
        }
        self.workers.retain(|_, worker| worker.session.is_some());
        let earlier = self
            .runs
            .iter()
            .rfind(|(_, run)| {
                *run.problem == problem && run.record.answer != Some(Answer::finding(Finding::Unknown))
            })
            .map(|(&id, _)| id);
        let id = earlier.map_or_else(|| self.submit(problem, ""), Ok)?;
        self.retry(id, None)?;
        self.focus = Some(id);
        Ok(id)
    }

    /// Gives no run any workers until [`Scheduler::run_only`] names one.
    pub fn hold(&mut self) {
        self.focus = Some(0);
    }

    /// Restarts the failed and cancelled jobs, or the one for a modulus, and returns how many.
    pub fn retry(&mut self, id: u64, modulus: Option<u64>) -> Result<u32, Refusal> {
        let run = self.run(id)?;
        let is_chosen = |&job: &usize| modulus.is_none() || run.jobs[job].record.task.modulus() == modulus;
        let chosen: Vec<usize> = (0..run.jobs.len()).filter(is_chosen).collect();
        if let Some(modulus) = modulus.filter(|_| chosen.is_empty()) {
            return Err(Refusal::NoSuchModulus { run: id, modulus });
        }
        if run.record.answer.is_some() {
            return Ok(0);
        }
        let mut restarted = u32::from(run.record.cancelled);
        let record = &mut self.edit_run(id).record;
        record.cancelled = false;
        // Where nobody can tell which results are wrong, all that were chosen must go.
        let distrust_results = record.contradiction.take().is_some();
        for job in chosen {
            match self.job((id, job)).record.state {
                JobState::Failed | JobState::Cancelled => self.restart((id, job)),
                JobState::Done { .. } if distrust_results => self.start_over((id, job)),
                _ => continue,
            }
            restarted += 1;
        }
        self.dispatch_now();
        Ok(restarted)
    }

    /// Returns whether there was anything to stop.
    pub fn cancel(&mut self, id: u64) -> Result<bool, Refusal> {
        if !self.run(id)?.is_open() {
            return Ok(false);
        }
        tracing::info!(run = id, "cancelled");
        let run = self.edit_run(id);
        run.record.cancelled = run.jobs.is_empty();
        self.cancel_open_jobs(id);
        Ok(true)
    }

    pub(super) fn cancel_open_jobs(&mut self, run: u64) {
        for job in 0..self.runs[&run].jobs.len() {
            let record = &self.job((run, job)).record;
            match record.state {
                JobState::Running { .. } => self.end_attempt(record.last_attempt, JobState::Cancelled),
                JobState::Ready => self.edit_job((run, job)).state = JobState::Cancelled,
                _ => {}
            }
        }
        self.dispatch_now();
    }

    /// What goes into the certificate of a finished run.
    pub fn result(&self, id: u64) -> Result<(Arc<Problem>, Vec<CertifiedJob>, Answer), Refusal> {
        let run = self.run(id)?;
        let Some(answer) = run.record.answer.clone() else {
            let status = self.run_status(id, run, false);
            let reason =
                if status.reason.is_empty() { String::new() } else { format!(" ({})", status.reason) };
            return Err(Refusal::NotDone { run: id, state: format!("{}{reason}", status.state().name()) });
        };
        let certified = run.jobs.iter().filter_map(|job| {
            let gang = job.record.gang().iter().map(|member| (member.name.clone(), member.version.clone()));
            let (workers, versions) = gang.unzip();
            Some(CertifiedJob::new(job.record.task, job.record.result()?.0, workers, versions))
        });
        Ok((Arc::clone(&run.problem), certified.collect(), answer))
    }
}
