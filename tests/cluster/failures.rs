//! Workers and coordinators that die, move or are told to stop.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use sawmill_proto::Access;

use crate::harness::{Cluster, published, sawmill_in, until};

#[test]
fn a_killed_workers_job_goes_to_another() {
    let cluster = Cluster::start("");
    assert_eq!(cluster.call("submit grid 16").line(), "1");
    assert_eq!(cluster.call("submit grid 9 --cycles").line(), "2");
    assert!(cluster.call("status").stdout.contains("no worker is connected"));
    let victim = cluster.worker("victim", "");
    cluster.freeze_busy(&victim, "victim");
    let _others = ["a", "b"].map(|name| cluster.worker(name, ""));
    drop(victim);
    assert_eq!(cluster.call("result 1 --wait --certificate c.json").line(), published("paths", 16));
    assert_eq!(cluster.call("result 2 --wait").line(), published("cycles", 9));
    assert!(
        cluster
            .jobs(1)
            .iter()
            .any(|job| job["attempts"] == 2 && job["last_error"].as_str().unwrap().contains("victim"))
    );
    assert_eq!(sawmill_in(cluster.path(), "verify c.json --json").json()["valid"], true);
    cluster.call("result 3").assert_refused(2, "there is no run 3");
}

#[test]
fn a_killed_coordinator_comes_back_and_nothing_is_computed_twice() {
    let mut cluster = Cluster::start("");
    let access = fs::read_to_string(cluster.access_file()).unwrap();
    assert_eq!(fs::metadata(cluster.access_file()).unwrap().permissions().mode() & 0o777, 0o600);
    let worker = cluster.worker("w", "");
    let waiting = cluster.spawn("submit grid 17 --bits 64 --wait --request-id once");
    waiting.await_log("submitted");
    let watching = cluster.spawn("status 1 --watch");
    let mut squatter = None;
    for round in 0..2 {
        cluster.freeze_busy(&worker, "w");
        let done = worker.log().matches("done in").count();
        cluster.coordinator = None;
        worker.signal(Signal::CONT);
        until("the worker finishes alone", || (worker.log().matches("done in").count() > done).then_some(()));
        if round == 1 {
            // With its old port taken, it moves, and everyone finds it through the access file.
            squatter =
                std::net::TcpListener::bind(&Access::read(&cluster.access_file()).unwrap().addresses[0]).ok();
        }
        cluster.start_coordinator();
        assert_eq!(fs::read_to_string(cluster.access_file()).unwrap() == access, round == 0);
    }
    assert_eq!(cluster.call("submit grid 17 --bits 64 --request-id once").line(), "1");
    assert_eq!(waiting.wait().line(), published("paths", 17));
    assert!(watching.wait().stdout.contains(&published("paths", 17)));
    assert_eq!(worker.log().matches("starting on").count(), cluster.jobs(1).len());
    drop(squatter);
}

#[test]
fn a_cancelled_run_frees_its_workers_and_can_be_retried() {
    let cluster = Cluster::start("");
    let worker = cluster.worker("w", "");
    let waiting = cluster.spawn("submit grid 16 --wait");
    cluster.freeze_busy(&worker, "w");
    assert_eq!(cluster.call("cancel 1 --json").json()["cancelled"], true);
    worker.signal(Signal::CONT);
    waiting.wait().assert_refused(1, "was cancelled");
    until("the worker is idle", || (cluster.status()["workers"][0]["state"] == "idle").then_some(()));
    assert!(cluster.call("retry 1").line().starts_with("restarted"));
    assert_eq!(cluster.call("result 1 --wait").line(), published("paths", 16));
    assert_eq!(cluster.call("cancel 1").line(), "run 1 had already ended");
}

#[test]
fn planned_stops_exit_0_and_cost_no_retry() {
    let mut cluster = Cluster::start("--max-failures 1");
    let workers = ["a", "b"].map(|name| cluster.worker(name, ""));
    cluster.call("submit grid 18 --slices 2").line();
    for worker in workers {
        worker.await_log("starting on");
        worker.signal(Signal::TERM);
        assert_eq!(worker.wait().code, Some(0));
    }
    assert!(cluster.jobs(1).iter().all(|job| job["failures"] == 0));
    let coordinator = cluster.coordinator.take().unwrap();
    coordinator.signal(Signal::TERM);
    assert_eq!(coordinator.wait().code, Some(0));
    cluster.call("status").assert_refused(1, "cannot reach the coordinator");
}

#[test]
fn logs_name_the_job_and_never_the_token() {
    let cluster = Cluster::start("--log-json --log-level trace");
    let worker = cluster.worker("w", "--log-json --log-level trace");
    assert_eq!(cluster.call("submit grid 5 --modulus 1009 --wait --log-level trace").line(), "557");
    let access: serde_json::Value =
        serde_json::from_str(&fs::read_to_string(cluster.access_file()).unwrap()).unwrap();
    for log in [worker.log(), cluster.coordinator.as_ref().unwrap().log()] {
        assert!(!log.contains(access["token"].as_str().unwrap()));
        let lines: Vec<serde_json::Value> =
            log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let span = &lines.iter().find(|line| line["residue"] == 557).unwrap()["span"];
        assert_eq!([&span["run"], &span["modulus"], &span["attempt"]], [1, 1009, 1]);
    }
}
