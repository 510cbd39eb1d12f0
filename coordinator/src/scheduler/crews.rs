//! Chooses the workers for a job.
//!
//! A gang stays together where it can. A bad node then spoils only one gang's residues, and the
//! others' hold together.

use std::collections::BTreeSet;
use std::time::Duration;

use sawmill_problem::{Offer, Planner, Recipe};

use super::{AttemptId, JobId, RunId, Scheduler, Time, Worker, WorkerId};

/// How long the members of a gang wait for the last of them to come free.
const PATIENCE_WITH_A_MATE: Duration = Duration::from_secs(10);

type Pool<'a> = [(&'a WorkerId, &'a Worker)];

/// The workers chosen for a job, each with the weight of its share.
pub(super) struct Crew {
    pub members: Vec<(WorkerId, u64)>,
    pub streams: u32,
}

/// Whom a job keeps away from.
#[derive(Clone, Copy)]
struct Scruples<'a> {
    /// Hosts and workers.
    avoided: &'a BTreeSet<String>,
    /// These may still work alone.
    cut_off: &'a BTreeSet<WorkerId>,
}

impl Scheduler {
    /// For each worker that is still letting go of an attempt: its gang, and until when that waits.
    pub(super) fn stragglers(&self) -> Vec<(AttemptId, Time)> {
        let mut stragglers = Vec::new();
        for worker in
            self.workers.values().filter(|worker| worker.is_present() && !worker.is_silent(self.now))
        {
            let Some(gang) = worker.assigned.filter(|gang| !self.attempts.contains_key(gang)) else {
                continue;
            };
            let until = worker.released_at + PATIENCE_WITH_A_MATE;
            if until > self.now {
                stragglers.push((gang, until));
            }
        }
        stragglers
    }

    /// A job goes to workers that it has a reason to avoid only if the rest of the cluster could
    /// never do it. So one bad node cannot use up its retries.
    pub(super) fn find_crew(
        &self,
        id: JobId,
        cut_off: &BTreeSet<WorkerId>,
        unready_gangs: &BTreeSet<AttemptId>,
    ) -> Option<Crew> {
        let is_ready = |worker: &Worker| worker.is_free() && !unready_gangs.contains(&worker.last_gang);
        let job = &self.job(id).record;
        let suspected = &job.avoids | &self.runs[&id.run].record.suspects;
        let suspected_or_failed = &suspected | &job.failed_on;
        let (no_names, no_workers) = (BTreeSet::new(), BTreeSet::new());
        for scruples in [
            Scruples { avoided: &suspected_or_failed, cut_off },
            Scruples { avoided: &suspected, cut_off },
            Scruples { avoided: &job.avoids, cut_off },
            // A test of a suspect is no use with the suspect in it, so a broken link is tried again.
            Scruples { avoided: &job.avoids, cut_off: &no_workers },
            Scruples { avoided: &no_names, cut_off: &no_workers },
        ] {
            if let Some(crew) = self.seat(id.run, job.recipe, scruples, is_ready, reunited_crew) {
                return Some(crew);
            }
            if self.seat(id.run, job.recipe, scruples, Worker::is_present, smallest_crew).is_some() {
                return None;
            }
        }
        None
    }

    /// Whether the cluster could do such a job without these hosts and workers.
    pub(super) fn can_avoid(&self, run: RunId, recipe: Recipe, avoided: &[String]) -> bool {
        let avoided = avoided.iter().cloned().collect();
        let scruples = Scruples { avoided: &avoided, cut_off: &BTreeSet::new() };
        self.seat(run, recipe, scruples, Worker::is_present, smallest_crew).is_some()
    }

    fn seat(
        &self,
        run: RunId,
        recipe: Recipe,
        scruples: Scruples,
        is_at_hand: impl Fn(&Worker) -> bool,
        choose: fn(&Planner, Recipe, &Pool) -> Option<Crew>,
    ) -> Option<Crew> {
        let planner = &self.runs[&run].planner;
        let needed = planner.features(recipe);
        let mut pool: Vec<(&WorkerId, &Worker)> = Vec::new();
        for (id, worker) in &self.workers {
            if is_at_hand(worker) && worker.features.cover(needed) && !worker.is_among(scruples.avoided) {
                pool.push((id, worker));
            }
        }
        pool.sort_by_key(|(_, worker)| std::cmp::Reverse(worker.hello.threads));
        let crew = choose(planner, recipe, &pool)?;
        if crew.members.len() == 1 || crew.members.iter().all(|(id, _)| !scruples.cut_off.contains(id)) {
            return Some(crew);
        }
        pool.retain(|(id, _)| !scruples.cut_off.contains(id));
        choose(planner, recipe, &pool)
    }
}

/// The smallest gang, or an earlier one that is as small and has as many threads.
fn reunited_crew(planner: &Planner, recipe: Recipe, pool: &Pool) -> Option<Crew> {
    let crew = smallest_crew(planner, recipe, pool)?;
    let chosen: BTreeSet<&WorkerId> = crew.members.iter().map(|(id, _)| id).collect();
    let chosen: Vec<_> = pool.iter().copied().filter(|(id, _)| chosen.contains(id)).collect();
    let gangs: BTreeSet<AttemptId> = chosen.iter().map(|(_, worker)| worker.last_gang).collect();
    if gangs.len() == 1 {
        return Some(crew);
    }
    let threads = |gang: &Pool| gang.iter().map(|(_, worker)| u64::from(worker.hello.threads)).sum::<u64>();
    for gang in gangs {
        let mates: Vec<_> = pool.iter().copied().filter(|(_, worker)| worker.last_gang == gang).collect();
        if mates.len() == chosen.len()
            && threads(&mates) >= threads(&chosen)
            && let Some(reunited) = smallest_crew(planner, recipe, &mates)
        {
            return Some(reunited);
        }
    }
    Some(crew)
}

fn smallest_crew(planner: &Planner, recipe: Recipe, pool: &Pool) -> Option<Crew> {
    let offers: Vec<Offer> = pool.iter().map(|(_, worker)| worker.offer()).collect();
    let seating = planner.seat(recipe, &offers).ok()?;
    let members = seating.members.iter().map(|&(place, weight)| (pool[place].0.clone(), weight));
    Some(Crew { members: members.collect(), streams: seating.streams })
}
