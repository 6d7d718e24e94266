"""TDCycle's reach on the paper's settings, and its growth on the entry -> i -> DA graph."""

import math
import sys
from collections import Counter
from functools import partial
from unittest import mock

from common import best_seconds, in_fresh_process, paper_rows, parser, peak_bytes, seconds, verdict

import adrl
from adrl.generators.examples import parallel_paths
from adrl.reductions.preprocess import preprocess
from adrl.solvers.pure import tdcycle
from adrl.solvers.search import Search

SIZES = (10_000, 100_000)


def reach(rows):
    proven, tabled, times = Counter(), Counter(), Counter()

    def prove(family, instance):
        proven[family] += adrl.solve(instance, "tdcycle", 60, memory_limit=2).optimal

    for family, instance in rows:
        with mock.patch.object(tdcycle, "cheapest_defense", wraps=tdcycle.cheapest_defense) as walk:
            times[family] += seconds(partial(prove, family, instance))
        tabled[family] += walk.called
    for family, count in proven.items():
        print(
            f"{family}: {count} of 20 proven in {times[family]:.2f} s, {tabled[family]} by tables"
        )
    return proven["r2000"] == proven["r4000"] == 20 and proven["ads10"] >= 10


def walk_every_bag(instance):
    """`solve` settles this graph by bounds alone, so the tables are also timed with none."""
    network = preprocess(instance)
    enough = -math.log(0.95)  # Shorter than any attack, so that no state is lost on the way.
    tdcycle.cheapest_defense(Search(network, instance.budget), network, enough, [])


def warmed_up(size):
    walk_every_bag(parallel_paths(10))
    return parallel_paths(size)


def growth(name, times, peaks):
    print(f"{name}: {times[0]:.2f} s to {times[1]:.2f} s, {peaks[0] >> 20} to {peaks[1] >> 20} MiB")
    time_met = verdict("  time, at 10 times the size", times[1] / times[0], at_most=15)
    return verdict("  memory", peaks[1] / peaks[0], at_most=15) and time_met


if __name__ == "__main__":
    rows = paper_rows(parser(__doc__).parse_args().trials)
    solves = [partial(adrl.solve, warmed_up(size), "tdcycle") for size in SIZES]
    met = reach(rows) & growth("solve", best_seconds(*solves), [*map(peak_bytes, solves)])
    walks = [in_fresh_process(partial(warmed_up, size), walk_every_bag) for size in SIZES]
    met &= growth("every bag", [w[0] for w in walks], [peak - before for _, before, peak in walks])
    sys.exit(not met)
