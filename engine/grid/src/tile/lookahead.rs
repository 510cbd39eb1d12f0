//! Fetches the table's cache lines while the tile is busy adding.
//!
//! Fibres are short and scattered, so the processor cannot guess the next one, and a burst of
//! prefetches would stall just as the loads do. Instead the lines that a tile will move are listed
//! beforehand, and every inner loop asks for one more of them.

use super::Program;
use crate::schedule::Window;
use crate::simd::transpose::{Lanes, MAX_LANES};
use crate::simd::{LINE_BYTES, QUAD_BYTES, prefetch};
use crate::table::Table;

/// How many lines prefetching may run ahead of the moves.
const DISTANCE: usize = 512;

/// Where one tile's moves go. The buffers are reused from tile to tile.
#[derive(Default)]
pub(crate) struct Addresses {
    /// For each move, its fibres, and the number of `lines` up to its end.
    pub(super) moves: Vec<(Lanes, usize)>,
    lines: Vec<*const u8>,
}

impl Addresses {
    /// Spare lanes repeat the first group: they compute and write back the same values.
    #[inline(always)]
    pub(super) fn fill(&mut self, table: &Table, window: &Window, program: &Program, groups: &[u32]) {
        self.moves.clear();
        self.lines.clear();
        for moved in &program.moves {
            let bytes = moved.length * table.word.bytes();
            let mut lanes = [std::ptr::null_mut(); MAX_LANES];
            for (lane, &outside) in lanes.iter_mut().zip(groups) {
                *lane = table.address(window.place(moved.fibre, outside));
                let first = lane.map_addr(|address| address / LINE_BYTES * LINE_BYTES).cast_const();
                let lines = (lane.addr() + bytes - first.addr()).div_ceil(LINE_BYTES);
                self.lines.extend((0..lines).map(|line| first.wrapping_add(line * LINE_BYTES)));
            }
            let first = lanes[0];
            lanes[groups.len()..QUAD_BYTES / table.word.bytes()].fill(first);
            self.moves.push((lanes, self.lines.len()));
        }
        self.lines.push(table.at(0));
    }

    pub(super) fn lookahead(&self) -> Lookahead<'_> {
        let mut lookahead = Lookahead { lines: &self.lines, next: 0, limit: 0 };
        lookahead.reached(0);
        lookahead
    }
}

pub(super) struct Lookahead<'a> {
    lines: &'a [*const u8],
    /// Never past `limit`, which is always an index into `lines`.
    next: usize,
    limit: usize,
}

impl Lookahead<'_> {
    /// The moves are about to use every line before this one.
    #[inline(always)]
    pub(super) fn reached(&mut self, line: usize) {
        self.limit = (line + DISTANCE).min(self.lines.len() - 1).max(self.next);
    }

    #[inline(always)]
    pub(super) fn tick(&mut self) {
        // SAFETY: `next <= limit < lines.len()`.
        prefetch(unsafe { *self.lines.get_unchecked(self.next) });
        self.next += usize::from(self.next < self.limit);
    }
}
