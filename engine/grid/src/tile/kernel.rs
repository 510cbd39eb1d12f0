//! Runs a program on one tile. This is where nearly all the time goes.

use super::lookahead::{Addresses, Lookahead};
use super::{Op, Program};
use crate::schedule::Window;
use crate::simd::transpose::transpose;
use crate::simd::{Kernel, LINE_BYTES, QUAD_BYTES, Vector};
use crate::strands::{Strands, WORDS_PER_VECTOR};
use crate::table::{Table, counter_value};

/// To run it, `scratch` must have room for the program, the groups must be of the class that it
/// was compiled for and no more than the lanes, and no other thread may touch their fibres.
pub(crate) struct Tile<'a> {
    pub table: &'a Table<'a>,
    pub window: &'a Window,
    pub program: &'a Program,
    pub groups: &'a [u32],
    pub modulus: u64,
    pub scratch: *mut u8,
    pub addresses: &'a mut Addresses,
}

impl Kernel for Tile<'_> {
    /// The loops that closed in this tile, not reduced.
    type Output = u128;

    #[inline(always)]
    unsafe fn run<V: Vector>(self) -> u128 {
        self.addresses.fill(self.table, self.window, self.program, self.groups);
        let mut ahead = self.addresses.lookahead();
        let (tile, mut moved, mut loops) = (self.scratch, 0, 0);
        for op in &self.program.ops {
            // SAFETY: the compiler gave each slot `bytes` of the tile, and each move the length of
            // a fibre that the caller has handed over. Strand tables stay within padded slots.
            unsafe {
                let modulus = V::splat(self.modulus);
                match *op {
                    Op::Load { to: slot, .. } | Op::Store { from: slot } => {
                        let (fibres, lines) = self.addresses.moves[moved];
                        let length = self.program.moves[moved].length;
                        moved += 1;
                        ahead.reached(lines);
                        let start = tile.add(slot);
                        let quad = |word: usize| start.add(word * QUAD_BYTES);
                        let tick = |bytes: usize| (0..bytes.div_ceil(LINE_BYTES)).for_each(|_| ahead.tick());
                        if let Op::Load { bytes, .. } = *op {
                            let filled = length * QUAD_BYTES / LINE_BYTES * LINE_BYTES;
                            clear::<V>(start.add(filled), bytes - filled);
                            transpose::<V, true>(fibres, length, quad, tick);
                        } else {
                            transpose::<V, false>(fibres, length, quad, tick);
                        }
                    }
                    Op::Clear { slot, bytes } => clear::<V>(tile.add(slot), bytes),
                    Op::Add { to, from, bytes } => {
                        add(tile.add(to), [tile.add(from)], bytes, modulus, &mut ahead);
                    }
                    Op::AddTwo { to, from: [a, b], bytes } => {
                        add(tile.add(to), [tile.add(a), tile.add(b)], bytes, modulus, &mut ahead);
                    }
                    Op::Join { none, both, blocked, ref strands } => {
                        let (none, both) = (tile.add(none), tile.add(both));
                        let capped = blocked.map_or(none, |slot| tile.add(slot));
                        if blocked.is_some() {
                            join::<V, true>(none, both, capped, strands, modulus, &mut ahead);
                        } else {
                            join::<V, false>(none, both, capped, strands, modulus, &mut ahead);
                        }
                        add_more_caps::<V::Quad>(capped, both, strands, self.modulus);
                    }
                    Op::CloseLoops { slot } => {
                        let counter = std::slice::from_raw_parts(tile.add(slot), V::COUNTER_BYTES);
                        loops += u128::from(counter_value(counter));
                    }
                }
            }
        }
        loops
    }
}

#[inline(always)]
unsafe fn clear<V: Vector>(start: *mut u8, bytes: usize) {
    // SAFETY: the caller vouches for the range, which is a whole number of cache lines.
    unsafe {
        if bytes == LINE_BYTES {
            start.write_bytes(0, LINE_BYTES);
        } else {
            start.write_bytes(0, bytes);
        }
    }
}

#[inline(always)]
unsafe fn add<V: Vector, const TERMS: usize>(
    to: *mut u8,
    from: [*mut u8; TERMS],
    bytes: usize,
    modulus: V,
    ahead: &mut Lookahead,
) {
    for line in 0..bytes / LINE_BYTES {
        ahead.tick();
        for part in 0..LINE_BYTES / V::BYTES {
            let at = line * LINE_BYTES + part * V::BYTES;
            // SAFETY: `at + V::BYTES <= bytes`, which the caller vouches for.
            unsafe {
                let mut sum = V::load(to.add(at));
                for term in from {
                    sum = sum.add_mod(V::load(term.add(at)), modulus);
                }
                sum.store(to.add(at));
            }
        }
    }
}

/// The cup and most of the cap in one loop. They touch different words of `both`, since capping
/// what a cup made closes a loop. With `KEEP`, `none` gains what `capped` held before.
#[inline(always)]
unsafe fn join<V: Vector, const KEEP: bool>(
    none: *mut u8,
    both: *mut u8,
    capped: *mut u8,
    strands: &Strands,
    modulus: V,
    ahead: &mut Lookahead,
) {
    let words = V::BYTES / QUAD_BYTES;
    for (line, record) in strands.records.iter().enumerate() {
        ahead.tick();
        ahead.tick();
        for part in 0..WORDS_PER_VECTOR / words {
            let at = line * LINE_BYTES + part * V::BYTES;
            // SAFETY: there is a record for each line of the short slots, and its offsets lie in
            // the long slot.
            unsafe {
                let long = |offsets: [u32; WORDS_PER_VECTOR]| {
                    move |quad: usize| both.add(offsets[part * words + quad] as usize)
                };
                let (cup, first, second) = (long(record.cup), long(record.caps[0]), long(record.caps[1]));
                let cap = V::load_quads(|q| first(q)).add_mod(V::load_quads(|q| second(q)), modulus);
                let open = V::load(none.add(at));
                V::load_quads(|q| cup(q)).add_mod(open, modulus).store_quads(cup);
                if KEEP {
                    open.add_mod(V::load(capped.add(at)), modulus).store(none.add(at));
                }
                cap.store(capped.add(at));
            }
        }
    }
}

#[inline(always)]
unsafe fn add_more_caps<Q: Vector>(capped: *mut u8, both: *mut u8, strands: &Strands, modulus: u64) {
    for &(short, long) in &strands.more_caps {
        // SAFETY: the offsets lie within the two slots.
        unsafe {
            let (to, from) = (capped.add(short as usize), both.add(long as usize));
            Q::load(to).add_mod(Q::load(from), Q::splat(modulus)).store(to);
        }
    }
}
