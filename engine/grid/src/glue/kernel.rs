//! Glues several pairs of fibres at once, one pair in each lane.

use num_integer::Integer;

use super::basis::{Basis, Change, Terms};
use crate::simd::transpose::{MAX_LANES, transpose};
use crate::simd::{Kernel, LINE_BYTES, QUAD_BYTES, Vector};

/// To run it, every fibre must have one counter for each word of the basis, and `scratch` room for
/// two vectors a word: of a whole cache line each, or of a quad if `narrow`.
pub(super) struct GlueTile<'a> {
    pub basis: &'a Basis,
    /// Top and bottom.
    pub fibres: &'a [[&'a [u8]; 2]],
    /// The inverse of each of the basis's divisors, in order.
    pub weights: &'a [u64],
    pub modulus: u64,
    pub scratch: *mut u8,
    pub narrow: bool,
}

impl Kernel for GlueTile<'_> {
    /// The sum over all the pairs, not reduced.
    type Output = u128;

    #[inline(always)]
    unsafe fn run<V: Vector>(self) -> u128 {
        // SAFETY: the caller's promise is passed on.
        unsafe { if self.narrow { self.glue::<V::Quad>() } else { self.glue::<V>() } }
    }
}

impl GlueTile<'_> {
    /// A word's top vector and its bottom vector lie side by side, and change together.
    #[inline(always)]
    unsafe fn glue<V: Vector>(&self) -> u128 {
        let (basis, modulus) = (self.basis, u128::from(self.modulus));
        let mut sum = 0;
        for fibres in self.fibres.chunks(V::BYTES / V::COUNTER_BYTES) {
            // SAFETY: places are below the number of words, for which the caller has made room.
            unsafe {
                for (side, order) in [&basis.top_order, &basis.bottom_order].into_iter().enumerate() {
                    for (quad, fibres) in fibres.chunks(V::LANES).enumerate() {
                        let fibre =
                            |lane: usize| fibres[lane.min(fibres.len() - 1)][side].as_ptr().cast_mut();
                        let lanes: [*mut u8; MAX_LANES] = std::array::from_fn(fibre);
                        let start = self.scratch.add(side * V::BYTES + quad * QUAD_BYTES);
                        let place = |word: usize| at::<V>(start, *order.get_unchecked(word));
                        transpose::<V, true>(lanes, order.len(), place, |_| {});
                    }
                }
                change::<V>(&basis.change, self.scratch, V::splat(self.modulus));
                for (partners, &weight) in basis.partners.values().zip(self.weights) {
                    sum += dot::<V>(self.scratch, partners, fibres.len(), modulus) * u128::from(weight)
                        % modulus;
                }
            }
        }
        sum
    }
}

#[inline(always)]
fn at<V: Vector>(tile: *mut u8, place: u32) -> *mut u8 {
    tile.wrapping_add(place as usize * 2 * V::BYTES)
}

/// Depth first, so that a block which fits in the cache stays there until it is done.
#[inline(always)]
unsafe fn change<V: Vector>(whole: &Change, tile: *mut u8, modulus: V) {
    let mut stack = vec![(whole, tile)];
    while let Some((change, tile)) = stack.pop() {
        for level in &change.levels {
            // SAFETY: a change stays within its block, and its block within the tile.
            unsafe {
                add_terms(&level.before, tile, modulus);
                for (places, factor) in &level.scaled {
                    for vector in 2 * places.start as usize..2 * places.end as usize {
                        let value = V::load(tile.add(vector * V::BYTES));
                        let mut product = value.add_mod(value, modulus);
                        for _ in 2..*factor {
                            product = product.add_mod(value, modulus);
                        }
                        product.store(tile.add(vector * V::BYTES));
                    }
                }
                add_terms(&level.after, tile, modulus);
            }
        }
        stack.extend(change.parts.iter().map(|(offset, part)| (&**part, at::<V>(tile, *offset as u32))));
    }
}

#[inline(always)]
unsafe fn add_terms<V: Vector>(terms: &Terms, tile: *mut u8, modulus: V) {
    for (list, negative) in [(&terms.plus, false), (&terms.minus, true)] {
        for &(to, from) in list {
            for side in [0, V::BYTES] {
                // SAFETY: the caller vouches for the places.
                unsafe {
                    let (to, term) = (at::<V>(tile, to).add(side), V::load(at::<V>(tile, from).add(side)));
                    let old = V::load(to);
                    (if negative { old.sub_mod(term, modulus) } else { old.add_mod(term, modulus) })
                        .store(to);
                }
            }
        }
    }
}

/// The sum of top times bottom over `partners` and the first `used` lanes, reduced.
#[inline(always)]
unsafe fn dot<V: Vector>(tile: *mut u8, partners: &[(u32, u32)], used: usize, modulus: u128) -> u128 {
    // Products are summed in two halves, so that nothing is reduced inside the loop.
    macro_rules! sum_of_products {
        ($counter:ty, $wide:ty, $half:expr) => {{
            const MOST: usize = LINE_BYTES / size_of::<$counter>();
            let (mut low, mut high) = ([0 as $wide; MOST], [0 as $wide; MOST]);
            for &(top, bottom) in partners {
                let top = at::<V>(tile, top).cast::<$counter>();
                let bottom = at::<V>(tile, bottom).wrapping_add(V::BYTES).cast::<$counter>();
                for lane in 0..V::BYTES / size_of::<$counter>() {
                    // SAFETY: the caller vouches for the places, and scratch memory is aligned.
                    let product = unsafe { <$wide>::from(*top.add(lane)) * <$wide>::from(*bottom.add(lane)) };
                    low[lane] = low[lane].wrapping_add(product);
                    high[lane] = high[lane].wrapping_add(product >> $half);
                }
            }
            let total = |of: &dyn Fn(usize) -> $wide| (0..used).map(|lane| of(lane) as u128).sum::<u128>();
            let (low, high) =
                (total(&|lane| low[lane].wrapping_sub(high[lane] << $half)), total(&|lane| high[lane]));
            (((high % modulus) << $half) + low) % modulus
        }};
    }
    match V::COUNTER_BYTES {
        2 => sum_of_products!(u16, u64, 32),
        4 => sum_of_products!(u32, u64, 32),
        _ => sum_of_products!(u64, u128, 64),
    }
}

/// The inverse of `value`, which must be coprime to the modulus.
pub(super) fn inverse(value: i64, modulus: u64) -> u64 {
    let modulus = i128::from(modulus);
    i128::from(value).rem_euclid(modulus).extended_gcd(&modulus).x.rem_euclid(modulus) as u64
}
