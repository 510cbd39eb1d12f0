#!/usr/bin/env python3
"""Times walks of 10^18 edges modulo 10^9 + 7, in random graphs of 10,000 vertices, on 2 threads."""

from __future__ import annotations

import tempfile
from pathlib import Path
from statistics import median

from common import parser, timed, write_random_graph

VERTICES = 10_000


def main() -> None:
    sawmill = parser(__doc__).parse_args().sawmill
    with tempfile.TemporaryDirectory() as directory:
        graph = Path(directory) / "graph.col"
        query = ["--from", 1, "--to", 2, "--length", 10**18, "--modulus", 10**9 + 7, "--threads", 2]
        for direction in ("--undirected", "--directed"):
            seconds = []
            for edges, repeats in ((30_000, 3), (300_000, 1)):
                write_random_graph(graph, VERTICES, edges)
                runs = [timed([sawmill, "run", "walks", graph, direction, *query]) for _ in range(repeats)]
                seconds.append(median(run.seconds for run in runs))
                print(f"{direction[2:]}, {edges} edges: {seconds[-1]:.2f} s (residue {runs[0].output})")
            print(f"ten times the edges take {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main()
