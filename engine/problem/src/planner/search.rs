//! Finds the wrong residues among some that disagree.
//!
//! A few wrong ones are found by arithmetic, whoever gave them. A worker that is always wrong gives
//! too many for that. It is found by leaving out each suspect's residues in turn, once the others
//! have computed enough to do without them. Several such workers are found by leaving out every two
//! suspects, every three, and so on.
//!
//! A faulty worker may also miscount alike for every modulus, so that its residues agree on a
//! wrong count. A count that rests on one suspect alone, or on no more than half of them, is
//! therefore not believed while the other workers could still put it to the test.

use std::collections::BTreeSet;

use num_bigint::BigUint;
use sawmill_crt::{Combined, Coverage, CrtError, Residue, SPARE_BITS, find_wrong, reduce};

use super::suspects::{Suspect, outermost};

/// It takes about two more residues to single out each wrong one by arithmetic.
const PER_WRONG_RESIDUE: usize = 2;
/// With more residues than this the arithmetic takes seconds, so it waits for the end of a round.
const QUICK_RESIDUES: usize = 500;
/// It covers every group of 8 suspects, and every pair of 23. Among more, a few bad ones give so
/// small a share of the residues that arithmetic finds them.
const MOST_GROUPS: usize = 256;

pub(super) struct Witness<'a> {
    pub job: usize,
    pub residue: Residue,
    pub authors: &'a [String],
    pub is_distrusted: bool,
}

pub(super) enum Outcome {
    /// The jobs whose residues are wrong.
    Wrong(Vec<usize>),
    /// One further residue for each entry, from workers other than these.
    Ask(Vec<Vec<String>>),
    Wait,
    Tie(String),
}

pub(super) struct Search<'a> {
    pub witnesses: &'a [Witness<'a>],
    /// Of all the witnesses.
    pub combined: &'a Combined,
    pub bound: &'a BigUint,
    /// About the size of any further modulus.
    pub largest: u64,
    pub can_avoid: &'a dyn Fn(&[String]) -> bool,
}

impl Search<'_> {
    /// `is_idle` means that no further residue is on its way.
    pub(super) fn run(&self, is_idle: bool) -> Outcome {
        let suspects = self.suspects();
        // Each suspect is tried after each residue.
        let search_bits = bits_for(suspects.len() * self.witnesses.len());
        let mut counts = self.counts_without(&suspects, search_bits);
        let has_time = is_idle || self.witnesses.len() <= QUICK_RESIDUES;
        if has_time {
            counts.extend(self.count_by_arithmetic());
        }
        let (parties, mut groups) = (outermost(&suspects), Vec::new());
        if has_time && counts.is_empty() {
            (groups, counts) = self.smallest_groups_that_leave_a_count(&parties);
        }
        let mut rival_counts = BTreeSet::new();
        for count in &counts {
            let rivals = self.rival_groups(&parties, count);
            let stands_without_group = |group| self.stands_without(group, count, self.group_search_bits());
            if suspects.iter().all(|suspect| self.stands_without(suspect, count, search_bits))
                && groups.iter().chain(&rivals).all(stands_without_group)
            {
                let wrong = self.witnesses.iter().filter(|witness| !agrees(witness, count));
                return Outcome::Wrong(wrong.map(|witness| witness.job).collect());
            }
            rival_counts.extend(self.counts_without(&rivals, self.group_search_bits()));
        }
        counts.extend(rival_counts);
        if !is_idle {
            return Outcome::Wait;
        }
        let tests = self.tests_of(&suspects, search_bits);
        if self.has_had_a_first_round() && !tests.is_empty() {
            return Outcome::Ask(tests);
        }
        // Draining one side is the operator's way to settle a tie.
        counts.retain(|count| {
            is_supported(count, self.witnesses.iter().filter(|witness| !witness.is_distrusted))
        });
        if counts.len() > 1 {
            return Outcome::Tie(self.describe_tie(&counts));
        }
        // With a job for everyone, the workers that happen to be seated first do not get them all.
        let everyone = if self.has_had_a_first_round() { parties.len() } else { 0 };
        Outcome::Ask(vec![Vec::new(); everyone.max(PER_WRONG_RESIDUE)])
    }

    fn counts_without(&self, suspects: &[Suspect], search_bits: u64) -> BTreeSet<BigUint> {
        let confirmed = |suspect: &Suspect| suspect.rest.confirm(self.bound, search_bits).ok().cloned();
        suspects.iter().filter_map(confirmed).collect()
    }

    fn group_search_bits(&self) -> u64 {
        bits_for(MOST_GROUPS * self.witnesses.len())
    }

    /// All the groups of the first size at which leaving one out gives a count, and those counts.
    fn smallest_groups_that_leave_a_count(&self, suspects: &[&Suspect]) -> (Vec<Suspect>, BTreeSet<BigUint>) {
        let mut tries_left = MOST_GROUPS;
        for size in 2..suspects.len() {
            let Some(groups) = self.groups_of(suspects, size, tries_left) else { break };
            let counts = self.counts_without(&groups, self.group_search_bits());
            if !counts.is_empty() {
                return (groups, counts);
            }
            tries_left -= groups.len();
        }
        Default::default()
    }

    /// If half the suspects or more dissent from `count`, any other group of as many may be the bad one.
    fn rival_groups(&self, suspects: &[&Suspect], count: &BigUint) -> Vec<Suspect> {
        let agreeing: Vec<bool> = self.witnesses.iter().map(|witness| agrees(witness, count)).collect();
        // The mates of one bad worker only seem to dissent.
        let explains_all = |suspect: &&Suspect| {
            agreeing.iter().zip(&suspect.touched).all(|(&agrees, &touched)| agrees || touched)
        };
        if suspects.iter().any(explains_all) {
            return Vec::new();
        }
        let backs_it = |suspect: &&Suspect| {
            let own = || agreeing.iter().zip(&suspect.touched).filter(|(_, touched)| **touched);
            2 * own().filter(|(agrees, _)| **agrees).count() >= own().count()
        };
        let backers: Vec<&Suspect> = suspects.iter().copied().filter(backs_it).collect();
        let dissenters = suspects.len() - backers.len();
        if dissenters < backers.len() || backers.is_empty() {
            return Vec::new();
        }
        self.groups_of(suspects, dissenters, MOST_GROUPS).unwrap_or_else(|| vec![self.group(&backers)])
    }

    fn count_by_arithmetic(&self) -> Option<BigUint> {
        let residues: Vec<Residue> = self.witnesses.iter().map(|witness| witness.residue).collect();
        let wrong = find_wrong(&residues, self.bound)?;
        // It amounts to trying every set of that many, after each residue.
        let search_bits = (wrong.len() as u64 + 1) * bits_for(residues.len());
        let right = self.combined.without(wrong.iter().map(|&index| residues[index].modulus));
        right.confirm(self.bound, search_bits).ok().cloned()
    }

    /// Whether it is safe to say that this suspect has not made `count` up.
    fn stands_without(&self, suspect: &Suspect, count: &BigUint, search_bits: u64) -> bool {
        let others = || self.witnesses.iter().zip(&suspect.touched).filter(|(_, touched)| !**touched);
        if is_supported(count, others().map(|(witness, _)| witness)) {
            return true;
        }
        match suspect.rest.confirm(self.bound, search_bits) {
            // The others have no count of their own to set against it.
            Err(CrtError::Disagree) if suspect.rest.coverage().suffices(self.bound, 0) => true,
            Err(_) if suspect.is_group => !(self.can_avoid)(&suspect.names),
            Err(_) => self.avoidable(suspect).is_empty(),
            Ok(_) => others().all(|(witness, _)| witness.is_distrusted),
        }
    }

    /// As many of a suspect's names as the cluster can do without at once. A gang with one spare
    /// worker is thus tested member by member.
    fn avoidable(&self, suspect: &Suspect) -> Vec<String> {
        if (self.can_avoid)(&suspect.names) {
            return suspect.names.clone();
        }
        let mut names = Vec::new();
        for name in &suspect.names {
            names.push(name.clone());
            if !(self.can_avoid)(&names) {
                names.pop();
            }
        }
        names
    }

    /// One wrong residue is the usual case, and costs far less to find than a bad worker.
    fn has_had_a_first_round(&self) -> bool {
        let earlier = &self.witnesses[..self.witnesses.len().saturating_sub(PER_WRONG_RESIDUE)];
        Coverage::of(earlier.iter().map(|witness| witness.residue.modulus)).suffices(self.bound, 0)
    }

    /// The residues that it takes to do without each suspect that has not been tested yet.
    fn tests_of(&self, suspects: &[Suspect], search_bits: u64) -> Vec<Vec<String>> {
        let mut shortages = Vec::new();
        for suspect in suspects {
            let (mut coverage, mut missing) = (suspect.rest.coverage().clone(), 0usize);
            while !coverage.suffices(self.bound, search_bits) {
                coverage.add(self.largest);
                missing += 1;
            }
            if missing == 0 {
                continue;
            }
            let names = self.avoidable(suspect);
            if !names.is_empty() {
                shortages.push((names, missing));
            }
        }
        // A further residue helps to test every suspect but its own authors.
        let sharers = shortages.len().saturating_sub(1).max(1);
        let mut tests = Vec::new();
        for (names, missing) in shortages {
            tests.extend(std::iter::repeat_n(names.clone(), missing.div_ceil(sharers)));
        }
        tests
    }

    fn describe_tie(&self, counts: &BTreeSet<BigUint>) -> String {
        let mut camps = Vec::new();
        for count in counts {
            let agreeing = self.witnesses.iter().filter(|witness| agrees(witness, count));
            let mut names: Vec<&str> =
                agreeing.flat_map(|witness| witness.authors).map(String::as_str).collect();
            names.sort_unstable();
            names.dedup();
            camps.push(names.join(", "));
        }
        format!(
            "the residues of {} each agree on a count of their own: run a small grid on each to see which is wrong, and `sawmill drain` it",
            camps.join(" and those of ")
        )
    }
}

fn agrees(witness: &Witness, count: &BigUint) -> bool {
    reduce(count, witness.residue.modulus) == witness.residue.value
}

/// Whether too many of these agree with `count` for it to be chance.
fn is_supported<'a>(count: &BigUint, witnesses: impl Iterator<Item = &'a Witness<'a>>) -> bool {
    let support = witnesses.filter(|witness| agrees(witness, count));
    Coverage::of(support.map(|witness| witness.residue.modulus)).spare_bits(&BigUint::ZERO) >= SPARE_BITS
}

/// The bits that so many tries use up.
fn bits_for(tries: usize) -> u64 {
    tries.next_power_of_two().ilog2().into()
}
