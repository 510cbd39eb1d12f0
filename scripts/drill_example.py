#!/usr/bin/env python3
"""Runs examples/client.py against a real coordinator, and fails a job so that it has to retry.

Run it with target/venv/bin/python, after scripts/python_env.sh.
"""

from __future__ import annotations

import subprocess
import sys

from common import ROOT, cluster, expect, parser, published, until


def main() -> None:
    with cluster(parser(__doc__).parse_args().sawmill) as local:
        local.coordinator("--max-failures", 1)
        victim = local.worker("victim", "--threads", 1)
        command = [sys.executable, ROOT / "examples/client.py", local.access, "16"]
        client = subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        local.processes.append(client)
        until("the worker is busy", lambda: "starting on" in local.log("victim"))
        victim.kill()
        local.worker("survivor")
        count, progress = (stream.decode() for stream in client.communicate(timeout=300))
        expect(count.strip() == str(published("paths", 16)), f"the example printed {count!r}:\n{progress[-2000:]}")
        expect("restarted 1 failed jobs" in progress, "the example did not retry")
        print("the example submitted, watched, retried and fetched the exact count")


if __name__ == "__main__":
    main()
