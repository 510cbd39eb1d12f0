//! A set of vertices in a few machine words.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, Sub};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Bits<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Bits<WORDS> {
    pub(super) const EMPTY: Self = Self([0; WORDS]);

    pub(super) fn of(vertices: impl IntoIterator<Item = u32>) -> Self {
        vertices.into_iter().fold(Self::EMPTY, Self::with)
    }

    pub(super) fn with(mut self, vertex: u32) -> Self {
        self.0[vertex as usize / 64 % WORDS] |= 1 << (vertex % 64);
        self
    }

    pub(super) fn without(mut self, vertex: u32) -> Self {
        self.0[vertex as usize / 64 % WORDS] &= !(1 << (vertex % 64));
        self
    }

    pub(super) fn contains(&self, vertex: u32) -> bool {
        self.0[vertex as usize / 64 % WORDS] >> (vertex % 64) & 1 == 1
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// In rising order.
    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = u32> {
        let (mut index, mut word) = (0, self.0[0]);
        std::iter::from_fn(move || {
            while word == 0 {
                index += 1;
                word = *self.0.get(index)?;
            }
            let bit = word.trailing_zeros();
            word &= word - 1;
            Some(index as u32 * 64 + bit)
        })
    }
}

macro_rules! word_by_word {
    ($name:ident, $method:ident, $combine:expr) => {
        impl<const WORDS: usize> $name for Bits<WORDS> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(from_fn(|index| $combine(self.0[index], other.0[index])))
            }
        }
    };
}

word_by_word!(BitAnd, bitand, |a, b| a & b);
word_by_word!(BitOr, bitor, |a, b| a | b);
word_by_word!(Sub, sub, |a: u64, b: u64| a & !b);
