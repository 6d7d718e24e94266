"""Time `exact` against each of our single methods and routes, on graphs of every kind."""

import sys
import time
from contextlib import suppress
from functools import partial

from common import check_target

import adrl
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.reductions.preprocess import preprocess
from adrl.solvers.cut import cut
from adrl.solvers.exact.closing import prove
from adrl.solvers.exact.routes.branching import branching
from adrl.solvers.exact.routes.decomposing import tables
from adrl.solvers.exact.routes.hitting_sets import hitting_sets
from adrl.solvers.search import Search, StopSearchError, run_to_end

SEEDS = range(3)
GRAPHS = {
    "grids, 10 wide": [grid(10, 8, seed) for seed in SEEDS],
    "grids, 15 wide": [grid(15, 8, seed) for seed in SEEDS],
    "covers, 10 vertices": [vertex_cover(10, 15, seed) for seed in SEEDS],
    "covers, 200 vertices": [vertex_cover(200, 300, seed) for seed in SEEDS],
    "ladders, 30 deep": [layered(30, 3, 12, seed, blocks=3) for seed in SEEDS],
    "ladders, 100 deep": [layered(100, 3, 4, seed) for seed in SEEDS],
    "ladders, 40 wide": [layered(6, 40, 50, seed) for seed in SEEDS],
    "tangles, 100 vertices": [tangle(100, 5, seed) for seed in SEEDS],
}

# A rival is cut off once it has taken this many times as long as `exact`, so a ratio is a floor.
PATIENCE = 1.5
PATIENCE_FOR_IP_ON_GRIDS = 30


def by_method(method, instance, time_limit):
    return adrl.solve(instance, method, time_limit).optimal


def by_route(route, instance, time_limit):
    search = Search(preprocess(instance), instance.budget, time.monotonic() + time_limit)
    with suppress(StopSearchError):
        cut(search)
        run_to_end(prove(search, route), search)
    return search.proven


RIVALS = {method: partial(by_method, method) for method in ("ip", "tdcycle")} | {
    route.__name__: partial(by_route, route) for route in (branching, hitting_sets, tables)
}


def total_seconds(solve, instances, time_limit):
    """The time to prove all of `instances`, or `time_limit` if that is less."""
    started = time.perf_counter()
    for instance in instances:
        if not solve(instance, max(0, started + time_limit - time.perf_counter())):
            return time_limit
    return min(time_limit, time.perf_counter() - started)


if __name__ == "__main__":
    exact = partial(by_method, "exact")
    for solve in (exact, *RIVALS.values()):  # Compile and load everything first.
        solve(layered(6, 3, 12, 1, blocks=3), 600)
    met = []
    for name, instances in GRAPHS.items():
        ours = total_seconds(exact, instances, 600)
        limits = dict.fromkeys(RIVALS, PATIENCE * ours)
        if name.startswith("grids"):
            limits["ip"] = PATIENCE_FOR_IP_ON_GRIDS * ours
        theirs = {rival: total_seconds(RIVALS[rival], instances, limits[rival]) for rival in RIVALS}
        shown = [f"{r} {'over ' * (s == limits[r])}{s:.2f} s" for r, s in theirs.items()]
        print(f"{name}: exact {ours:.2f} s, " + ", ".join(shown), flush=True)
        met.append(check_target("  exact / the fastest", ours / min(theirs.values()), at_most=2))
        if name.startswith("grids"):
            met.append(check_target("  ip / exact", theirs["ip"] / ours, at_least=20))
    sys.exit(not all(met))
