//! Workers come, report and go.

use std::time::Duration;

use sawmill_proto::v1::{self, order, report::Phase};

use super::{JobState, Scheduler};

/// A process that dies closes its connection, and one that lives dials again at once. So a closed
/// connection gets less time than a silent one.
const RECONNECT_GRACE: Duration = Duration::from_secs(5);
/// An assignment that has not been taken up after this long is sent again.
const RESEND_AFTER: Duration = Duration::from_secs(5);

impl Scheduler {
    /// Takes a report that came on a session. Sessions are numbered in the order in which they began.
    pub fn report(&mut self, session: u64, mut report: v1::Report) {
        let greeted = report.hello.take().is_some_and(|hello| self.greet(session, hello));
        let Some(id) = self.sessions.get(&session).cloned() else { return };
        let Some(worker) = self.workers.get_mut(&id).filter(|worker| report.sequence > worker.sequence)
        else {
            return;
        };
        let was_available = (worker.is_free(), worker.is_present());
        worker.sequence = report.sequence;
        worker.deadline = self.now + self.policy.worker_timeout;
        worker.leaving = report.leaving;
        worker.reported_idle = report.phase.is_none();
        let is_current =
            worker.assigned == Some(report.attempt) && self.attempts.contains_key(&report.attempt);
        worker.stuck_since =
            (!is_current && !worker.reported_idle).then(|| worker.stuck_since.unwrap_or(self.now));
        if worker.stuck_since.is_some_and(|since| self.now >= since + self.policy.worker_timeout) {
            // It may never come free, so no job should wait for it.
            worker.leaving = true;
        }
        match report.phase {
            Some(phase) if is_current => self.hear_of_attempt(&id, report.attempt, phase),
            Some(_) => self.order(&id, order::Kind::Release(report.attempt)),
            None => self.hear_of_idleness(&id, report.attempt, greeted),
        }
        if self
            .workers
            .get(&id)
            .is_some_and(|worker| (worker.is_free(), worker.is_present()) != was_available)
        {
            self.dispatch_now();
        }
    }

    fn greet(&mut self, session: u64, hello: v1::Hello) -> bool {
        let id = hello.id.clone();
        let worker = self.workers.entry(id.clone()).or_default();
        if worker.session >= Some(session) {
            return false;
        }
        tracing::info!(
            worker = hello.name,
            threads = hello.threads,
            memory = hello.memory_bytes,
            "worker connected"
        );
        if let Some(older) = worker.session.replace(session) {
            self.sessions.remove(&older);
            self.effects.closed.push(older);
        }
        worker.deadline = self.now + self.policy.worker_timeout;
        worker.reported_idle = false;
        worker.hello = hello;
        let checkpoints = std::mem::take(&mut worker.hello.checkpoints);
        self.sessions.insert(session, id.clone());
        for key in checkpoints {
            let job =
                self.runs.get(&key.run).and_then(|run| run.jobs.get((key.job as usize).wrapping_sub(1)));
            if job.is_some_and(|job| job.record.result().is_some() || job.record.generation > key.generation)
            {
                self.order(&id, order::Kind::Discard(key));
            }
        }
        self.dispatch_now();
        true
    }

    fn hear_of_attempt(&mut self, id: &str, attempt: u64, phase: Phase) {
        let job = self.attempts[&attempt];
        match phase {
            Phase::Working(progress) => self.note_progress(id, attempt, progress),
            Phase::Finished(finished) => self.finish_attempt(id, attempt, finished),
            Phase::Yielded(progress) => {
                self.note_progress(id, attempt, progress);
                let _span = self.span(job);
                tracing::info!("stopped as planned");
                self.end_attempt(attempt, JobState::Ready);
            }
            Phase::Failed(failed) => {
                let blamed = failed.slice.and_then(|slice| self.job(job).record.gang().get(slice as usize));
                let blamed = blamed.map_or(id, |member| &member.id).to_owned();
                let cause = format!("{}: {}", self.workers[id].hello.name, failed.cause);
                self.fail_attempt(attempt, Some(&blamed), cause);
            }
        }
    }

    fn hear_of_idleness(&mut self, id: &str, latest_attempt: u64, greeted: bool) {
        let worker = &self.workers[id];
        let Some(assigned) = worker.assigned else { return };
        let is_current = self.attempts.contains_key(&assigned);
        if is_current && (latest_attempt >= assigned || worker.leaving) {
            self.end_attempt(assigned, JobState::Ready);
        } else if is_current {
            if greeted || self.now >= worker.assigned_at + RESEND_AFTER {
                self.send_assignment(id, assigned);
            }
            return;
        }
        self.workers
            .entry(id.to_owned())
            .and_modify(|worker| (worker.assigned, worker.progress) = (None, None));
    }

    /// The session's connection has ended.
    pub fn disconnect(&mut self, session: u64) {
        let Some(id) = self.sessions.remove(&session) else { return };
        let Some(worker) = self.workers.get_mut(&id) else { return };
        worker.session = None;
        worker.deadline = worker.deadline.min(self.now + RECONNECT_GRACE);
        if worker.leaving || !worker.assigned.is_some_and(|attempt| self.attempts.contains_key(&attempt)) {
            self.drop_worker(&id, "left");
        }
        self.dispatch_now();
    }

    pub(super) fn drop_silent_workers(&mut self) {
        let silent = self.workers.iter().filter(|(_, worker)| worker.deadline <= self.now);
        let silent: Vec<_> = silent.map(|(id, worker)| (id.clone(), worker.session)).collect();
        for (id, session) in silent {
            self.drop_worker(
                &id,
                if session.is_some() { "fell silent" } else { "lost its connection and did not return" },
            );
        }
    }

    fn drop_worker(&mut self, id: &str, why: &str) {
        let Some(worker) = self.workers.get(id) else { return };
        let cause = format!("worker {} {why}", worker.hello.name);
        match worker.assigned.filter(|attempt| self.attempts.contains_key(attempt)) {
            Some(attempt) => self.fail_attempt(attempt, Some(id), cause),
            None => tracing::info!("{cause}"),
        }
        if let Some(session) = self.workers.remove(id).and_then(|worker| worker.session) {
            self.sessions.remove(&session);
            self.effects.closed.push(session);
        }
        self.dispatch_now();
    }
}
