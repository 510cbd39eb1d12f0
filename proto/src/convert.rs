//! Between the messages and the engine's types. Whatever comes off the wire is checked here.

use sawmill_grid::{Grid, Kind, WordSize};
use sawmill_problem::{Answer, GridProblem, InputError, Problem, Task};

use crate::v1;

fn invalid(error: impl ToString) -> InputError {
    InputError(error.to_string())
}

impl From<&Problem> for v1::Problem {
    fn from(problem: &Problem) -> Self {
        let kind = match problem {
            Problem::Grid(problem) => v1::problem::Kind::Grid(v1::GridProblem {
                columns: problem.grid.columns(),
                rows: problem.grid.rows(),
                cycles: problem.grid.kind().cycles,
                hamiltonian: problem.grid.kind().hamiltonian,
                modulus: problem.modulus,
                bits: problem.bits.map(WordSize::bits),
                slices: problem.slices,
                full_sweep: problem.full_sweep,
            }),
        };
        Self { kind: Some(kind) }
    }
}

impl TryFrom<v1::Problem> for Problem {
    type Error = InputError;

    fn try_from(message: v1::Problem) -> Result<Self, InputError> {
        let problem = match message
            .kind
            .ok_or_else(|| invalid("the problem is missing, or of a kind that this Sawmill does not know"))?
        {
            v1::problem::Kind::Grid(grid) => {
                let kind = Kind { cycles: grid.cycles, hamiltonian: grid.hamiltonian };
                Self::Grid(GridProblem {
                    grid: Grid::new(grid.columns.into(), grid.rows.into(), kind).map_err(invalid)?,
                    modulus: grid.modulus,
                    bits: grid.bits.map(WordSize::try_from).transpose().map_err(invalid)?,
                    slices: grid.slices,
                    full_sweep: grid.full_sweep,
                })
            }
        };
        problem.check()?;
        Ok(problem)
    }
}

impl From<Task> for v1::Task {
    fn from(task: Task) -> Self {
        let kind = match task {
            Task::Residue { modulus, bits } => {
                v1::task::Kind::Residue(v1::task::Residue { modulus, bits: bits.bits() })
            }
        };
        Self { kind: Some(kind) }
    }
}

impl TryFrom<v1::Task> for Task {
    type Error = InputError;

    fn try_from(message: v1::Task) -> Result<Self, InputError> {
        match message.kind.ok_or_else(|| invalid("the task is of a kind that this Sawmill does not know"))? {
            v1::task::Kind::Residue(v1::task::Residue { modulus, bits }) => {
                Ok(Self::Residue { modulus, bits: bits.try_into().map_err(invalid)? })
            }
        }
    }
}

impl From<&Answer> for v1::Answer {
    fn from(answer: &Answer) -> Self {
        Self { count: answer.count.clone() }
    }
}

impl std::fmt::Display for v1::Answer {
    /// As standard output carries it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.count)
    }
}

impl v1::State {
    /// As it is shown to people, and in JSON.
    pub fn name(self) -> &'static str {
        ["unknown", "waiting", "running", "done", "failed", "cancelled"][self as usize]
    }

    /// Whether nothing more will happen without a retry.
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Done | Self::Failed | Self::Cancelled)
    }
}

impl v1::JobStatus {
    /// The latest word from the first slice. All slices tell of the whole job.
    pub fn first_progress(&self) -> Option<&v1::Progress> {
        self.slices.first()?.progress.as_ref()
    }
}

impl v1::RunStatus {
    /// Work per second over all running jobs.
    pub fn rate(&self) -> f64 {
        self.jobs
            .iter()
            .filter_map(v1::JobStatus::first_progress)
            .fold(0.0, |sum, progress| sum + progress.rate)
    }
}

pub(crate) fn state_name<S: serde::Serializer>(state: &i32, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(v1::State::try_from(*state).unwrap_or_default().name())
}
