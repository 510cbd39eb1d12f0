#!/usr/bin/env python3
"""Loads the status page in headless Chromium during a run, and checks the metrics with promtool."""

from __future__ import annotations

import re
import subprocess
import urllib.request
from pathlib import Path
from typing import Any

from common import cluster, expect, parser, timed, until

MARKUP = "<img src=x onerror=document.title='broken'>"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--chromium", default="chromium")
    options.add_argument("--promtool", default="promtool")
    options.add_argument("--screenshot", type=Path, metavar="PNG")
    arguments = options.parse_args()
    with cluster(arguments.sawmill) as local:
        local.coordinator("--http", "127.0.0.1:0")
        url = until("the page is up", lambda: re.search(r"http://\S+", local.log("coordinator")))[0]
        shape = [
            "--threads",
            1,
            "--memory",
            "1GB",
            "--checkpoints",
            local.directory / "saved",
            "--checkpoint-interval",
            4,
        ]
        workers = {f"node{number}": local.worker(f"node{number}", *shape) for number in range(1, 6)}
        local.await_workers(5)
        local.call("submit", "grid", 12, "--cycles", "--wait")
        local.call("submit", "grid", 18, "--slices", 2, "--bits", 16)

        def jobs() -> Any:
            return local.call("status", 2)["runs"][0]["jobs"]

        until("a modulus is done", lambda: any(job["state"] == "done" for job in jobs()))
        running = until("a gang is at work", lambda: [job for job in jobs() if job["state"] == "running"])
        workers[min(running, key=lambda job: job["progress"])["slices"][0]["worker"]].kill()
        until("the job is tried again", lambda: any(job["attempts"] > 1 for job in jobs()))

        profile = f"--user-data-dir={local.directory / 'browser'}"
        quiet = [
            "--disable-background-networking",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        browser = [
            arguments.chromium,
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--virtual-time-budget=900",
            profile,
            *quiet,
        ]
        if arguments.screenshot:
            timed(
                [
                    *browser,
                    "--window-size=1150,1080",
                    "--hide-scrollbars",
                    f"--screenshot={arguments.screenshot.resolve()}",
                    url,
                ]
            )
        local.start("markup", "worker", "--access", local.access, "--name", MARKUP, "--memory", "1M")
        local.await_workers(5)
        page = timed([*browser, "--dump-dom", url]).output
        for text in [
            'class="job running"',
            'class="job done"',
            "node",
            "attempt 2",
            "counter updates",
            "&lt;img src=x",
        ]:
            expect(text in page, f"the page lacks {text!r}")
        expect("<img" not in page and "<title>Sawmill</title>" in page, "a worker's name became markup")

        metrics = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}metrics", timeout=30).read()
        subprocess.run([arguments.promtool, "check", "metrics"], input=metrics, check=True, timeout=60)
        print("the page shows the run, names stay text, and promtool accepts the metrics")


if __name__ == "__main__":
    main()
