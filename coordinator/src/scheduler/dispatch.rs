//! Plans runs and gives their jobs to free workers, oldest run first.

use sawmill_problem::{Offer, Seating};
use sawmill_proto::v1::{self, order};

use super::{JobId, JobState, Member, Scheduler, Worker};

/// Some of the workers, in the two forms that seating needs.
#[derive(Default)]
pub(super) struct Pool {
    ids: Vec<String>,
    pub offers: Vec<Offer>,
}

impl Scheduler {
    pub(super) fn pool(&self, is_member: impl Fn(&Worker) -> bool) -> Pool {
        let mut members: Vec<_> = self.workers.iter().filter(|(_, worker)| is_member(worker)).collect();
        members.sort_by_key(|(_, worker)| std::cmp::Reverse(worker.hello.threads));
        let (ids, offers) = members.into_iter().map(|(id, worker)| (id.clone(), worker.offer())).unzip();
        Pool { ids, offers }
    }

    pub(super) fn dispatch(&mut self) {
        let open = self
            .runs
            .iter()
            .filter(|&(&id, run)| self.focus.is_none_or(|focus| focus == id) && run.is_open());
        for id in open.map(|(&id, _)| id).collect::<Vec<u64>>() {
            if !self.workers.values().any(Worker::is_free) {
                return;
            }
            if self.runs[&id].jobs.is_empty() {
                let Ok(tasks) = self.runs[&id].problem.plan(&self.pool(Worker::is_present).offers) else {
                    continue;
                };
                tracing::info!(run = id, "planned as {} jobs", tasks.len());
                self.add_jobs(id, tasks);
            }
            if self.dispatch_run(id) && self.is_gathering_a_gang(id) {
                return;
            }
        }
    }

    /// Starts what it can, and returns whether a job is left for want of free workers.
    fn dispatch_run(&mut self, run: u64) -> bool {
        let mut is_full = false;
        for id in (0..self.runs[&run].jobs.len()).map(|job| (run, job)) {
            let job = self.job(id);
            if !matches!(job.record.state, JobState::Ready) || is_full {
                continue;
            }
            if job.not_before > self.now {
                self.dispatch_at(job.not_before);
                continue;
            }
            match self.seat(id) {
                Some((pool, seating)) => self.start_attempt(id, &pool, seating),
                // The jobs of a run are alike, unless this one shuns some workers.
                None => is_full = job.record.failed_on.is_empty(),
            }
        }
        is_full
    }

    /// A run that has nothing running, but would fit the cluster, keeps later runs from taking its
    /// workers one by one as they come free.
    fn is_gathering_a_gang(&self, run: u64) -> bool {
        !self.attempts.values().any(|&(running, _)| running == run)
            && self.shortfall(&self.runs[&run]).is_none()
    }

    /// Workers that have failed this job, or given a wrong result, get it only if the rest of the
    /// cluster could never do it. So one bad node cannot use up a job's retries.
    fn seat(&self, id: JobId) -> Option<(Pool, Seating)> {
        let (run, job) = (&self.runs[&id.0], &self.job(id).record);
        let is_trusted = |worker: &Worker| !run.record.suspects.contains(&worker.hello.name);
        let is_untried = |worker: &Worker| is_trusted(worker) && !job.failed_on.contains(&worker.hello.name);
        for is_eligible in [&is_untried as &dyn Fn(&Worker) -> bool, &is_trusted, &|_| true] {
            let free = self.pool(|worker| worker.is_free() && is_eligible(worker));
            if let Ok(seating) = run.problem.seat(job.task, &free.offers) {
                return Some((free, seating));
            }
            let all = self.pool(|worker| worker.is_present() && is_eligible(worker));
            if run.problem.seat(job.task, &all.offers).is_ok() {
                return None;
            }
        }
        None
    }

    fn start_attempt(&mut self, id: JobId, pool: &Pool, seating: Seating) {
        self.last_attempt += 1;
        let attempt = self.last_attempt;
        let member = |&(offer, weight): &(usize, u64)| {
            let hello = &self.workers[&pool.ids[offer]].hello;
            Member { id: hello.id.clone(), name: hello.name.clone(), version: hello.version.clone(), weight }
        };
        let gang: Vec<Member> = seating.members.iter().map(member).collect();
        self.attempts.insert(attempt, id);
        if let Some(limit) = self.runs[&id.0].problem.time_limit() {
            self.deadlines.entry(id.0).or_insert(self.now.saturating_add(limit));
        }
        self.job_mut(id).last_activity = self.now;
        let record = self.edit_job(id);
        record.attempts += 1;
        record.last_attempt = attempt;
        record.state = JobState::Running { gang: gang.clone(), streams: seating.streams };
        let _span = self.span(id);
        tracing::info!(
            "started on {}",
            gang.iter().map(|member| &member.name[..]).collect::<Vec<_>>().join(", ")
        );
        gang.iter().for_each(|member| self.send_assignment(&member.id, attempt));
    }

    pub(super) fn send_assignment(&mut self, worker: &str, attempt: u64) {
        let id = self.attempts[&attempt];
        let record = &self.job(id).record;
        let JobState::Running { gang, streams } = &record.state else { return };
        let to_message = |member: &Member| {
            let peer = self.workers.get(&member.id)?.hello.peer.clone();
            (peer.is_some() || gang.len() == 1).then(|| v1::Member {
                name: member.name.clone(),
                weight: member.weight,
                peer,
            })
        };
        // After a restart, a member's address is unknown until it has said hello again.
        let members: Option<Vec<v1::Member>> = gang.iter().map(to_message).collect();
        let assignment = members.map(|members| v1::Assignment {
            attempt,
            attempt_of_job: record.attempts,
            key: Some(self.key(id)),
            problem: Some((&*self.runs[&id.0].problem).into()),
            task: Some(record.task.into()),
            gang: members,
            slice: gang.iter().take_while(|member| member.id != worker).count() as u32,
            streams: *streams,
        });
        if let Some(worker) = self.workers.get_mut(worker) {
            (worker.assigned, worker.assigned_at, worker.progress) = (Some(attempt), self.now, None);
        }
        assignment.into_iter().for_each(|assignment| self.order(worker, order::Kind::Assign(assignment)));
    }
}
