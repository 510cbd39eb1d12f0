#!/usr/bin/env python3
"""Measures what slicing costs on one machine: time, bytes exchanged and memory."""

from __future__ import annotations

import json
from pathlib import Path
from statistics import median

from common import cluster, expect, parser, peak_bytes, published, timed

MODULUS = 2147483647


def solve(sawmill: Path, n: int, workers: int, *options: str) -> tuple[float, int, int]:
    """Returns seconds, bytes exchanged and the largest worker's peak memory. Unless the workers
    are given a memory limit, all of them are made to take part."""
    with cluster(sawmill) as local:
        local.coordinator()
        processes = [local.worker(f"w{number}", *options) for number in range(workers)]
        local.await_workers(workers)
        slices = [] if "--memory" in options else ["--slices", workers]
        answer = local.call("submit", "grid", n, "--bits", 32, "--modulus", MODULUS, *slices, "--wait")
        expect(int(answer["count"]) == published("paths", n) % MODULUS, "wrong residue")
        job = local.call("status", 1)["runs"][0]["jobs"][0]
        return job["seconds"], job["exchanged_bytes"], max(map(peak_bytes, processes))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("-n", type=int, default=20)
    options.add_argument("--repeats", type=int, default=3)
    options.add_argument("--memory", default="512M", help="for each of four workers; 'none' skips that part")
    arguments = options.parse_args()
    sawmill, n = arguments.sawmill, arguments.n

    ratios = []
    for _ in range(arguments.repeats):
        whole, _, _ = solve(sawmill, n, 1, "--threads", "2")
        sliced, exchanged, _ = solve(sawmill, n, 2, "--threads", "1")
        ratios.append(sliced / whole)
        print(f"1 worker of 2 threads {whole:.1f} s, 2 sliced workers of 1 thread {sliced:.1f} s")
    print(f"slicing takes {median(ratios):.2f} x as long")
    shape = ["--nodes", 2, "--threads", 1, "--slices", 2, "--bits", 32]
    planned = json.loads(timed([sawmill, "plan", "grid", n, *shape, "--json"]).output)["exchanged_bytes_per_modulus"]
    print(f"exchanged {exchanged:,} bytes; the plan says {planned:,.0f} ({exchanged / planned:.4f} x)")
    if arguments.memory != "none":
        _, _, peak = solve(sawmill, n, 4, "--memory", arguments.memory)
        print(f"4 workers of --memory {arguments.memory}: right residue, largest peak {peak / 2**20:.0f} MiB")


if __name__ == "__main__":
    main()
