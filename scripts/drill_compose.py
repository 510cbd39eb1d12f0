#!/usr/bin/env python3
"""Builds the image, runs Compose with three workers, and cuts one off in the middle of an exchange.

Where no registry can be reached, make bases with scripts/local_base_images.sh, and name them in
BUILD_IMAGE and RUNTIME_IMAGE.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
from typing import Any

from common import ROOT, expect, published, timed, until

PROJECT = f"sawmill-drill-{os.getpid()}"
COMPOSE = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]


def compose(*arguments: object) -> str:
    return timed([*COMPOSE, "-p", PROJECT, "-f", ROOT / "deploy/docker/compose.yaml", *arguments]).output


def received_bytes(pid: str) -> int:
    """What a container's network card has taken in."""
    with open(f"/proc/{pid}/net/dev") as cards:
        return sum(int(line.split()[1]) for line in cards if "eth" in line)


def drill(n: int) -> None:
    compose("build")
    compose("up", "--detach", "--scale", "worker=3")
    coordinator = compose("ps", "-q", "coordinator")

    def call(*arguments: object) -> Any:
        return json.loads(timed(["docker", "exec", coordinator, "sawmill", *arguments, "--json"]).output)

    until("three workers are connected", lambda: len(call("status")["workers"]) == 3)
    run = call("submit", "grid", n, "--slices", 2)["run"]
    # A container's host name, and so the start of its worker's name, is the start of its id.
    victim = until("a gang has formed", lambda: call("status", run)["runs"][0]["jobs"])[0]["slices"][0]["worker"][:12]
    pid = timed(["docker", "inspect", "--format", "{{.State.Pid}}", victim]).output
    until("table data is flowing", lambda: received_bytes(pid) > 20e6)
    # Frozen as the data flows, it cannot finish the exchange before the cable is out.
    before = received_bytes(pid)
    until("more of it arrives", lambda: received_bytes(pid) > before + 1e6)
    timed(["docker", "pause", victim])
    timed(["docker", "network", "disconnect", f"{PROJECT}_default", victim])
    timed(["docker", "unpause", victim])

    until("the run has ended", lambda: call("status", run)["runs"][0]["state"] in ("done", "failed"), seconds=900)
    expect(int(call("result", run)["count"]) == published("paths", n), "wrong count")
    causes = [job["last_error"] for job in call("status", run)["runs"][0]["jobs"] if job["last_error"]]
    expect(any(victim in cause for cause in causes), f"the cut went unnoticed: {causes}")
    print(f"the published count for n = {n}, after: {causes[0]}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("-n", type=int, default=18)
    n = options.parse_args().n
    os.environ |= {"SAWMILL_IMAGE": PROJECT, "SAWMILL_HTTP_PORT": "0"}
    try:
        drill(n)
    finally:
        compose("down", "--volumes", "--timeout", 5)
        subprocess.run(["docker", "image", "rm", PROJECT], capture_output=True, check=False)


if __name__ == "__main__":
    main()
