"""Time loading and solving a large APOC export against only parsing its lines."""

import argparse
import gzip
import json
import sys
import time
from functools import partial
from pathlib import Path

from common import check_target, in_fresh_process

import adrl
from adrl.loading import load_scenario

BUDGET = 10


def parse_lines(path):
    open_file = gzip.open if path.suffix == ".gz" else open
    with open_file(path, "rt", encoding="utf-8") as lines:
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
    """The `Usage` of `work(path)` in a new process."""
    return in_fresh_process(partial(Path, path), work)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", help="APOC lines, such as ADSynth's vul_100k, gzipped or not")
    parser.add_argument(
        "others", nargs="*", help="more exports, to solve under the directory policy 'paper'"
    )
    parser.add_argument(
        "--rounds", type=int, default=3, help="how many times to measure; the best time counts"
    )
    arguments = parser.parse_args()
    parsing, solving, gigabytes = float("inf"), float("inf"), 0
    for _ in range(arguments.rounds):
        parsing = min(parsing, measure(parse_lines, arguments.export).seconds)
        usage = measure(load_and_solve, arguments.export)
        solving = min(solving, usage.seconds)
        gigabytes = max(gigabytes, usage.peak_bytes / 1e9)
    print(f"parsing alone: {parsing:.1f} s; loading and solving: {solving:.1f} s")
    met = check_target("time, against parsing alone", solving / parsing, at_most=3)
    met &= check_target("peak memory in GB", gigabytes, at_most=0.42)
    for other in arguments.others:
        measure(partial(load_and_solve, policy="paper"), other)
    sys.exit(not met)
