//! One slice's part of a checkpoint, as a file.
//!
//! ```text
//! "SAWMILL\0"  version: u32  the counters, pattern by pattern  index: JSON  its length: u32  CRC: u32
//! ```
//!
//! Numbers are little-endian. The index names the job and the position, and has a CRC-32 for each
//! pattern; the last CRC covers the opening bytes and the index. Counters go straight between the
//! table and the file, so there is never a second copy in memory.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use sawmill_grid::{Boundary, Job, LAYOUT_VERSION, Sweep, Watch};
use serde::{Deserialize, Serialize};

const MAGIC: &[u8; 8] = b"SAWMILL\0";
const VERSION: u32 = 1;
const OPENING_BYTES: u64 = 12;
const MAX_INDEX_BYTES: u64 = 4 << 20;
const BUFFER_BYTES: usize = 1 << 20;
/// Unsynced data counts against a job's memory, and a single huge sync would look like a stall.
const SYNC_EVERY_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
pub(super) struct Index {
    layout: u32,
    pub job: Job,
    pub boundary: Boundary,
    pub records: Vec<Record>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Record {
    pub pattern: u32,
    offset: u64,
    checksum: u32,
}

fn opening(version: u32) -> Vec<u8> {
    [&MAGIC[..], &version.to_le_bytes()].concat()
}

fn checksum(version: u32, index: &[u8]) -> u32 {
    crc32fast::hash(&[&opening(version), index].concat())
}

/// Checksums and counts what passes through, and shows the job to be alive.
struct Metered<'a, T> {
    inner: T,
    hasher: crc32fast::Hasher,
    bytes: u64,
    watch: &'a Watch,
}

impl<'a, T> Metered<'a, T> {
    fn new(inner: T, watch: &'a Watch) -> Self {
        Self { inner, hasher: crc32fast::Hasher::new(), bytes: 0, watch }
    }

    fn count(&mut self, data: &[u8]) -> io::Result<usize> {
        self.hasher.update(data);
        self.bytes += data.len() as u64;
        self.watch.beat().map(|()| data.len()).map_err(io::Error::other)
    }

    fn take_checksum(&mut self) -> u32 {
        std::mem::take(&mut self.hasher).finalize()
    }
}

impl<T: Write> Write for Metered<'_, T> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(&data[..data.len().min(BUFFER_BYTES)])?;
        self.count(&data[..written])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<T: Read> Read for Metered<'_, T> {
    fn read(&mut self, data: &mut [u8]) -> io::Result<usize> {
        let most = data.len().min(BUFFER_BYTES);
        let read = self.inner.read(&mut data[..most])?;
        self.count(&data[..read])
    }
}

/// Writes this slice's patterns, and syncs them.
pub(super) fn write(path: &Path, job: Job, sweep: &Sweep, watch: &Watch) -> io::Result<()> {
    let file = File::create(path)?;
    let mut out = Metered::new(BufWriter::with_capacity(BUFFER_BYTES, &file), watch);
    out.write_all(&opening(VERSION))?;
    out.take_checksum();
    let (mut records, mut synced) = (Vec::new(), 0);
    for pattern in sweep.patterns() {
        let offset = out.bytes;
        sweep.save_pattern(pattern, &mut out)?;
        records.push(Record { pattern, offset, checksum: out.take_checksum() });
        if out.bytes - synced > SYNC_EVERY_BYTES {
            file.sync_data()?;
            synced = out.bytes;
        }
    }
    let index =
        serde_json::to_vec(&Index { layout: LAYOUT_VERSION, job, boundary: sweep.boundary(), records })?;
    out.write_all(&index)?;
    out.write_all(&(index.len() as u32).to_le_bytes())?;
    out.write_all(&checksum(VERSION, &index).to_le_bytes())?;
    out.flush()?;
    file.sync_all()
}

pub(super) fn read_index(file: &File) -> io::Result<Index> {
    let damaged = |why: &str| Err(io::Error::other(why.to_owned()));
    let Some(end) = file.metadata()?.len().checked_sub(8).filter(|&end| end >= OPENING_BYTES) else {
        return damaged("it is cut short");
    };
    let number_at = |offset: u64| {
        let mut bytes = [0; 4];
        file.read_exact_at(&mut bytes, offset).map(|()| u32::from_le_bytes(bytes))
    };
    let mut magic = [0; MAGIC.len()];
    file.read_exact_at(&mut magic, 0)?;
    let (version, length) = (number_at(MAGIC.len() as u64)?, u64::from(number_at(end)?));
    if magic != *MAGIC || length > MAX_INDEX_BYTES.min(end - OPENING_BYTES) {
        return damaged("it is cut short, or is no checkpoint");
    }
    let mut index = vec![0; length as usize];
    file.read_exact_at(&mut index, end - length)?;
    if checksum(version, &index) != number_at(end + 4)? {
        return damaged("its index fails its checksum");
    }
    if version != VERSION {
        return damaged(&format!(
            "it has format version {version}, and this Sawmill reads version {VERSION}"
        ));
    }
    let index: Index = serde_json::from_slice(&index)?;
    if index.layout != LAYOUT_VERSION {
        return damaged(&format!(
            "it has table layout {}, and this Sawmill has layout {LAYOUT_VERSION}",
            index.layout
        ));
    }
    Ok(index)
}

/// Reads one pattern into the table. After an error the table holds rubbish.
pub(super) fn read_record(
    mut file: &File,
    record: Record,
    sweep: &mut Sweep,
    watch: &Watch,
) -> io::Result<()> {
    file.seek(SeekFrom::Start(record.offset))?;
    let mut from = Metered::new(BufReader::with_capacity(BUFFER_BYTES / 4, file), watch);
    sweep.load_pattern(record.pattern, &mut from)?;
    if from.take_checksum() != record.checksum {
        return Err(io::Error::other(format!(
            "the counters from byte {} on fail their checksum",
            record.offset
        )));
    }
    Ok(())
}
