"""Loading and solving a large APOC export, against just parsing its lines."""

import argparse
import gzip
import json
import sys
import time
from functools import partial
from pathlib import Path

from common import in_fresh_process, verdict

import adrl
from adrl.loading import load_scenario

BUDGET = 10


def parse_lines(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as lines:
        for line in lines:
            json.loads(line)


def load_and_solve(path, policy="default"):
    started = time.perf_counter()
    instance = load_scenario(path, BUDGET, policy=policy, progress=True).instance
    loaded = time.perf_counter()
    defense = adrl.solve(instance)
    print(
        f"{path.name}, {policy} policy: loaded in {loaded - started:.1f} s, solved in "
        f"{time.perf_counter() - loaded:.1f} s, success rate {defense.success_rate:.4f}",
        flush=True,
    )
    if not defense.optimal:
        raise RuntimeError(f"The answer for {path.name} is not proven optimal.")


def measure(work, path):
    """Seconds, and peak gigabytes."""
    elapsed, _, peak = in_fresh_process(partial(Path, path), work)
    return elapsed, peak / 1e9


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("export", help="APOC lines, such as ADSynth's vul_100k, gzipped or not")
    arguments.add_argument("others", nargs="*", help="exports to solve under the paper's policy")
    arguments.add_argument("--rounds", type=int, default=3, help="the best time counts")
    given = arguments.parse_args()
    parsing, solving, gigabytes = float("inf"), float("inf"), 0
    for _ in range(given.rounds):
        parsing = min(parsing, measure(parse_lines, given.export)[0])
        elapsed, peak = measure(load_and_solve, given.export)
        solving, gigabytes = min(solving, elapsed), max(gigabytes, peak)
    print(f"parsing alone: {parsing:.1f} s; loading and solving: {solving:.1f} s")
    met = verdict("time, against parsing alone", solving / parsing, at_most=3)
    met &= verdict("peak memory in GB", gigabytes, at_most=1.5)
    for other in given.others:
        measure(partial(load_and_solve, policy="paper"), other)
    sys.exit(not met)
