//! The scheduler's promises, one scripted history each.

mod common;

use std::time::Duration;

use common::{COUNT, Disk, finished, hello, modulus, problem};
use sawmill_coordinator::scheduler::{Policy, Refusal, Scheduler};
use sawmill_proto::v1::{self, State, order, report::Phase};

/// Obedient workers, named by their index, that do only what a test tells them to.
struct Bench {
    scheduler: Scheduler,
    disk: Disk,
    seconds: u64,
    sequence: u64,
    jobs: Vec<Option<v1::Assignment>>,
    latest: Vec<u64>,
    writes: usize,
    is_hung: bool,
}

impl Bench {
    fn new(workers: usize, slices: u32) -> Self {
        let scheduler = Scheduler::new(Policy::default(), []);
        let (jobs, latest) = (vec![None; workers], vec![0; workers]);
        let mut bench = Self {
            scheduler,
            disk: Disk::default(),
            seconds: 0,
            sequence: 0,
            jobs,
            latest,
            writes: 0,
            is_hung: false,
        };
        bench.greet();
        bench.scheduler.submit(problem(slices), "first").unwrap();
        bench.settle();
        bench
    }

    fn report(&mut self, worker: usize, phase: Option<Phase>) -> v1::Report {
        self.sequence += 1;
        let pulse = if self.is_hung { 0 } else { self.sequence };
        let working =
            self.jobs[worker].as_ref().map(|_| Phase::Working(v1::Progress { pulse, ..Default::default() }));
        v1::Report {
            sequence: self.sequence,
            attempt: self.latest[worker],
            phase: phase.or(working),
            ..Default::default()
        }
    }

    fn greet(&mut self) {
        for worker in 0..self.jobs.len() {
            let report = v1::Report {
                hello: Some(hello(&worker.to_string(), &format!("w{worker}"))),
                ..self.report(worker, None)
            };
            self.scheduler.report(worker as u64, report);
        }
    }

    fn say(&mut self, worker: usize, phase: Option<Phase>) {
        let report = self.report(worker, phase);
        self.scheduler.report(worker as u64, report);
        self.settle();
    }

    fn settle(&mut self) {
        let effects = self.scheduler.effects();
        self.writes += effects.records.len();
        effects.records.into_iter().for_each(|record| drop(self.disk.save(record)));
        for (session, order) in effects.orders {
            let worker = session as usize;
            match order.kind.unwrap() {
                order::Kind::Assign(job) => {
                    (self.latest[worker], self.jobs[worker]) = (job.attempt, Some(job))
                }
                order::Kind::Release(attempt) if attempt == self.latest[worker] => {
                    self.jobs[worker] = None;
                    self.say(worker, None);
                }
                _ => {}
            }
        }
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            self.seconds += 1;
            self.scheduler.tick(Duration::from_secs(self.seconds));
            (0..self.jobs.len()).for_each(|worker| self.say(worker, None));
        }
    }

    fn finish(&mut self, worker: usize, error: u64) {
        self.say(worker, Some(finished(self.jobs[worker].as_ref().unwrap(), error)));
    }

    fn fail(&mut self, worker: usize) {
        self.say(worker, Some(Phase::Failed(v1::Failed { cause: "it broke".into(), slice: None })));
    }

    fn finish_all(&mut self) {
        while let Some(worker) = self.jobs.iter().position(Option::is_some) {
            self.finish(worker, 0);
        }
    }

    fn run(&self) -> v1::RunStatus {
        self.scheduler.status(Some(1)).unwrap().runs.remove(0)
    }

    fn assert_done(&self) {
        assert_eq!(self.run().answer.unwrap().count, COUNT.to_string());
    }
}

#[test]
fn a_failing_job_backs_off_then_stays_failed_while_the_others_go_on() {
    let mut bench = Bench::new(1, 1);
    let broken = modulus(bench.jobs[0].as_ref().unwrap());
    bench.fail(0);
    bench.finish_all();
    for pause in [1, 2, 4, 8] {
        bench.wait(pause - 1);
        assert!(bench.jobs[0].is_none() && bench.run().reason.contains("it broke"));
        bench.wait(1);
        bench.fail(0);
    }
    bench.wait(600);
    let run = bench.run();
    assert_eq!(
        (run.state(), run.jobs_failed, run.jobs_done, &run.reason[..]),
        (State::Failed, 1, run.jobs_total - 1, "w0: it broke")
    );
    assert_eq!(bench.scheduler.retry(1, run.jobs[1].modulus), Ok(0));
    assert_eq!(bench.scheduler.retry(1, Some(6)), Err(Refusal::NoSuchModulus { run: 1, modulus: 6 }));
    assert_eq!(bench.scheduler.retry(1, Some(broken)), Ok(1));
    bench.settle();
    bench.finish_all();
    bench.assert_done();
}

#[test]
fn one_bad_worker_cannot_use_up_the_retries() {
    let mut bench = Bench::new(2, 1);
    for _ in 0..200 {
        if bench.jobs[0].is_some() {
            bench.fail(0);
        }
        bench.wait(1);
    }
    assert!(bench.run().jobs.iter().all(|job| job.failures <= 1));
    bench.finish_all();
    bench.assert_done();
}

#[test]
fn planned_stops_use_up_no_retry() {
    let mut bench = Bench::new(2, 2);
    (0..20).for_each(|_| bench.say(0, Some(Phase::Yielded(v1::Progress::default()))));
    let leaving = v1::Report { leaving: true, ..bench.report(1, None) };
    bench.scheduler.report(1, leaving);
    bench.fail(0);
    assert!(bench.run().jobs.iter().all(|job| job.failures == 0 && job.last_error.is_empty()));
}

#[test]
fn a_live_worker_without_progress_is_noticed() {
    let mut bench = Bench::new(1, 1);
    bench.wait(1000);
    assert_eq!(bench.run().jobs[0].attempts, 1);
    bench.is_hung = true;
    bench.wait(302);
    assert_eq!(bench.run().jobs[0].last_error, "no progress for 300 s");
}

#[test]
fn progress_is_never_stored() {
    let mut bench = Bench::new(3, 1);
    let before = bench.writes;
    bench.wait(1000);
    assert_eq!(bench.writes, before);
}

#[test]
fn a_restart_computes_no_job_twice() {
    let mut bench = Bench::new(4, 2);
    bench.finish(0, 0);
    (bench.scheduler, bench.seconds) = (bench.disk.restart(Policy::default()), 20);
    bench.scheduler.tick(Duration::from_secs(20));
    bench.greet();
    assert_eq!(bench.scheduler.submit(problem(2), "first"), Ok(1));
    assert_eq!(bench.scheduler.submit(problem(1), "first"), Err(Refusal::RequestIdTaken(1)));
    bench.wait(100);
    bench.finish_all();
    bench.assert_done();
    assert!(bench.run().jobs.iter().all(|job| job.attempts == 1));
}

#[test]
fn a_clock_that_steps_back_expires_nothing() {
    let mut bench = Bench::new(1, 1);
    bench.wait(100);
    bench.scheduler.tick(Duration::ZERO);
    bench.say(0, None);
    bench.wait(20);
    assert_eq!((bench.run().jobs[0].attempts, bench.run().state()), (1, State::Running));
}

#[test]
fn a_wrong_residue_is_found_and_recomputed_elsewhere_from_the_start() {
    let mut bench = Bench::new(2, 1);
    let spoilt = modulus(bench.jobs[0].as_ref().unwrap());
    bench.finish(0, 1);
    while bench.run().jobs[0].attempts == 1 {
        assert!(bench.run().answer.is_none());
        bench.finish(bench.jobs.iter().position(Option::is_some).unwrap(), 0);
    }
    let again = bench.jobs[1].as_ref().unwrap();
    assert_eq!((modulus(again), again.key.unwrap().generation), (spoilt, 1));
    bench.finish_all();
    bench.assert_done();
    assert!(bench.run().notes[1].contains(&format!("wrong residue modulo {spoilt} from worker w0")));
}

#[test]
fn hopeless_residues_give_no_answer() {
    let mut bench = Bench::new(1, 1);
    while bench.jobs[0].is_some() {
        bench.finish(0, bench.sequence.pow(3) + 1);
    }
    assert!(bench.run().state() == State::Failed && bench.run().reason.contains("contradict"));
    assert!(bench.scheduler.retry(1, None).unwrap() > 5);
    bench.settle();
    bench.finish_all();
    bench.assert_done();
}

#[test]
fn a_gang_is_not_starved_by_later_runs_and_a_run_too_large_blocks_nobody() {
    let mut bench = Bench::new(2, 3);
    assert!(bench.run().needs_more_workers && bench.run().reason.contains("on 3 workers"));
    let run_of = |bench: &Bench, worker: usize| bench.jobs[worker].as_ref().map(|job| job.key.unwrap().run);
    for slices in [1, 2, 1] {
        bench.scheduler.submit(problem(slices), "").unwrap();
    }
    bench.settle();
    while run_of(&bench, 0) == Some(2) {
        bench.finish(0, 0);
    }
    assert_eq!((run_of(&bench, 0), run_of(&bench, 1)), (None, Some(2)));
    bench.finish(1, 0);
    assert_eq!((run_of(&bench, 0), run_of(&bench, 1)), (Some(3), Some(3)));
}
