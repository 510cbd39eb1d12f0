//! What the problems that are solved modulus by modulus have in common.

use num_bigint::BigUint;
use sawmill_crt::{CrtError, Residue, choose_moduli, find_wrong, next_modulus, rebuild};
use sawmill_grid::WordSize;

use crate::{Answer, InputError, Part, Task, Verdict};

/// It takes about two more residues to single out each wrong one.
const EXTRA_MODULI: usize = 2;

pub(crate) fn check_modulus(modulus: Option<u64>) -> Result<(), InputError> {
    match modulus {
        Some(modulus) if !(2..=WordSize::Bits64.max_modulus()).contains(&modulus) => {
            Err(InputError(format!("the modulus must be from 2 to 2^63 - 1, not {modulus}")))
        }
        _ => Ok(()),
    }
}

/// One task a prime, check modulus included. None if the word has too few primes.
pub(crate) fn tasks(bound: &BigUint, bits: WordSize) -> Option<Vec<Task>> {
    let moduli = choose_moduli(bound, bits.max_modulus())?;
    Some(moduli.into_iter().map(|modulus| Task::Residue { modulus, bits }).collect())
}

pub(crate) fn read(task: Task, part: &Part) -> Option<Residue> {
    let residue = Residue { modulus: task.modulus()?, value: part.residue()? };
    (residue.value < residue.modulus).then_some(residue)
}

/// Whether a part can be a residue for this task, in a problem that may ask for one `modulus`.
pub(crate) fn accepts(modulus: Option<u64>, task: Task, part: &Part) -> bool {
    read(task, part).is_some_and(|residue| modulus.is_none_or(|asked| asked == residue.modulus))
}

/// Without a bound, the one residue is itself the answer.
pub(crate) fn combine(jobs: &[(Task, Option<&Part>)], bound: impl FnOnce() -> Option<BigUint>) -> Verdict {
    let residues: Option<Vec<Residue>> = jobs.iter().map(|&(task, part)| read(task, part?)).collect();
    let (Some(residues), Some(&(Task::Residue { modulus: smallest, bits }, _))) = (residues, jobs.last())
    else {
        return Verdict::Pending;
    };
    let Some(bound) = bound() else { return Verdict::Done(Answer::of(residues[0].value)) };
    match rebuild(&residues, &bound) {
        Ok(count) => return Verdict::Done(Answer::of(count)),
        Err(CrtError::Disagree) => {}
        Err(error) => return Verdict::Fail(error.to_string()),
    }
    if let Some(wrong) = find_wrong(&residues, &bound) {
        return Verdict::Redo(wrong);
    }
    let more = std::iter::successors(next_modulus(smallest), |&modulus| next_modulus(modulus));
    let more: Vec<Task> = more.take(EXTRA_MODULI).map(|modulus| Task::Residue { modulus, bits }).collect();
    let needed = bound.bits() as usize / (bits.bits() as usize - 1) + 2;
    if more.is_empty() || jobs.len() >= 4 * needed + 8 {
        let count = jobs.len();
        return Verdict::Fail(format!(
            "{count} residues contradict each other, and too many are wrong to tell which"
        ));
    }
    Verdict::Extend(more)
}
