#!/usr/bin/env python3
"""Kills and freezes real workers and the coordinator at random, during whole and sliced runs.

Every count must come out exact, and no residue that the coordinator has once shown may ever be
lost or changed.
"""

from __future__ import annotations

import json
import random
import signal
import subprocess
import time
from collections import Counter

from common import Cluster, Process, cluster, expect, parser, published, until

WORKERS = 4
PROBLEMS = [("paths", 17, 1), ("paths", 16, 2), ("cycles", 17, 3), ("cycles", 18, 1), ("paths", 15, 4)]


class Drill:
    def __init__(self, local: Cluster) -> None:
        self.local = local
        self.processes = {name: self.start(name) for name in ["coordinator", *(f"w{i}" for i in range(WORKERS))]}
        self.frozen_until: dict[str, float] = {}
        self.counts: dict[int, int] = {}
        self.residues: dict[tuple[int, str], str] = {}
        self.open_runs: set[int] = set()

    def start(self, name: str) -> Process:
        if name == "coordinator":
            return self.local.coordinator("--worker-timeout", "3s")
        checkpoints = ["--checkpoints", self.local.directory / "checkpoints", "--checkpoint-interval", "0.3"]
        return self.local.worker(name, "--threads", 1, *checkpoints)

    def kill(self, name: str) -> None:
        self.processes[name].kill()
        self.processes[name].wait()
        self.frozen_until.pop(name, None)
        self.processes[name] = self.start(name)

    def freeze(self, name: str, seconds: float) -> None:
        self.processes[name].send_signal(signal.SIGSTOP)
        self.frozen_until[name] = time.monotonic() + seconds

    def thaw(self) -> None:
        for name in [name for name, due in self.frozen_until.items() if due <= time.monotonic()]:
            self.processes[name].send_signal(signal.SIGCONT)
            del self.frozen_until[name]

    def try_call(self, *arguments: object) -> str | None:
        command = [str(word) for word in (self.local.sawmill, *arguments, "--access", self.local.access, "--json")]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
        return done.stdout if done.returncode == 0 else None

    def tend(self, keep_open: int) -> bool:
        """Checks the runs, retries failed ones and submits more. Returns whether all are done."""
        self.thaw()
        for name, process in self.processes.items():
            expect(
                process.poll() is None,
                f"{name} ended by itself with {process.returncode}:\n{self.local.log(name)[-2000:]}",
            )
        if "coordinator" in self.frozen_until:
            return False
        for run in sorted(self.open_runs):
            self.check(run)
        if len(self.open_runs) < keep_open:
            kind, n, slices = PROBLEMS[len(self.counts) % len(PROBLEMS)]
            flags = ["--slices", slices, "--request-id", len(self.counts), *(["--cycles"] if kind == "cycles" else [])]
            if reply := self.try_call("submit", "grid", n, *flags):
                self.counts[json.loads(reply)["run"]] = published(kind, n)
                self.open_runs.add(json.loads(reply)["run"])
        return not self.open_runs

    def check(self, run: int) -> None:
        if not (reply := self.try_call("status", run)):
            return
        status = json.loads(reply)["runs"][0]
        shown = {(run, job["modulus"]): job["residue"] for job in status["jobs"] if job["residue"] is not None}
        earlier = {key: residue for key, residue in self.residues.items() if key[0] == run}
        expect(earlier.items() <= shown.items(), f"run {run} lost a stored residue")
        expect(not status["notes"], f"run {run} had a wrong residue: {status['notes']}")
        self.residues |= shown
        if status["jobs_failed"]:
            self.try_call("retry", run)
        if status["state"] == "done":
            expect(int(status["count"]) == self.counts[run], f"run {run} gave {status['count']}")
            self.open_runs.discard(run)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--faults", type=int, default=100)
    options.add_argument("--seed", type=int, default=1)
    arguments = options.parse_args()
    chance = random.Random(arguments.seed)
    tally: Counter[str] = Counter()
    with cluster(arguments.sawmill) as local:
        drill = Drill(local)
        for _ in range(arguments.faults):
            time.sleep(chance.uniform(0.2, 2))
            drill.tend(keep_open=3)
            victim, kills = chance.choice(list(drill.processes)), chance.random() < 0.5
            if kills:
                drill.kill(victim)
            else:
                drill.freeze(victim, chance.uniform(0.2, 5))
            tally[
                f"{'kill -9' if kills else 'SIGSTOP'} of {'a worker' if victim[0] == 'w' else 'the coordinator'}"
            ] += 1
        until("every run is done", lambda: drill.tend(keep_open=0), seconds=900)
        until("the coordinator answers", lambda: drill.try_call("status"))
        for run in drill.counts:
            drill.check(run)
        until("all checkpoints are removed", lambda: not any((local.directory / "checkpoints").iterdir()), seconds=20)
        logs = "".join(local.log(name) for name in drill.processes)
        expect("panicked" not in logs, "a process panicked")
        print(f"survived {dict(sorted(tally.items()))}")
        print(
            f"{len(drill.counts)} runs exact, {len(drill.residues)} residues kept, {logs.count('resumed from')} resumes"
        )


if __name__ == "__main__":
    main()
