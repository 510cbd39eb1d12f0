//! Finds the smallest gang that holds a table, and each member's share of it.

use std::cmp::Reverse;

use sawmill_grid::{Sizing, WordSize};

use super::GridProblem;
use crate::{Offer, Seating, Shortfall, bytes};

/// Keeps a worker's open connections, and their buffers, within bounds.
const MOST_CONNECTIONS: usize = 256;

pub(super) struct Seater {
    pub sizing: Sizing,
    word: WordSize,
    slices: Option<usize>,
}

impl Seater {
    pub(super) fn new(problem: &GridProblem, word: WordSize) -> Self {
        Self { sizing: Sizing::new(problem.grid), word, slices: problem.slices.map(|slices| slices as usize) }
    }

    /// What a member of a gang of `size` needs beside its slice.
    pub(super) fn overhead(&self, offer: Offer, size: usize, streams: usize) -> u64 {
        self.sizing.overhead_bytes(offer.threads as usize, size - 1, streams)
    }

    pub(super) fn seat(&self, offers: &[Offer]) -> Result<Seating, Shortfall> {
        let table = self.sizing.table_bytes(self.word);
        let room = |offer: usize| offers[offer].memory.saturating_sub(self.overhead(offers[offer], 1, 0));
        if let Some(offer) =
            (0..offers.len()).find(|&offer| self.slices.unwrap_or(1) == 1 && room(offer) >= table)
        {
            return Ok(Seating::alone(offer));
        }
        let mut roomiest: Vec<usize> = (0..offers.len()).filter(|&offer| room(offer) > 0).collect();
        roomiest.sort_by_cached_key(|&offer| Reverse(room(offer)));
        let largest = self.slices.unwrap_or(GridProblem::MAX_SLICES as usize).min(roomiest.len());
        let sizes = self.slices.unwrap_or(2).max(2)..=largest;
        sizes
            .into_iter()
            .find_map(|size| self.share_out(offers, &roomiest[..size]))
            .ok_or_else(|| self.shortfall(offers))
    }

    /// Shares follow the cores where memory allows, so that members finish a pass together.
    fn share_out(&self, offers: &[Offer], gang: &[usize]) -> Option<Seating> {
        let threads: Vec<u64> = gang.iter().map(|&offer| u64::from(offers[offer].threads.max(1))).collect();
        let fewest = *threads.iter().min()? as usize;
        let streams = (fewest / 4).min(MOST_CONNECTIONS / (gang.len() - 1)).clamp(1, sawmill_grid::STREAMS);
        let room = |&offer: &usize| {
            offers[offer].memory.checked_sub(self.overhead(offers[offer], gang.len(), streams))
        };
        let rooms: Vec<u64> = gang.iter().map(room).collect::<Option<_>>()?;
        let all_room = rooms.iter().fold(0u64, |sum, &room| sum.saturating_add(room));
        if all_room < self.sizing.table_bytes(self.word)
            || *rooms.iter().max()? < self.sizing.least_largest_slice_bytes(self.word)
        {
            return None;
        }
        let all_threads: u64 = threads.iter().sum();
        let are_alike = gang.iter().all(|&offer| offers[offer] == offers[gang[0]]);
        (0..=if are_alike { 0 } else { 4u32 }).find_map(|towards_memory| {
            let blend = |(&threads, &room): (&u64, &u64)| {
                let (by_cores, by_memory) =
                    (threads as f64 / all_threads as f64, room as f64 / all_room as f64);
                let share = by_cores * f64::from(4 - towards_memory) + by_memory * f64::from(towards_memory);
                (share * 1e9) as u64 + 1
            };
            let weights: Vec<u64> = threads.iter().zip(&rooms).map(blend).collect();
            let fits = self
                .sizing
                .slice_bytes(self.word, &weights)
                .iter()
                .zip(&rooms)
                .all(|(slice, room)| slice <= room);
            fits.then(|| Seating {
                members: gang.iter().copied().zip(weights).collect(),
                streams: streams as u32,
            })
        })
    }

    /// As many gangs as these workers can form side by side: at least one.
    pub(super) fn gangs(&self, offers: &[Offer]) -> Result<Vec<Seating>, Shortfall> {
        let (mut free, mut gangs): (Vec<usize>, _) = ((0..offers.len()).collect(), Vec::new());
        loop {
            let mut gang = match self.seat(&free.iter().map(|&offer| offers[offer]).collect::<Vec<_>>()) {
                Ok(gang) => gang,
                Err(shortfall) => return if gangs.is_empty() { Err(shortfall) } else { Ok(gangs) },
            };
            gang.members.iter_mut().for_each(|(offer, _)| *offer = free[*offer]);
            free.retain(|offer| gang.members.iter().all(|(taken, _)| taken != offer));
            gangs.push(gang);
        }
    }

    fn shortfall(&self, offers: &[Offer]) -> Shortfall {
        let typical = offers.first().copied().unwrap_or(Offer { threads: 1, memory: 0 });
        let size = self.slices.unwrap_or(offers.len()).max(1);
        let table = bytes(self.sizing.table_bytes(self.word));
        let overhead = bytes(self.overhead(typical, size, usize::from(size > 1)));
        let gang = self
            .slices
            .filter(|&slices| slices > 1)
            .map_or(String::new(), |slices| format!(" on {slices} workers"));
        let offered = bytes(offers.iter().fold(0, |sum, offer| sum.saturating_add(offer.memory)));
        let there_is = match offers.len() {
            0 => "no worker is connected".to_owned(),
            1 => format!("1 worker offers {offered}"),
            workers => format!("{workers} workers offer {offered} in all"),
        };
        let bits = self.word.bits();
        Shortfall(format!(
            "needs {table}{gang} for the table at {bits} bits, and {overhead} more on each worker; {there_is}"
        ))
    }
}

#[cfg(test)]
mod tests {
    use sawmill_grid::{Grid, Kind};

    use super::*;
    use crate::Workload;

    const GB: u64 = 1_000_000_000;

    fn square(n: u64) -> GridProblem {
        GridProblem::exact(Grid::new(n, n, Kind::default()).unwrap())
    }

    fn shape(problem: GridProblem, offers: &[Offer]) -> (u32, usize, usize) {
        let (word, gangs) = problem.choose_word(offers).unwrap();
        (word.bits(), gangs[0].members.len(), gangs.len())
    }

    #[test]
    fn the_word_and_the_gang_follow_the_memory() {
        let node = |memory: u64| Offer { threads: 64, memory: memory * GB };
        assert_eq!(shape(square(26), &[node(1000); 3]), (32, 1, 3));
        assert_eq!(shape(square(26), &[node(512); 3]), (16, 1, 3));
        assert_eq!(shape(square(26), &[node(1000), node(512), node(512)]), (16, 1, 3));
        assert_eq!(shape(square(26), &[node(128); 8]), (16, 3, 2));
        assert_eq!(
            shape(GridProblem { bits: Some(WordSize::Bits32), ..square(26) }, &[node(128); 8]),
            (32, 6, 1)
        );
        assert_eq!(
            shape(
                GridProblem { slices: Some(3), ..square(12) },
                &[node(1); 7].map(|o| Offer { threads: 1, ..o })
            ),
            (32, 3, 2)
        );
    }

    #[test]
    fn unequal_workers_get_shares_that_fit() {
        let offers = [40, 200, 16, 170].map(|memory| Offer { threads: 32, memory: memory * GB });
        let seater = Seater::new(&square(26), WordSize::Bits16);
        let gang = seater.seat(&offers).unwrap();
        assert_eq!(gang.members.iter().map(|(offer, _)| *offer).collect::<Vec<_>>(), [1, 3, 0]);
        let weights: Vec<u64> = gang.members.iter().map(|(_, weight)| *weight).collect();
        for (&(offer, _), slice) in
            gang.members.iter().zip(seater.sizing.slice_bytes(WordSize::Bits16, &weights))
        {
            assert!(slice + seater.overhead(offers[offer], 3, gang.streams as usize) <= offers[offer].memory);
        }
    }

    #[test]
    fn a_shortfall_says_what_is_needed_and_what_there_is() {
        let problem = GridProblem { bits: Some(WordSize::Bits32), ..square(25) };
        let Shortfall(text) = problem.plan(&[Offer { threads: 8, memory: 64 * GB }; 2]).unwrap_err();
        assert!(text.contains("needs 255.9 GB") && text.contains("2 workers offer 128.0 GB"), "{text}");
    }
}
