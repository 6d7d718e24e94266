"""Count the paper's cases that `tdcycle` proves, and measure how its time and memory grow.

Growth is measured on the appendix's graph of parallel attacks entry -> i -> Domain Admin.
"""

import math
import sys
from collections import Counter
from functools import partial
from unittest import mock

from common import (
    best_seconds,
    check_target,
    in_fresh_process,
    paper_cases,
    peak_bytes,
    seconds,
    trials_parser,
)

import adrl
from adrl.generators.examples import parallel_paths
from adrl.reductions.preprocess import preprocess
from adrl.solvers.paper import tdcycle
from adrl.solvers.search import Search

SIZES = (10_000, 100_000)


def check_proofs(cases):
    """Print how many cases of each family are proven, and return whether enough are."""
    proven, needed_tables, times = Counter(), Counter(), Counter()

    def prove(family, instance):
        proven[family] += adrl.solve(instance, "tdcycle", 60, memory_limit=2).optimal

    for family, instance in cases:
        with mock.patch.object(tdcycle, "cheapest_defense", wraps=tdcycle.cheapest_defense) as walk:
            times[family] += seconds(partial(prove, family, instance))
        needed_tables[family] += walk.called
    for family, count in proven.items():
        print(
            f"{family}: {count} of 20 proven in {times[family]:.2f} s, "
            f"{needed_tables[family]} by tables"
        )
    return proven["r2000"] == proven["r4000"] == 20 and proven["ads10"] >= 10


def walk_every_bag(instance):
    """Build the table of every bag. `solve` builds none here, because its bounds are enough."""
    network = preprocess(instance)
    threshold = -math.log(0.95)  # It is shorter than any attack, so the walk drops no state.
    tdcycle.cheapest_defense(Search(network, instance.budget), network, threshold, [])


def warmed_up(size):
    """The graph with `size` vertices. A tiny graph is walked first, to load and compile code."""
    walk_every_bag(parallel_paths(10))
    return parallel_paths(size)


def check_growth(name, times, peaks):
    """Compare the seconds and the peak bytes at the two `SIZES`."""
    small_time, large_time = times
    small_peak, large_peak = peaks
    print(
        f"{name}: {small_time:.2f} s to {large_time:.2f} s, "
        f"{small_peak // 2**20} to {large_peak // 2**20} MiB"
    )
    time_met = check_target("  time, at 10 times the size", large_time / small_time, at_most=15)
    memory_met = check_target("  memory", large_peak / small_peak, at_most=15)
    return time_met and memory_met


if __name__ == "__main__":
    cases = paper_cases(trials_parser(__doc__).parse_args().trials)
    solves = [partial(adrl.solve, warmed_up(size), "tdcycle") for size in SIZES]
    met = check_proofs(cases)
    met &= check_growth("solve", best_seconds(*solves), [peak_bytes(solve) for solve in solves])
    walks = [in_fresh_process(partial(warmed_up, size), walk_every_bag) for size in SIZES]
    walk_times = [walk.seconds for walk in walks]
    walk_peaks = [walk.peak_bytes - walk.bytes_before for walk in walks]
    met &= check_growth("every bag", walk_times, walk_peaks)
    sys.exit(not met)
