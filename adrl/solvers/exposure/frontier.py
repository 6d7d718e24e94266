"""The least exposure at every budget: quick defences for all, then proofs from the smallest up.

Its effort is counted in work, so only a deadline or Ctrl-C makes the result depend on the clock.
"""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.game.instance import Instance
from adrl.solvers.exposure.branching import Branching
from adrl.solvers.exposure.graph import WeightedGraph, weighted_graph
from adrl.solvers.exposure.state import ExposureSearch, same_exposure
from adrl.solvers.exposure.sweeping import closing_defense, priced_defenses

# A unit of work is about what a search for best attacks spends on one edge.
_WORK_PER_CALL = 3000
_WORK_TO_REDUCE, _MOST_EDGES_REDUCED = 100, 50_000  # For each edge, since `ceilings` stops early.
_FIRST_REACH = 16  # One reduced graph serves this many of the cheapest blocks. Each next, twice.


class Found(NamedTuple):
    """A defence, and what it leaves."""

    cost: int
    exposure: float
    entries_reaching: int
    edge_ids: Ints


class OutOfWorkError(Exception):
    """The proofs have used their allowance."""


@dataclass
class Frontier:
    """The best defences and bounds so far. They are valid whenever `work_out` stops."""

    found: tuple[Found, ...] = ()
    """Each costs more than the one before, and leaves less exposure."""
    bounds: dict[int, float] = field(default_factory=dict)
    """No defence within one of these budgets leaves less than its figure."""
    least_to_close: int = 0
    """No smaller budget does as well as blocking everything."""
    timed_out: bool = False

    def best_within(self, budget: int) -> Found:
        return self.found[bisect_right(self.found, budget, key=lambda each: each.cost) - 1]

    def add(self, new: Found) -> None:
        """Keep a defence if none that is as cheap is as good. The first must cost nothing."""
        if self.found and same_exposure(self.best_within(new.cost).exposure, new.exposure):
            return
        start = end = bisect_left(self.found, new.cost, key=lambda each: each.cost)
        while end < len(self.found) and same_exposure(new.exposure, self.found[end].exposure):
            end += 1
        self.found = (*self.found[:start], new, *self.found[end:])

    def add_bound(self, budget: int, bound: float) -> None:
        self.bounds[budget] = max(bound, self.bounds.get(budget, 0.0))

    def bound_within(self, budget: int) -> float:
        return max((low for each, low in self.bounds.items() if each >= budget), default=0.0)

    def proven_up_to(self, found: Found) -> int:
        """The largest budget that is known to do no better than `found`, or -1."""
        tight = (each for each, low in self.bounds.items() if same_exposure(found.exposure, low))
        return max(tight, default=-1)


def work_out(
    frontier: Frontier, instance: Instance, seconds_left: Callable[[], float], work: float
) -> None:
    """Improve `frontier` until it is proven. It must hold the empty defence.

    Raises `TimeoutError` if the time ends first, or `OutOfWorkError` if the proofs exceed `work`.
    """
    effort = _Effort(seconds_left, work)
    effort.check_time()
    graph = weighted_graph(replace(instance, budget=int(instance.costs.sum())))
    if not graph.blockable.any():
        return
    cheapest = int(graph.costs[graph.blockable].min())
    frontier.add_bound(cheapest - 1, frontier.found[0].exposure)
    closing, frontier.least_to_close = closing_defense(graph)
    frontier.add(_scored(graph, closing))
    for blocked in priced_defenses(graph, effort.check_time):
        frontier.add(_scored(graph, blocked))
    done, reach = cheapest - 1, _FIRST_REACH * cheapest
    while done < (last := min(reach, frontier.found[-1].cost - 1)):
        effort.spend(_WORK_TO_REDUCE * min(len(graph.tails), _MOST_EDGES_REDUCED))
        prover = _Prover(frontier, graph, _CountedSearch(replace(instance, budget=last), effort))
        while done < last:
            # One proof covers all budgets down to its defence's cost, so look a little ahead.
            ahead = min(done + 1 + done // 8, last)
            prover.prove(done + 1, ahead)
            done = ahead
        reach *= 2


class _Effort:
    def __init__(self, seconds_left: Callable[[], float], work: float) -> None:
        self.seconds_left, self._work_left = seconds_left, work

    def check_time(self) -> None:
        if self.seconds_left() <= 0:
            raise TimeoutError

    def spend(self, work: int) -> None:
        self.check_time()
        self._work_left -= work + _WORK_PER_CALL
        if self._work_left < 0:
            raise OutOfWorkError


class _CountedSearch(ExposureSearch):
    """A search that pays for its work."""

    def __init__(self, instance: Instance, effort: _Effort) -> None:
        self._effort = effort
        super().__init__(instance, time.monotonic() + effort.seconds_left())

    def check_time(self) -> None:
        self.spend(0)

    def spend(self, work: int) -> None:
        self._effort.spend(len(self.graph.tails) + work)


class _Prover:
    """Proves budgets up to that of its search, with one reduced graph and one relaxation."""

    def __init__(self, frontier: Frontier, graph: WeightedGraph, search: ExposureSearch) -> None:
        self._frontier, self._graph, self._search = frontier, graph, search
        self._branching = Branching(search)

    def prove(self, first: int, last: int) -> None:
        frontier, budget = self._frontier, last
        while budget >= first:
            best = frontier.best_within(budget)
            if best is not frontier.found[-1] and frontier.proven_up_to(best) < budget:
                self._prove_one(budget)
            budget = frontier.best_within(budget).cost - 1

    def _prove_one(self, budget: int) -> None:
        frontier, search, branching = self._frontier, self._search, self._branching
        search.start_again(budget, frontier.best_within(budget).edge_ids)
        branching.start_again()
        try:
            for _ in branching.rounds():
                pass
            while not search.proven:
                branching.prove(1)
        finally:
            search.drop_needless_edges()
            frontier.add(_scored(self._graph, self._graph.locate(search.defense[0])))
            frontier.add_bound(budget, search.bound)


def _scored(graph: WeightedGraph, blocked: Ints) -> Found:
    distances = graph.distances(blocked)
    return Found(
        cost=int(graph.costs[blocked].sum()),
        exposure=float(graph.weights @ np.exp(-distances)),
        entries_reaching=int(np.isfinite(distances[graph.entries]).sum()),
        edge_ids=graph.edge_ids[blocked],
    )
