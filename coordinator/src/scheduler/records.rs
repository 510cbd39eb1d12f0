//! What the scheduler needs back after a restart. These types, as JSON, are the store's format.
//! Progress and heartbeats are no part of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use sawmill_problem::{Answer, Part, Problem, Task};
use serde::{Deserialize, Serialize};

/// A later record of the same kind and numbers replaces an earlier one.
#[derive(Clone, Debug)]
pub enum Record {
    /// Written once, apart from the rest, as it can be large.
    Problem {
        run: u64,
        problem: Arc<Problem>,
    },
    Run {
        run: u64,
        record: RunRecord,
    },
    Job {
        run: u64,
        job: usize,
        record: JobRecord,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RunRecord {
    pub(super) request_id: String,
    pub(super) answer: Option<Answer>,
    /// Why the parts cannot be combined.
    pub(super) contradiction: Option<String>,
    /// Only for a run that has no jobs yet. Later, the jobs themselves say so.
    pub(super) cancelled: bool,
    pub(super) notes: Vec<String>,
    /// Workers that have given a wrong result in this run, by name.
    pub(super) suspects: BTreeSet<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobRecord {
    pub(super) task: Task,
    pub(super) state: JobState,
    /// Grows when the job must not use its earlier checkpoints.
    pub(super) generation: u32,
    pub(super) attempts: u32,
    /// The cluster-wide number of the latest attempt.
    pub(super) last_attempt: u64,
    pub(super) failures: u32,
    pub(super) last_error: String,
    /// Workers on which it has failed, by name.
    pub(super) failed_on: BTreeSet<String>,
}

impl JobRecord {
    pub(super) fn new(task: Task) -> Self {
        let (last_error, failed_on) = Default::default();
        Self {
            task,
            state: JobState::Ready,
            generation: 0,
            attempts: 0,
            last_attempt: 0,
            failures: 0,
            last_error,
            failed_on,
        }
    }

    /// The result, and the attempt that gave it.
    pub fn result(&self) -> Option<(&Part, u64)> {
        match &self.state {
            JobState::Done { part, .. } => Some((part, self.last_attempt)),
            _ => None,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.state, JobState::Ready | JobState::Running { .. })
    }

    pub(super) fn gang(&self) -> &[Member] {
        match &self.state {
            JobState::Running { gang, .. } | JobState::Done { gang, .. } => gang,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "is", rename_all = "lowercase")]
pub(super) enum JobState {
    Ready,
    Running { gang: Vec<Member>, streams: u32 },
    Done { gang: Vec<Member>, part: Part, seconds: f64, exchanged_bytes: u64 },
    Failed,
    Cancelled,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Member {
    pub id: String,
    pub name: String,
    pub version: String,
    pub weight: u64,
}
