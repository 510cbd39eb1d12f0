#!/usr/bin/env python3
"""Runs the instances of the 2023 International Competition on Graph Counting Algorithms.

FOLDER holds one_pair/, all_pairs/ and answers.tsv, whose columns are the file, the count if it is
known, and the seconds that the winner, TL-DC, took if it finished in 10.
"""

from __future__ import annotations

from pathlib import Path

from common import expect, parser, timed_within


def main() -> None:
    options = parser(__doc__)
    options.add_argument("folder", type=Path)
    options.add_argument("--seconds", type=float, default=10)
    options.add_argument("--method", help="force one method")
    arguments = options.parse_args()
    rows = [[*line.split("\t"), "", ""][:3] for line in (arguments.folder / "answers.tsv").read_text().splitlines()[1:]]
    method = ["--method", arguments.method] if arguments.method else []
    solved = unconfirmed = 0
    for name, known, _ in rows:
        command = [arguments.sawmill, "run", "paths", arguments.folder / name, "--threads", 2, *method]
        run = timed_within(command, arguments.seconds)
        print(f"{name:20}", f"{run.seconds:6.2f} s {run.output}" if run else "     -", flush=True)
        if run:
            expect(known in ("", run.output), f"{name} should be {known}")
            solved += 1
            unconfirmed += not known
    print(f"solved {solved} of {len(rows)}, none wrong; {unconfirmed} of them have no known answer to compare with")
    print(f"the table credits TL-DC with {sum(bool(seconds) for _, _, seconds in rows)}")


if __name__ == "__main__":
    main()
