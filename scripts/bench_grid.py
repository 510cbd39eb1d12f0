#!/usr/bin/env python3
"""Times the grid engine beside FastGridPathCounter, in one run, and checks every residue.

The peer fixes its size, word and threads when it is compiled, so give one binary for each size
and word, built for 2 threads and with its N one more than ours:

    scripts/bench_grid.py --peer 18:64:PATH --peer 18:32:PATH --peer 20:64:PATH

Programs differ in word size, so they are compared in seconds per bit of modulus. Sawmill is timed
before and after each size's peers, as a whole command, and the median is taken.
"""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from pathlib import Path
from statistics import median

from common import ROOT, Timed, expect, parser, published, timed

OURS = {16: 32749, 32: 2147483647, 64: 9223372036854775783}
THEIRS = {8: 251, 16: 65521, 32: 4294966661, 64: 9223372036854775783}


def residue(sawmill: Path, n: int, bits: int, *options: str) -> Timed:
    threads = [] if "--threads" in options else ["--threads", "2"]
    run = timed([sawmill, "run", "grid", n, "--modulus", OURS[bits], *threads, *options])
    expect(int(run.output) == published("paths", n) % OURS[bits], f"wrong residue at n = {n}")
    return run


def peer_residue(path: Path, n: int, bits: int) -> float:
    run = timed([path, THEIRS[bits]])
    expect(f"solution = {published('paths', n) % THEIRS[bits]} " in run.output, f"{path} is not built for n = {n}")
    expect("threads  = 2" in run.output, f"{path} is not built for 2 threads")
    return run.seconds


def plan(sawmill: Path, n: int) -> dict[str, float]:
    figures: dict[str, float] = json.loads(timed([sawmill, "plan", "grid", n, "--bits", 32, "--json"]).output)
    return figures


def against_peer(sawmill: Path, n: int, peers: dict[int, Path], repeats: int) -> dict[int, float]:
    """Prints the ratios for one size, and returns our seconds by word size."""
    runs: dict[int, list[Timed]] = defaultdict(list)

    def time_ours() -> None:
        for _ in range(repeats):
            for bits in OURS:
                runs[bits].append(residue(sawmill, n, bits))

    time_ours()
    theirs = {bits: peer_residue(path, n, bits) for bits, path in peers.items()}
    time_ours()
    ours = {bits: median(run.seconds for run in each) for bits, each in runs.items()}
    best = min(seconds / math.log2(THEIRS[bits]) for bits, seconds in theirs.items())
    table = plan(sawmill, n)["table_bytes"]
    print(f"n = {n}")
    for bits, seconds in theirs.items():
        print(f"  peer    {bits} bits {seconds:8.2f} s {1000 * seconds / math.log2(THEIRS[bits]):8.1f} ms/bit")
    for bits, seconds in ours.items():
        per_bit = seconds / math.log2(OURS[bits])
        memory = max(run.peak_bytes for run in runs[bits]) / (table * bits / 32)
        print(f"  sawmill {bits} bits {seconds:8.2f} s {1000 * per_bit:8.1f} ms/bit {best / per_bit:5.1f} x the peer,")
        print(f"{'':18}peak memory {memory:.3f} x the table")
    print(f"  16 bits cost {ours[16] / 15 / (ours[32] / 31):.2f} x as much per bit as 32")
    if 64 in theirs and n <= 18:
        whole = timed([sawmill, "run", "grid", n, "--threads", 2])
        expect(int(whole.output) == published("paths", n), "wrong count")
        needed = math.ceil(published("paths", n).bit_length() / 63)
        print(
            f"  exact count {whole.seconds:.1f} s: {needed * theirs[64] / whole.seconds:.1f} x {needed} peer residues"
        )
    return ours


def variants(sawmill: Path, repeats: int) -> None:
    """Compares settings at n = 18, taking them in turns so that noise hits all alike."""
    settings = {"2 threads": [], "1 thread": ["--threads", "1"]}
    for simd in ("avx2", "avx512"):
        if simd in Path("/proc/cpuinfo").read_text():
            settings[simd] = ["--simd", simd]
    rounds = [
        {name: residue(sawmill, 18, 32, *flags).seconds for name, flags in settings.items()} for _ in range(repeats)
    ]
    print(f"2 threads are {median(each['1 thread'] / each['2 threads'] for each in rounds):.2f} x as fast as 1")
    if "avx512" in settings:
        print(f"AVX2 takes {median(each['avx2'] / each['avx512'] for each in rounds):.2f} x as long as AVX-512")


def glue_share(example: Path, n: int, repeats: int) -> None:
    outputs = [timed([example, n, 32, 2, 4096]).output for _ in range(repeats)]
    phases = [dict(re.findall(r"(\w+)=([\d.]+)", output)) for output in outputs]
    share = median(float(each["glue"]) / float(each["seconds"]) for each in phases)
    print(f"the glue takes {share:.1%} of the time at n = {n}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--peer", action="append", required=True, metavar="N:BITS:PATH")
    options.add_argument("--repeats", type=int, default=3, help="at n = 18; larger sizes take 1")
    options.add_argument("--large", type=int, metavar="N", help="also compare the time per update at this size")
    options.add_argument("--phases", type=Path, default=ROOT / "target/release/examples/residue")
    arguments = options.parse_args()
    peers: dict[int, dict[int, Path]] = defaultdict(dict)
    for size, bits, path in (peer.split(":", 2) for peer in arguments.peer):
        peers[int(size)][int(bits)] = Path(path).resolve()

    sawmill = arguments.sawmill
    seconds = {n: against_peer(sawmill, n, each, arguments.repeats if n <= 18 else 1)[32] for n, each in peers.items()}
    variants(sawmill, arguments.repeats)
    if arguments.phases.exists():
        glue_share(arguments.phases, 18, arguments.repeats)
    if arguments.large:
        large = residue(sawmill, arguments.large, 32)
        seconds[arguments.large] = large.seconds
        memory = large.peak_bytes / plan(sawmill, arguments.large)["table_bytes"]
        print(f"n = {arguments.large}: {large.seconds:.1f} s, peak memory {memory:.3f} x the table")
    for n, time in seconds.items():
        figures = plan(sawmill, n)
        picoseconds = 1e12 * time / figures["updates_per_modulus"]
        print(f"n = {n}: {picoseconds:.0f} ps a counter update, {figures['passes_per_row']} passes over memory a row")


if __name__ == "__main__":
    main()
