//! What another thread can see of a running sweep, and its way to stop it.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::SweepError;

/// Shared between a sweep and whoever looks after it.
#[derive(Debug, Default)]
pub struct Watch {
    stopped: AtomicBool,
    pulse: AtomicU64,
    done: AtomicU64,
    total: AtomicU64,
    row: AtomicU32,
    rows: AtomicU32,
    bytes_sent: AtomicU64,
    bytes_sent_by_gang: AtomicU64,
}

impl Watch {
    /// Makes the sweep return [`SweepError::Stopped`] within a tile's time.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Records a sign of life, and fails once a stop has been asked for.
    pub fn beat(&self) -> Result<(), SweepError> {
        self.pulse.fetch_add(1, Relaxed);
        if self.is_stopped() { Err(SweepError::Stopped) } else { Ok(()) }
    }

    /// Grows for as long as any work is being done.
    pub fn pulse(&self) -> u64 {
        self.pulse.load(Relaxed)
    }

    /// Counter updates done and in all, for the whole table: rows weigh what they really cost.
    pub fn updates(&self) -> (u64, u64) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    /// Rows finished, and rows to sweep.
    pub fn rows(&self) -> (u32, u32) {
        (self.row.load(Relaxed), self.rows.load(Relaxed))
    }

    /// Table bytes that this slice has sent to the others.
    pub fn bytes_sent(&self) -> u64 {
        self.bytes_sent.load(Relaxed)
    }

    /// The same for all slices together, known once the sweep has finished.
    pub fn bytes_sent_by_gang(&self) -> u64 {
        self.bytes_sent_by_gang.load(Relaxed)
    }

    pub(crate) fn set_bytes_sent_by_gang(&self, bytes: u64) {
        self.bytes_sent_by_gang.store(bytes, Relaxed);
    }

    pub(crate) fn set_position(&self, (done, total): (u64, u64), (row, rows): (u32, u32)) {
        self.done.store(done, Relaxed);
        self.total.store(total, Relaxed);
        self.row.store(row, Relaxed);
        self.rows.store(rows, Relaxed);
    }

    pub(crate) fn add_updates(&self, updates: u64) {
        self.done.fetch_add(updates, Relaxed);
    }

    pub(crate) fn add_bytes_sent(&self, bytes: usize) {
        self.bytes_sent.fetch_add(bytes as u64, Relaxed);
    }
}
