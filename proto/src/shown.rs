//! How status and answers are shown, the same in a terminal, on the page and in JSON.

use crate::v1;

impl std::fmt::Display for v1::Answer {
    /// As standard output carries it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let quoted = |name: &String| {
            if name.contains([' ', '"']) {
                format!("\"{}\"", name.replace('"', "\"\""))
            } else {
                name.clone()
            }
        };
        let line = |each: &v1::LengthCount| format!("{} {}", each.length, each.count);
        match (&self.cycle[..], &self.by_length[..]) {
            ([], []) => write!(f, "{}{}", self.count, self.result),
            ([], lengths) => f.write_str(&lengths.iter().map(line).collect::<Vec<_>>().join("\n")),
            (cycle, _) => f.write_str(&cycle.iter().map(quoted).collect::<Vec<_>>().join(" ")),
        }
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
