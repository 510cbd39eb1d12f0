//! Moves counters between a few fibres and quads that hold one word of each.
//!
//! Nothing outside a fibre is read or written, as its neighbours belong to other threads: the last
//! block overlaps the one before it, and short fibres go by narrower vectors or by single counters.

use super::{QUAD_BYTES, Vector};

/// The most groups that a quad holds.
pub(crate) const MAX_LANES: usize = 8;

/// One fibre for each lane.
pub(crate) type Lanes = [*mut u8; MAX_LANES];

/// Transposes each column of quads, by repeated perfect shuffles.
#[inline(always)]
unsafe fn transposed<V: Vector>(mut rows: [V; MAX_LANES]) -> [V; MAX_LANES] {
    for _ in 0..V::LANES.ilog2() {
        let before = rows;
        for i in 0..V::LANES / 2 {
            // SAFETY: the caller's promise is passed on.
            (rows[2 * i], rows[2 * i + 1]) = unsafe { before[i].zip(before[i + V::LANES / 2]) };
        }
    }
    rows
}

/// Moves every whole or overlapping block, in the direction that `INWARD` says.
#[inline(always)]
unsafe fn move_blocks<V: Vector, const INWARD: bool>(
    fibres: Lanes,
    length: usize,
    quad: &impl Fn(usize) -> *mut u8,
    each_block: &mut impl FnMut(usize),
) {
    let block = V::BYTES / V::COUNTER_BYTES;
    let mut next = 0;
    while next < length {
        let word = next.min(length - block);
        next += block;
        each_block(V::BYTES * V::LANES);
        // SAFETY: words `word..word + block` lie within `length`, which the caller vouches for.
        unsafe {
            let mut rows = [V::splat(0); MAX_LANES];
            for (i, row) in rows.iter_mut().enumerate().take(V::LANES) {
                *row = if INWARD {
                    V::load(fibres[i].add(word * V::COUNTER_BYTES))
                } else {
                    V::load_quads(|q| quad(word + q * V::LANES + i))
                };
            }
            let rows = transposed(rows);
            for (i, row) in rows.iter().enumerate().take(V::LANES) {
                if INWARD {
                    row.store_quads(|q| quad(word + q * V::LANES + i));
                } else {
                    row.store(fibres[i].add(word * V::COUNTER_BYTES));
                }
            }
        }
    }
}

/// Copies `length` words from the fibres to `quad(word)` if `INWARD`, and back if not.
/// `each_block` is told of the bytes as they go.
///
/// # Safety
/// The processor has `V`'s instructions, the first `V::LANES` fibres are valid for `length`
/// counters, and `quad` gives 16 valid bytes for each word.
#[inline(always)]
pub(crate) unsafe fn transpose<V: Vector, const INWARD: bool>(
    fibres: Lanes,
    length: usize,
    quad: impl Fn(usize) -> *mut u8,
    mut each_block: impl FnMut(usize),
) {
    // SAFETY: the caller's promise is passed on, with at least one block's length where needed.
    unsafe {
        if length * V::COUNTER_BYTES >= V::BYTES {
            return move_blocks::<V, INWARD>(fibres, length, &quad, &mut each_block);
        }
        each_block(V::BYTES * V::LANES);
        if length * V::COUNTER_BYTES >= QUAD_BYTES {
            return move_blocks::<V::Quad, INWARD>(fibres, length, &quad, &mut |_| {});
        }
        for word in 0..length {
            for (lane, fibre) in fibres.iter().enumerate().take(V::LANES) {
                let in_fibre = fibre.add(word * V::COUNTER_BYTES);
                let in_quad = quad(word).add(lane * V::COUNTER_BYTES);
                let (from, to) = if INWARD { (in_fibre, in_quad) } else { (in_quad, in_fibre) };
                to.copy_from_nonoverlapping(from, V::COUNTER_BYTES);
            }
        }
    }
}
