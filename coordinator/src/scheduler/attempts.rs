//! How an attempt ends, and what follows from it for its job and its run.

use std::time::Duration;

use sawmill_problem::{Answer, Finding, Part, Verdict};
use sawmill_proto::v1::{self, order};

use super::{Job, JobId, JobRecord, JobState, Scheduler};

const LONGEST_BACKOFF: Duration = Duration::from_secs(300);

impl Scheduler {
    pub(super) fn key(&self, id: JobId) -> v1::JobKey {
        v1::JobKey { run: id.0, job: id.1 as u32 + 1, generation: self.job(id).record.generation }
    }

    /// From here on the attempt is outdated, and its workers are told to let go of it.
    pub(super) fn end_attempt(&mut self, attempt: u64, next: JobState) {
        let Some(id) = self.attempts.remove(&attempt) else { return };
        if let JobState::Running { gang, .. } = std::mem::replace(&mut self.edit_job(id).state, next) {
            gang.iter().for_each(|member| self.order(&member.id, order::Kind::Release(attempt)));
        }
        self.dispatch_now();
    }

    pub(super) fn note_progress(&mut self, worker: &str, attempt: u64, progress: v1::Progress) {
        let (id, now) = (self.attempts[&attempt], self.now);
        let (pulse, checkpoint) = (progress.pulse, progress.checkpoint);
        let before = self.workers.get_mut(worker).and_then(|worker| worker.progress.replace(progress));
        let job = self.job_mut(id);
        if before.is_none_or(|before| before.pulse != pulse) {
            job.last_activity = now;
        }
        let step = |checkpoint: Option<v1::Checkpoint>| checkpoint.map(|checkpoint| checkpoint.step);
        if step(checkpoint) > step(job.last_checkpoint) {
            job.last_checkpoint = checkpoint;
            // A job that gets further each time is unlucky, not broken.
            if job.record.failures > 0 {
                self.edit_job(id).failures = 0;
            }
        }
    }

    pub(super) fn fail_attempt(&mut self, attempt: u64, blamed: Option<&str>, cause: String) {
        let id = self.attempts[&attempt];
        let _span = self.span(id);
        let gang = self.job(id).record.gang();
        // When one member is shut down on purpose, the others are bound to fail.
        if gang.iter().any(|member| self.workers.get(&member.id).is_some_and(|worker| worker.leaving)) {
            tracing::info!("stopped for a worker that is leaving");
            return self.end_attempt(attempt, JobState::Ready);
        }
        let blamed = gang.iter().filter(|member| blamed.is_none_or(|blamed| blamed == member.id));
        let blamed: Vec<String> = blamed.map(|member| member.name.clone()).collect();
        let (policy, now) = (self.policy, self.now);
        let record = self.edit_job(id);
        record.failures += 1;
        record.failed_on.extend(blamed);
        let failures = record.failures;
        if failures >= policy.max_failures {
            tracing::error!("failed {failures} times, and now waits for `sawmill retry`: {cause}");
        } else {
            tracing::warn!("failed, and will be tried again: {cause}");
        }
        record.last_error = cause;
        let backoff = policy.backoff.saturating_mul(1 << (failures - 1).min(20)).min(LONGEST_BACKOFF);
        self.job_mut(id).not_before = now + backoff;
        self.end_attempt(
            attempt,
            if failures >= policy.max_failures { JobState::Failed } else { JobState::Ready },
        );
    }

    pub(super) fn fail_stalled_attempts(&mut self) {
        let limit = self.policy.stall_timeout;
        let is_stalled = |&(_, &job): &(&u64, &JobId)| self.now >= self.job(job).last_activity + limit;
        let stalled: Vec<u64> =
            self.attempts.iter().filter(is_stalled).map(|(&attempt, _)| attempt).collect();
        for attempt in stalled {
            self.fail_attempt(attempt, None, format!("no progress for {} s", limit.as_secs()));
        }
    }

    pub(super) fn finish_attempt(&mut self, worker: &str, attempt: u64, finished: v1::Finished) {
        let id = self.attempts[&attempt];
        let (problem, record) = (&self.runs[&id.0].problem, &self.job(id).record);
        let Some(part) = Part::try_from(finished.part).ok().filter(|part| problem.accepts(record.task, part))
        else {
            let cause = format!("worker {} sent an impossible result", self.workers[worker].hello.name);
            return self.fail_attempt(attempt, Some(worker), cause);
        };
        let seconds = if finished.seconds.is_finite() { finished.seconds.clamp(0.0, 1e9) } else { 0.0 };
        let (gang, exchanged_bytes) = (record.gang().to_vec(), finished.exchanged_bytes);
        {
            let _span = self.span(id);
            tracing::info!(residue = record.task.modulus().and(part.residue()), "done in {seconds:.1} s");
        }
        self.end_attempt(attempt, JobState::Done { gang, part, seconds, exchanged_bytes });
        // An earlier attempt may have left checkpoints on any node.
        let holders: Vec<String> = match &self.job(id).record {
            record if record.attempts > 1 => self.workers.keys().cloned().collect(),
            record => record.gang().iter().map(|member| member.id.clone()).collect(),
        };
        holders.iter().for_each(|holder| self.order(holder, order::Kind::Discard(self.key(id))));
        self.combine(id.0);
    }

    fn combine(&mut self, id: u64) {
        let run = &self.runs[&id];
        let parts: Vec<_> =
            run.jobs.iter().map(|job| (job.record.task, job.record.result().map(|(part, _)| part))).collect();
        match run.problem.combine(&parts) {
            Verdict::Pending => {}
            Verdict::Done(answer) => self.finish_run(id, answer),
            Verdict::Extend(tasks) => {
                self.note(
                    id,
                    format!(
                        "the residues disagree, so {} more are computed to find the wrong one",
                        tasks.len()
                    ),
                );
                self.add_jobs(id, tasks);
            }
            Verdict::Redo(wrong) => wrong.into_iter().for_each(|job| self.distrust((id, job))),
            Verdict::Fail(why) => {
                tracing::error!(run = id, "{why}");
                self.edit_run(id).record.contradiction = Some(why);
            }
        }
    }

    fn finish_run(&mut self, id: u64, answer: Answer) {
        tracing::info!(run = id, "done");
        self.edit_run(id).record.answer = Some(answer);
        self.cancel_open_jobs(id);
    }

    pub(super) fn end_overdue_runs(&mut self) {
        let overdue: Vec<u64> =
            self.deadlines.extract_if(.., |_, deadline| *deadline <= self.now).map(|(id, _)| id).collect();
        for id in overdue {
            if self.runs[&id].is_open() {
                self.finish_run(id, Answer::finding(Finding::Unknown));
            }
        }
    }

    pub(super) fn add_jobs(&mut self, id: u64, tasks: Vec<sawmill_problem::Task>) {
        let jobs = &mut self.edit_run(id).jobs;
        let added = jobs.len()..jobs.len() + tasks.len();
        jobs.extend(tasks.into_iter().map(|task| Job::new(JobRecord::new(task))));
        self.changed_jobs.extend(added.map(|job| (id, job)));
    }

    /// Names the workers that gave a wrong result, and has others compute it from the start.
    fn distrust(&mut self, id: JobId) {
        let record = &self.job(id).record;
        let names: Vec<String> = record.gang().iter().map(|member| member.name.clone()).collect();
        let what = record
            .task
            .modulus()
            .map_or(format!("result of job {}", id.1 + 1), |modulus| format!("residue modulo {modulus}"));
        let cause = format!("wrong {what} from worker {}", names.join(", "));
        self.note(id.0, format!("{cause}: it is computed again from the start"));
        self.edit_run(id.0).record.suspects.extend(names);
        self.start_over(id);
        let max_failures = self.policy.max_failures;
        let record = self.edit_job(id);
        record.last_error = cause;
        if record.generation.is_multiple_of(max_failures.max(2)) {
            record.state = JobState::Failed;
        }
    }

    /// Makes the job ready again, with a clean slate.
    pub(super) fn restart(&mut self, id: JobId) {
        let record = self.edit_job(id);
        (record.state, record.failures) = (JobState::Ready, 0);
        self.job_mut(id).not_before = Duration::ZERO;
    }

    /// The same, without its checkpoints, which may hold the fault.
    pub(super) fn start_over(&mut self, id: JobId) {
        self.restart(id);
        self.edit_job(id).generation += 1;
        self.job_mut(id).last_checkpoint = None;
    }

    fn note(&mut self, run: u64, note: String) {
        tracing::warn!(run, "{note}");
        let notes = &mut self.edit_run(run).record.notes;
        if notes.last() != Some(&note) {
            notes.push(note);
        }
    }
}
