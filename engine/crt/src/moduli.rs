//! Prime moduli, largest first.

use num_bigint::BigUint;

/// Smaller primes carry too few bits to be worth a job, and some methods divide by them.
const SMALLEST: u64 = 101;

/// Exact for every `u64`.
pub fn is_prime(number: u64) -> bool {
    primal_check::miller_rabin(number)
}

/// The largest usable prime below `previous`.
pub fn next_modulus(previous: u64) -> Option<u64> {
    (SMALLEST..previous).rev().find(|&number| is_prime(number))
}

/// The fewest primes up to `largest` that cover `bound` with one to spare, if there are enough.
pub fn choose_moduli(bound: &BigUint, largest: u64) -> Option<Vec<u64>> {
    let mut moduli = vec![next_modulus(largest.saturating_add(1))?];
    let mut product = BigUint::from(1u8);
    while product <= *bound {
        let modulus = next_modulus(moduli[moduli.len() - 1])?;
        product *= modulus;
        moduli.push(modulus);
    }
    Some(moduli)
}
