//! A pure state machine: requests, reports and the time go in, and [`Effects`] come out.
//!
//! It has no sockets, no clock and no disk, so thousands of failure histories can be run through
//! it in a test. Its one demand on the caller: store the effects' records before sending their
//! orders or answering anyone.

mod attempts;
mod dispatch;
mod records;
mod reports;
mod requests;
mod status;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use sawmill_problem::{Offer, Problem};
use sawmill_proto::v1::{self, order};

pub use records::{JobRecord, Record, RunRecord};
use records::{JobState, Member};
pub use requests::Refusal;

/// Time since the coordinator started. It never steps back.
pub type Time = Duration;

#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// A worker that is silent for this long is lost. After a restart, workers get as long to return.
    pub worker_timeout: Duration,
    /// An attempt in which no worker does anything for this long has stalled.
    pub stall_timeout: Duration,
    /// A job that fails this often with no checkpoint in between stays failed.
    pub max_failures: u32,
    /// The wait after a first failure. It doubles with each further one.
    pub backoff: Duration,
}

impl Default for Policy {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self {
            worker_timeout: seconds(30),
            stall_timeout: seconds(300),
            max_failures: 5,
            backoff: seconds(1),
        }
    }
}

/// What the caller must now do, in this order.
#[derive(Debug, Default)]
pub struct Effects {
    pub records: Vec<Record>,
    /// By session.
    pub orders: Vec<(u64, v1::Order)>,
    /// Sessions to end, so that a worker which is still there says hello again.
    pub closed: Vec<u64>,
}

/// A run, and an index into its jobs.
type JobId = (u64, usize);

struct Run {
    problem: Arc<Problem>,
    record: RunRecord,
    jobs: Vec<Job>,
}

struct Job {
    record: JobRecord,
    not_before: Time,
    /// When the running attempt last showed a sign of work.
    last_activity: Time,
    last_checkpoint: Option<v1::Checkpoint>,
}

impl Job {
    fn new(record: JobRecord) -> Self {
        Self { record, not_before: Time::ZERO, last_activity: Time::ZERO, last_checkpoint: None }
    }
}

#[derive(Default)]
struct Worker {
    hello: v1::Hello,
    session: Option<u64>,
    /// It is lost if nothing is heard by then.
    deadline: Time,
    sequence: u64,
    leaving: bool,
    /// Whether its latest report showed it with no attempt.
    reported_idle: bool,
    /// The attempt that it was given and has not been seen to let go of.
    assigned: Option<u64>,
    assigned_at: Time,
    /// Since when it has been asked, in vain, to let go of an outdated attempt.
    stuck_since: Option<Time>,
    progress: Option<v1::Progress>,
}

impl Worker {
    fn is_present(&self) -> bool {
        self.session.is_some() && !self.leaving
    }

    fn is_free(&self) -> bool {
        self.is_present() && self.reported_idle && self.assigned.is_none()
    }

    fn offer(&self) -> Offer {
        Offer { threads: self.hello.threads, memory: self.hello.memory_bytes }
    }
}

#[derive(Default)]
pub struct Scheduler {
    policy: Policy,
    now: Time,
    runs: BTreeMap<u64, Run>,
    /// By the id in their hello.
    workers: BTreeMap<String, Worker>,
    sessions: BTreeMap<u64, String>,
    /// The attempts whose results count. Any other is outdated.
    attempts: BTreeMap<u64, JobId>,
    last_attempt: u64,
    /// When each run that has a time limit must end.
    deadlines: BTreeMap<u64, Time>,
    /// If set, no other run gets workers.
    focus: Option<u64>,
    /// When dispatching could next achieve anything.
    next_dispatch: Option<Time>,
    changed_runs: BTreeSet<u64>,
    changed_jobs: BTreeSet<JobId>,
    effects: Effects,
}

impl Scheduler {
    /// Starts from the latest record of each run and job, runs before their jobs, in order.
    pub fn new(policy: Policy, records: impl IntoIterator<Item = Record>) -> Self {
        let mut scheduler = Self { policy, ..Self::default() };
        records.into_iter().for_each(|record| scheduler.restore(record));
        scheduler
    }

    fn restore(&mut self, record: Record) {
        match record {
            Record::Problem { run, problem } => {
                self.runs.insert(run, Run { problem, record: RunRecord::default(), jobs: Vec::new() });
            }
            Record::Run { run, record } => {
                self.runs.entry(run).and_modify(|run| run.record = record);
            }
            Record::Job { run: id, job, record } => {
                let Some(run) = self.runs.get_mut(&id) else { return };
                self.last_attempt = self.last_attempt.max(record.last_attempt);
                if let JobState::Running { gang, .. } = &record.state {
                    self.attempts.insert(record.last_attempt, (id, job));
                    self.deadlines.extend(run.problem.time_limit().map(|limit| (id, limit)));
                    // They are probably still computing, so their places are kept for them.
                    for Member { id, name, .. } in gang {
                        let hello = v1::Hello { name: name.clone(), ..v1::Hello::default() };
                        let (deadline, assigned) = (self.policy.worker_timeout, Some(record.last_attempt));
                        self.workers
                            .insert(id.clone(), Worker { hello, deadline, assigned, ..Worker::default() });
                    }
                }
                run.jobs.push(Job::new(record));
            }
        }
    }

    /// Moves the clock on, and acts on whatever deadlines that passes.
    pub fn tick(&mut self, now: Time) {
        self.now = self.now.max(now);
        self.drop_silent_workers();
        self.fail_stalled_attempts();
        self.end_overdue_runs();
    }

    /// Hands out what work it can, and returns everything that is to be done since the last call.
    pub fn effects(&mut self) -> Effects {
        if self.next_dispatch.take_if(|due| *due <= self.now).is_some() {
            self.dispatch();
        }
        let mut effects = std::mem::take(&mut self.effects);
        for run in std::mem::take(&mut self.changed_runs) {
            effects.records.push(Record::Run { run, record: self.runs[&run].record.clone() });
        }
        for (run, job) in std::mem::take(&mut self.changed_jobs) {
            effects.records.push(Record::Job { run, job, record: self.job((run, job)).record.clone() });
        }
        effects
    }

    fn job(&self, (run, job): JobId) -> &Job {
        &self.runs[&run].jobs[job]
    }

    /// For what is not stored. Runs and jobs are never removed, so an id once valid stays so.
    fn job_mut(&mut self, (run, job): JobId) -> &mut Job {
        &mut self.runs.get_mut(&run).expect("runs are never removed").jobs[job]
    }

    fn edit_job(&mut self, id: JobId) -> &mut JobRecord {
        self.changed_jobs.insert(id);
        &mut self.job_mut(id).record
    }

    fn edit_run(&mut self, run: u64) -> &mut Run {
        self.changed_runs.insert(run);
        self.runs.get_mut(&run).expect("runs are never removed")
    }

    fn dispatch_at(&mut self, due: Time) {
        self.next_dispatch = Some(self.next_dispatch.map_or(due, |other| other.min(due)));
    }

    fn dispatch_now(&mut self) {
        self.dispatch_at(self.now);
    }

    /// An order to a worker that is not connected is dropped: its next report calls it up again.
    fn order(&mut self, worker: &str, kind: order::Kind) {
        if let Some(session) = self.workers.get(worker).and_then(|worker| worker.session) {
            self.effects.orders.push((session, v1::Order { kind: Some(kind) }));
        }
    }

    fn span(&self, id: JobId) -> tracing::span::EnteredSpan {
        let job = &self.job(id).record;
        let (run, modulus, attempt) = (id.0, job.task.modulus(), job.attempts);
        tracing::error_span!("job", run, job = id.1 + 1, modulus, attempt).entered()
    }
}
