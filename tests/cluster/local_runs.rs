//! `run`, with worker processes and with a state directory.

use std::fs;

use rustix::process::{Pid, Signal, test_kill_process};

use crate::harness::{Process, files_with, published, sawmill, sawmill_in, until};

#[test]
fn local_workers_give_the_exact_count() {
    assert_eq!(sawmill("run grid 13 --workers 2").line(), published("paths", 13));
}

#[test]
#[cfg(target_os = "linux")]
fn no_worker_outlives_its_run() {
    for signal in [Signal::INT, Signal::KILL] {
        let directory = tempfile::tempdir().unwrap();
        let run = Process::start(directory.path(), "run grid 18 --workers 2 --log-level info");
        run.await_log("starting on");
        let threads = fs::read_dir(format!("/proc/{}/task", run.id())).unwrap();
        let children: String = threads
            .filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("children")).ok())
            .collect();
        let children: Vec<i32> = children.split_whitespace().map(|id| id.parse().unwrap()).collect();
        assert_eq!(children.len(), 2);
        run.signal(signal);
        let ended = run.wait();
        if signal == Signal::INT {
            ended.assert_refused(1, "stopped before the answer");
            assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 0, "temporary files are left");
        }
        let is_zombie =
            |id: i32| fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| stat.contains(") Z"));
        let has_ended = |&id: &i32| test_kill_process(Pid::from_raw(id).unwrap()).is_err() || is_zombie(id);
        until("the workers have ended", || children.iter().all(has_ended).then_some(()));
    }
}

#[test]
fn a_state_directory_resumes_after_a_kill_and_after_a_planned_stop() {
    let directory = tempfile::tempdir().unwrap();
    let command = "run grid 17 --bits 64 --threads 1 --state s --log-level info";
    let killed = Process::start(directory.path(), &format!("{command} --checkpoint-interval 0.2"));
    killed.await_log("done in");
    until("the second modulus has a checkpoint", || {
        files_with(directory.path(), "ckpt")
            .into_iter()
            .find(|path| !path.to_str().unwrap().contains("job1-"))
    });
    drop(killed);

    let stopped = Process::start(directory.path(), command);
    stopped.await_log("resumed from the checkpoint");
    stopped.signal(Signal::TERM);
    stopped.wait().assert_refused(1, "the same command carries on");

    // Another problem in the same directory neither waits for the first nor disturbs it.
    assert_eq!(sawmill_in(directory.path(), "run grid 2 --state s").line(), "12");
    let finished = sawmill_in(directory.path(), &format!("{command} --workers 2"));
    assert_eq!(finished.line(), published("paths", 17));
    assert!(!finished.stderr.contains("job=1 "), "{}", finished.stderr);
    assert_eq!(fs::read_dir(directory.path().join("s/checkpoints")).unwrap().count(), 0);
    assert!(!sawmill_in(directory.path(), command).stderr.contains("starting on"));
}
