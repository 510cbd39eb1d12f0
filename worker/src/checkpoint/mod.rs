//! Saving and resuming a sweep, whole or sliced.
//!
//! Each slice writes one file, syncs it and only then gives it its name. A checkpoint exists once
//! all its files do, and the one before it is removed only after every slice has said that its own
//! is safe. Any gang that sees all the files can resume, whatever its size.

mod file;
mod shelf;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::time::SystemTime;

use sawmill_grid::{Boundary, Job, Sweep, SweepError};
use sawmill_proto::{files, v1};
use serde::{Deserialize, Serialize};
use shelf::PartName;
pub(crate) use shelf::Shelf;

use crate::monitor::Monitor;

const RESULT_FILE: &str = "result.json";
const RESULT_VERSION: u32 = 1;

/// One attempt's view of its job's checkpoints.
pub(crate) struct Checkpoints {
    folder: PathBuf,
    job: Job,
    attempt: u64,
    slice: u64,
    slices: u64,
}

pub(crate) enum Resumed {
    /// At a checkpoint, or at the start if there is none.
    Ready,
    /// A checkpoint turned out to be damaged. Try again with a fresh sweep.
    Spoilt,
    /// An earlier attempt got to the end, but could not hand its residue in.
    Finished(u64),
}

#[derive(PartialEq, Serialize, Deserialize)]
struct KeptResult {
    version: u32,
    job: Job,
    residue: u64,
    checksum: u32,
}

impl Checkpoints {
    /// Trouble with the disk is a warning, and the job goes on. Only trouble with the gang is an error.
    pub(crate) fn save(&self, sweep: &Sweep, monitor: &Monitor) -> Result<(), SweepError> {
        monitor.set_activity("saving");
        let name = PartName {
            step: sweep.boundary().step.into(),
            attempt: self.attempt,
            slices: self.slices,
            slice: self.slice,
        };
        let [unfinished, finished] =
            [PartName::UNFINISHED, PartName::FINISHED].map(|kind| name.path(&self.folder, kind));
        // What a killed attempt left half written would only take up room.
        self.remove(PartName::UNFINISHED, |other| other.attempt < self.attempt);
        let written =
            self.make_folder().and_then(|()| file::write(&unfinished, self.job, sweep, &monitor.watch));
        let written = written.and_then(|()| files::rename_durably(&unfinished, &finished));
        if let Err(error) = &written {
            let _ = fs::remove_file(&unfinished);
            monitor.watch.beat()?;
            monitor.warn(format!(
                "could not write the checkpoint {}, and the job goes on: {error}",
                finished.display()
            ));
        }
        if sweep.gather(written.is_ok().into())?.contains(&0) {
            let _ = fs::remove_file(finished);
            return Ok(());
        }
        self.remove(PartName::FINISHED, |other| {
            other.attempt <= self.attempt && other.ballot() < name.ballot()
        });
        tracing::info!("saved a checkpoint at step {}", name.step);
        self.announce(sweep, SystemTime::now(), monitor);
        Ok(())
    }

    fn make_folder(&self) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        files::sync_parent(&self.folder)
    }

    fn remove(&self, kind: &str, is_outdated: impl Fn(&PartName) -> bool) {
        for name in PartName::all_in(&self.folder, kind).into_iter().filter(is_outdated) {
            let _ = fs::remove_file(name.path(&self.folder, kind));
        }
    }

    fn announce(&self, sweep: &Sweep, written: SystemTime, monitor: &Monitor) {
        let unix_seconds = written.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        monitor.set_checkpoint(v1::Checkpoint {
            step: sweep.boundary().step,
            row: monitor.watch.rows().0,
            unix_seconds,
        });
    }

    /// Moves a fresh sweep to the latest checkpoint that the whole gang can see, among those whose
    /// ballot is `below`. Every slice must call it, with checkpoints of its own or without.
    pub(crate) fn resume(
        own: Option<&Self>,
        sweep: &mut Sweep,
        below: &mut u64,
        monitor: &Monitor,
    ) -> Result<Resumed, SweepError> {
        let kept = own.and_then(|own| own.kept_result(monitor)).map_or(0, |residue| residue + 1);
        if let Some(residue) = sweep.gather(kept)?.into_iter().find_map(|kept| kept.checked_sub(1)) {
            return Ok(Resumed::Finished(residue));
        }
        let whole = own.map(Self::whole_checkpoints).unwrap_or_default();
        loop {
            let latest = whole.iter().copied().filter(|name| name.ballot() < *below).max();
            let ballots = sweep.gather(latest.map_or(0, PartName::ballot))?;
            let least = ballots.iter().copied().min().unwrap_or_default();
            let (Some(own), Some(latest), true) = (own, latest, least > 0) else { return Ok(Resumed::Ready) };
            if ballots.iter().any(|&ballot| ballot != least) {
                *below = least + 1;
                continue;
            }
            monitor.set_activity("loading");
            let loaded = own.load(latest, sweep, monitor);
            monitor.watch.beat()?;
            if let Err((path, error)) = &loaded {
                monitor.warn(format!("passing over the damaged checkpoint {}: {error}", path.display()));
            }
            let (false, Ok(written)) = (sweep.gather(loaded.is_ok().into())?.contains(&0), loaded) else {
                *below = least;
                return Ok(Resumed::Spoilt);
            };
            tracing::info!("resumed from the checkpoint at step {}", latest.step);
            own.announce(sweep, written, monitor);
            return Ok(Resumed::Ready);
        }
    }

    /// The first part of each checkpoint that has all its parts.
    fn whole_checkpoints(&self) -> Vec<PartName> {
        let parts = PartName::all_in(&self.folder, PartName::FINISHED);
        let is_whole = |first: &PartName| {
            first.slice == 0 && (1..first.slices).all(|slice| parts.contains(&PartName { slice, ..*first }))
        };
        parts.iter().copied().filter(is_whole).collect()
    }

    /// Returns when it was written, or which file is at fault.
    fn load(
        &self,
        first: PartName,
        sweep: &mut Sweep,
        monitor: &Monitor,
    ) -> Result<SystemTime, (PathBuf, io::Error)> {
        let path = |slice: u64| PartName { slice, ..first }.path(&self.folder, PartName::FINISHED);
        let blame = |slice: u64| move |error: io::Error| (path(slice), error);
        let (mut parts, mut records, mut boundary) = (Vec::new(), HashMap::new(), None::<Boundary>);
        for slice in 0..first.slices {
            let part = File::open(path(slice)).map_err(blame(slice))?;
            let index = file::read_index(&part).map_err(blame(slice))?;
            let so_far = *boundary.get_or_insert(Boundary { loops: 0, ..index.boundary });
            let is_ours = index.job == self.job
                && u64::from(index.boundary.step) == first.step
                && index.boundary.side == so_far.side;
            if !is_ours {
                return Err(blame(slice)(io::Error::other(
                    "it belongs to another problem, modulus or position",
                )));
            }
            let loops = if self.slice == 0 {
                (so_far.loops + index.boundary.loops % self.job.modulus) % self.job.modulus
            } else {
                0
            };
            boundary = Some(Boundary { loops, ..so_far });
            records.extend(index.records.into_iter().map(|record| (record.pattern, (slice, record))));
            parts.push(part);
        }
        let incomplete = || blame(0)(io::Error::other("its parts do not cover the table"));
        sweep.resume_at(boundary.ok_or_else(incomplete)?).map_err(io::Error::other).map_err(blame(0))?;
        for pattern in sweep.patterns() {
            let &(slice, record) = records.get(&pattern).ok_or_else(incomplete)?;
            file::read_record(&parts[slice as usize], record, sweep, &monitor.watch).map_err(blame(slice))?;
        }
        parts[0].metadata().and_then(|metadata| metadata.modified()).map_err(blame(0))
    }

    fn sealed(&self, residue: u64) -> KeptResult {
        let text = serde_json::to_string(&(self.job, residue)).unwrap_or_default();
        KeptResult {
            version: RESULT_VERSION,
            job: self.job,
            residue,
            checksum: crc32fast::hash(text.as_bytes()),
        }
    }

    /// Keeps a residue safe even if this worker dies while the coordinator is away.
    pub(crate) fn keep_result(&self, residue: u64, monitor: &Monitor) {
        let path = self.folder.join(RESULT_FILE);
        let write = || files::write_atomically(&path, &serde_json::to_vec(&self.sealed(residue))?, 0o644);
        if self.slice == 0
            && let Err(error) = self.make_folder().and_then(|()| write())
            && !monitor.watch.is_stopped()
        {
            monitor.warn(format!("could not keep a copy of the result in {}: {error}", path.display()));
        }
    }

    fn kept_result(&self, monitor: &Monitor) -> Option<u64> {
        let path = self.folder.join(RESULT_FILE);
        let kept = serde_json::from_str::<KeptResult>(&files::read_text(&path, 1 << 16).ok()?).ok();
        let residue = kept
            .filter(|kept| kept.residue < self.job.modulus && *kept == self.sealed(kept.residue))
            .map(|kept| kept.residue);
        if residue.is_none() {
            monitor.warn(format!("passing over the damaged result {}", path.display()));
        }
        residue
    }
}
