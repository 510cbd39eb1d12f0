//! Those whose residues a search leaves out, singly and in groups.

use std::collections::BTreeMap;

use itertools::Itertools;
use sawmill_crt::Combined;

use super::search::Search;

/// Authors that touched the very same residues, so that nothing can tell them apart. Or a group of such.
pub(super) struct Suspect {
    pub names: Vec<String>,
    pub is_group: bool,
    /// By witness.
    pub touched: Vec<bool>,
    /// All the other residues.
    pub rest: Combined,
}

/// Those that are not part of another, as a worker is of its host.
pub(super) fn outermost(suspects: &[Suspect]) -> Vec<&Suspect> {
    let is_inside = |inner: &Suspect, outer: &Suspect| {
        inner.touched != outer.touched
            && inner.touched.iter().zip(&outer.touched).all(|(inner, outer)| inner <= outer)
    };
    suspects.iter().filter(|suspect| !suspects.iter().any(|other| is_inside(suspect, other))).collect()
}

impl Search<'_> {
    pub(super) fn suspects(&self) -> Vec<Suspect> {
        let mut touched_by: BTreeMap<&String, Vec<bool>> = BTreeMap::new();
        for (index, witness) in self.witnesses.iter().enumerate() {
            for author in witness.authors {
                touched_by.entry(author).or_insert_with(|| vec![false; self.witnesses.len()])[index] = true;
            }
        }
        let mut alike: BTreeMap<Vec<bool>, Vec<String>> = BTreeMap::new();
        for (author, touched) in touched_by {
            alike.entry(touched).or_default().push(author.clone());
        }
        let mut suspects = Vec::new();
        for (touched, names) in alike {
            suspects.push(Suspect { names, is_group: false, rest: self.rest(&touched), touched });
        }
        suspects
    }

    pub(super) fn group(&self, members: &[&Suspect]) -> Suspect {
        let is_touched = |witness: usize| members.iter().any(|member| member.touched[witness]);
        let touched: Vec<bool> = (0..self.witnesses.len()).map(is_touched).collect();
        let names = members.iter().flat_map(|member| member.names.clone()).collect();
        Suspect { names, is_group: true, rest: self.rest(&touched), touched }
    }

    /// Every group of `size` suspects, unless there are more than `most`.
    pub(super) fn groups_of(&self, suspects: &[&Suspect], size: usize, most: usize) -> Option<Vec<Suspect>> {
        let groups: Vec<_> = suspects.iter().copied().combinations(size).take(most + 1).collect();
        (groups.len() <= most).then(|| groups.iter().map(|members| self.group(members)).collect())
    }

    fn rest(&self, touched: &[bool]) -> Combined {
        let own = self.witnesses.iter().zip(touched).filter(|(_, touched)| **touched);
        self.combined.without(own.map(|(witness, _)| witness.residue.modulus))
    }
}
