"""TDCycle's reach on the paper's settings, and its growth on the entry -> i -> DA graph."""

import math
import sys
from collections import Counter
from functools import partial
from unittest import mock

from common import best_seconds, paper_rows, parser, peak_bytes, seconds, verdict

import adrl
from adrl.generators.examples import parallel_paths
from adrl.reductions.preprocess import preprocess
from adrl.solvers import tdcycle
from adrl.solvers.search import Search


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


def growth(name, work):
    small, large = (partial(work, parallel_paths(size)) for size in (10_000, 100_000))
    times, peaks = best_seconds(small, large, rounds=2), [peak_bytes(small), peak_bytes(large)]
    print(f"{name}: {times[0]:.2f} s to {times[1]:.2f} s, {peaks[0] >> 20} to {peaks[1] >> 20} MiB")
    return verdict("  time, 10 times the size", times[1] / times[0], at_most=15) & verdict(
        "  memory", peaks[1] / peaks[0], at_most=15
    )


if __name__ == "__main__":
    rows = paper_rows(parser(__doc__).parse_args().trials)
    walk_every_bag(parallel_paths(10))
    solve = partial(adrl.solve, method="tdcycle")
    sys.exit(not (reach(rows) & growth("solve", solve) & growth("every bag", walk_every_bag)))
