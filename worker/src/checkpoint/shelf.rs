//! The checkpoint directory: a folder for each job of each cluster, and the names within it.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use sawmill_grid::Job;
use sawmill_proto::{random_id, v1::JobKey};

use super::Checkpoints;

/// The most leftovers that one hello asks about.
const MOST_KEYS: usize = 10_000;

/// One cluster's part of the directory.
pub(crate) struct Shelf {
    directory: PathBuf,
    prefix: String,
}

impl Shelf {
    /// Finds out now, and not hours into a job, whether the directory can be written.
    pub(crate) fn prepare(directory: &Path) -> io::Result<()> {
        let probe = directory.join(format!("probe-{}", random_id()?));
        fs::create_dir_all(&probe)?;
        fs::remove_dir(probe)
    }

    pub(crate) fn new(directory: &Path, cluster: &str) -> Self {
        Self { directory: directory.into(), prefix: format!("{cluster}-") }
    }

    fn folder(&self, JobKey { run, job, generation }: JobKey) -> PathBuf {
        self.directory.join(format!("{}run{run}-job{job}-try{generation}", self.prefix))
    }

    /// `place` is this slice's number and the size of its gang.
    pub(crate) fn of_job(&self, key: JobKey, job: Job, attempt: u64, place: (usize, usize)) -> Checkpoints {
        Checkpoints { folder: self.folder(key), job, attempt, slice: place.0 as u64, slices: place.1 as u64 }
    }

    pub(crate) fn keys(&self) -> Vec<JobKey> {
        let key = |name: String| {
            let [run, job, generation] = numbers(name.strip_prefix(&self.prefix)?, ["run", "job", "try"])?;
            Some(JobKey { run, job: job.try_into().ok()?, generation: generation.try_into().ok()? })
        };
        names_in(&self.directory).filter_map(key).take(MOST_KEYS).collect()
    }

    /// Several workers may do this at once, so a failure means little. Leftovers are asked about
    /// in the next hello.
    pub(crate) fn discard(&self, key: JobKey) {
        let _ = fs::remove_dir_all(self.folder(key));
    }
}

/// Names one file of a checkpoint. Later checkpoints sort after earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PartName {
    pub step: u64,
    pub attempt: u64,
    pub slices: u64,
    pub slice: u64,
}

impl PartName {
    pub(super) const FINISHED: &str = "ckpt";
    pub(super) const UNFINISHED: &str = "tmp";

    pub(super) fn path(self, folder: &Path, extension: &str) -> PathBuf {
        let Self { step, attempt, slices, slice } = self;
        folder.join(format!("step{step}-attempt{attempt}-slice{slice}-of{slices}.{extension}"))
    }

    pub(super) fn all_in(folder: &Path, extension: &str) -> Vec<Self> {
        let parse = |name: String| {
            let stem = name.strip_suffix(extension)?.strip_suffix('.')?;
            let [step, attempt, slice, slices] = numbers(stem, ["step", "attempt", "slice", "of"])?;
            (slice < slices && step < 1 << 24).then_some(Self { step, attempt, slices, slice })
        };
        names_in(folder).filter_map(parse).collect()
    }

    /// One number for the whole checkpoint, in the same order, that slices can vote with.
    pub(super) fn ballot(self) -> u64 {
        self.step << 39 | (self.attempt % (1 << 39))
    }
}

fn names_in(directory: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(directory)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

/// Reads a name of the form `label1-other2`.
fn numbers<const N: usize>(name: &str, labels: [&str; N]) -> Option<[u64; N]> {
    let fields = name.splitn(N, '-').zip(labels);
    fields
        .map(|(field, label)| field.strip_prefix(label)?.parse().ok())
        .collect::<Option<Vec<u64>>>()?
        .try_into()
        .ok()
}
