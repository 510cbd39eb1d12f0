//! Drives the scheduler through seeded histories of crashes, partitions, duplicated and late
//! messages, lying workers and its own restarts, in virtual time.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use common::{COUNT, Disk, finished, hello, problem};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use sawmill_coordinator::scheduler::{Policy, Record, Scheduler};
use sawmill_proto::v1::{self, State, order, report::Phase};

const HISTORIES: u64 = 2000;
/// In ticks of a second. Faults end after the first, and every run must be done by the second.
const CHAOS: u64 = 60;
const LIMIT: u64 = 2000;

const POLICY: Policy = Policy {
    worker_timeout: Duration::from_secs(8),
    stall_timeout: Duration::from_secs(15),
    max_failures: 3,
    backoff: Duration::from_secs(1),
};

#[derive(Clone)]
enum Message {
    Report(v1::Report),
    Order(usize, v1::Order),
    Closed,
}

#[derive(Default)]
struct Node {
    /// Changes with each crash.
    life: u64,
    session: Option<u64>,
    sequence: u64,
    latest: u64,
    /// With the ticks of work left.
    job: Option<(v1::Assignment, u32)>,
    outcome: Option<Phase>,
    cut_off_until: u64,
    is_hung: bool,
    lies: bool,
}

/// How often the histories reached each hard case.
#[derive(Debug, Default)]
struct Coverage {
    outdated_results: u64,
    restarts: u64,
    repairs: u64,
    retries: u64,
    gangs: u64,
}

struct World<'a> {
    random: StdRng,
    now: u64,
    started: u64,
    scheduler: Scheduler,
    disk: Disk,
    nodes: Vec<Node>,
    open_sessions: BTreeSet<u64>,
    last_session: u64,
    /// By the tick at which each arrives, with its session.
    in_flight: BTreeMap<u64, Vec<(u64, Message)>>,
    /// By the disk's account.
    live_attempts: BTreeSet<u64>,
    coverage: &'a mut Coverage,
}

impl World<'_> {
    fn chance(&mut self, probability: f64) -> bool {
        self.now < CHAOS && self.random.random_bool(probability)
    }

    fn send(&mut self, session: u64, message: Message) {
        for _ in 0..if self.chance(0.05) { 2 } else { 1 } {
            let delay = if self.chance(0.1) { self.random.random_range(1..15) } else { 1 };
            self.in_flight.entry(self.now + delay).or_default().push((session, message.clone()));
        }
    }

    fn inject_faults(&mut self) {
        // Busy nodes are picked on, or a large cluster's faults would mostly miss.
        let busy: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.nodes[node].job.is_some()).collect();
        let victim = busy.get(self.random.random_range(0..=busy.len())).copied().unwrap_or(0);
        if self.chance(0.08) {
            let node = &mut self.nodes[victim];
            let dead =
                std::mem::replace(node, Node { life: node.life + 1, lies: node.lies, ..Node::default() });
            if let Some(session) = dead.session.filter(|_| self.random.random_bool(0.7)) {
                self.send(session, Message::Closed);
            }
        } else if self.chance(0.1) {
            self.nodes[victim].cut_off_until = self.now + self.random.random_range(1..25);
        } else if self.chance(0.03) {
            self.nodes[victim].is_hung = true;
        } else if self.chance(0.05)
            && let Some(session) = self.nodes[victim].session.take()
        {
            self.send(session, Message::Closed);
        } else if self.chance(0.01) {
            let _ = self.scheduler.cancel(1);
        }
    }

    fn step_node(&mut self, index: usize) {
        let is_whole = |assignment: &v1::Assignment| {
            assignment
                .gang
                .iter()
                .all(|member| self.nodes[member.name.parse::<usize>().unwrap()].latest == assignment.attempt)
        };
        let can_work = self.nodes[index].job.as_ref().is_some_and(|(assignment, _)| is_whole(assignment));
        let (fails, lies) = (self.chance(if can_work { 0.02 } else { 0.2 }), self.chance(0.5));
        let node = &mut self.nodes[index];
        if let Some((assignment, left)) =
            node.job.as_mut().filter(|_| node.outcome.is_none() && !node.is_hung)
        {
            *left -= u32::from(can_work);
            let cause = "a fault".to_owned();
            node.outcome = match left {
                0 => Some(finished(assignment, u64::from(node.lies && lies))),
                _ => fails.then_some(Phase::Failed(v1::Failed {
                    cause,
                    slice: Some(assignment.attempt as u32 % 4),
                })),
            };
        }
        if node.cut_off_until > self.now {
            return;
        }
        let is_new = !node.session.is_some_and(|session| self.open_sessions.contains(&session));
        if is_new {
            self.last_session += 1;
            self.open_sessions.insert(self.last_session);
            node.session = Some(self.last_session);
        }
        node.sequence += 1;
        let working = node
            .job
            .as_ref()
            .map(|&(_, left)| Phase::Working(v1::Progress { pulse: left.into(), ..Default::default() }));
        let report = v1::Report {
            hello: is_new.then(|| hello(&format!("{index}.{}", node.life), &index.to_string())),
            sequence: node.sequence,
            attempt: node.latest,
            phase: node.outcome.clone().or(working),
            leaving: false,
        };
        let session = node.session.unwrap();
        self.send(session, Message::Report(report));
    }

    fn deliver(&mut self, session: u64, message: Message) {
        match message {
            Message::Report(mut report) => {
                // If the scheduler ever took an outdated result, it would be a wrong one.
                if let Some(Phase::Finished(result)) =
                    report.phase.as_mut().filter(|_| !self.live_attempts.contains(&report.attempt))
                {
                    result.part = vec!["1".to_owned()];
                    self.coverage.outdated_results += 1;
                }
                self.scheduler.report(session, report);
            }
            Message::Closed => self.scheduler.disconnect(session),
            Message::Order(index, order) => {
                let node = &mut self.nodes[index];
                match order.kind.unwrap() {
                    _ if node.session != Some(session) || node.cut_off_until > self.now => {}
                    order::Kind::Assign(assignment)
                        if node.job.is_none() && assignment.attempt > node.latest =>
                    {
                        self.coverage.gangs += u64::from(assignment.slice == 1);
                        (node.latest, node.is_hung) = (assignment.attempt, false);
                        node.job = Some((assignment, self.random.random_range(1..12)));
                    }
                    order::Kind::Release(attempt) if attempt == node.latest => {
                        (node.job, node.outcome) = (None, None)
                    }
                    _ => {}
                }
            }
        }
    }

    fn store(&mut self, record: Record) {
        let before = self.disk.save(record.clone());
        let Record::Job { record, .. } = record else { return };
        let json = serde_json::to_value(&record).unwrap();
        let attempt = json["last_attempt"].as_u64().unwrap();
        let before = before
            .map(|before| if let Record::Job { record, .. } = before { record } else { unreachable!() });
        match before.as_ref().and_then(|before| before.result()) {
            Some((part, _)) if record.result().is_none_or(|(kept, _)| kept != part) => {
                let modulus: u64 = json["task"]["modulus"].as_str().unwrap().parse().unwrap();
                assert_ne!(part.residue(), Some(COUNT % modulus), "a right residue was lost");
                self.coverage.repairs += 1;
            }
            None if record.result().is_some() => {
                assert_eq!(json["state"]["seconds"], attempt as f64, "the result is another attempt's");
                assert!(self.live_attempts.contains(&attempt), "an outdated attempt's result was taken");
            }
            _ => {}
        }
        let previous =
            before.map(|before| serde_json::to_value(before).unwrap()["last_attempt"].as_u64().unwrap());
        self.live_attempts.retain(|&live| Some(live) != previous);
        if json["state"]["is"] == "running" {
            assert!(self.live_attempts.insert(attempt), "an attempt's number was used twice");
        }
    }

    /// The coordinator may die before it has stored its effects, or before it has sent them.
    fn settle(&mut self) {
        let effects = self.scheduler.effects();
        let crashes = self.chance(0.03);
        if !crashes || self.random.random_bool(0.5) {
            effects.records.into_iter().for_each(|record| self.store(record));
        }
        if crashes {
            (self.scheduler, self.started) = (self.disk.restart(POLICY), self.now);
            self.open_sessions.clear();
            self.in_flight
                .values_mut()
                .for_each(|due| due.retain(|(_, message)| matches!(message, Message::Order(..))));
            self.coverage.restarts += 1;
            return;
        }
        self.open_sessions.retain(|session| !effects.closed.contains(session));
        for (session, order) in effects.orders {
            if let Some(node) = self.nodes.iter().position(|node| node.session == Some(session)) {
                self.send(session, Message::Order(node, order));
            }
        }
    }

    /// Plays the user, who submits again when unsure and retries what has ended badly.
    fn is_done(&mut self, slices: &[u32]) -> bool {
        let mut is_done = true;
        for (index, &slices) in slices.iter().enumerate() {
            let id = self.scheduler.submit(problem(slices), &index.to_string()).unwrap();
            assert_eq!(id, index as u64 + 1);
            let run = self.scheduler.status(Some(id)).unwrap().runs.remove(0);
            assert!(run.notes.is_empty() || self.nodes.iter().any(|node| node.lies), "{:?}", run.notes);
            match run.state() {
                State::Done => assert_eq!(run.answer.as_ref().unwrap().count, COUNT.to_string()),
                State::Failed | State::Cancelled => {
                    self.coverage.retries += u64::from(self.scheduler.retry(id, None).unwrap())
                }
                _ => {}
            }
            is_done &= run.state() == State::Done;
        }
        is_done
    }
}

fn play(seed: u64, coverage: &mut Coverage) {
    let mut random = StdRng::seed_from_u64(seed);
    let nodes = match seed % 200 {
        0 => 500,
        1 => random.random_range(13..500),
        _ => random.random_range(1..=12),
    };
    let slices: Vec<u32> = (0..1 + nodes / 20 + seed as u32 % 3)
        .map(|_| random.random_range(1..=nodes.min(4 + nodes / 30)))
        .collect();
    let mut world = World {
        random,
        now: 0,
        started: 0,
        scheduler: Scheduler::new(POLICY, []),
        disk: Disk::default(),
        nodes: (0..nodes).map(|node| Node { lies: node == 0 && seed % 4 == 2, ..Node::default() }).collect(),
        open_sessions: BTreeSet::new(),
        last_session: 0,
        in_flight: BTreeMap::new(),
        live_attempts: BTreeSet::new(),
        coverage,
    };
    while !world.now.is_multiple_of(5) || !world.is_done(&slices) {
        world.now += 1;
        assert!(world.now < LIMIT, "history {seed} is stuck: {:#?}", world.scheduler.status(None));
        world.inject_faults();
        (0..world.nodes.len()).for_each(|node| world.step_node(node));
        for (session, message) in world.in_flight.remove(&world.now).unwrap_or_default() {
            world.deliver(session, message);
        }
        world.scheduler.tick(Duration::from_secs(world.now - world.started));
        world.settle();
    }
}

#[test]
fn every_history_ends_with_the_right_answer() {
    let mut coverage = Coverage::default();
    (0..HISTORIES).for_each(|seed| play(seed, &mut coverage));
    let Coverage { outdated_results, restarts, repairs, retries, gangs } = coverage;
    assert!(
        [outdated_results, restarts, repairs, retries, gangs].iter().all(|&count| count > 100),
        "{coverage:?}"
    );
}
