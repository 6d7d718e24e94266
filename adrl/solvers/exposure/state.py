"""The best defence so far against exposure, and a bound. Both are valid whenever a search stops."""

import time
from collections.abc import Callable

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl.solvers.exposure.graph import WeightedGraph
from adrl.solvers.search import StopSearchError


class ExposureSearch:
    """`blocked` holds positions in `graph`, and gives `exposure`. None gives less than `bound`."""

    def __init__(self, graph: WeightedGraph, budget: int, deadline: float) -> None:
        self.graph, self.budget, self.deadline = graph, budget, deadline
        self.watcher: Callable[[float, float], None] | None = None
        self.bound = float(graph.weights @ np.exp(-graph.farthest))
        nothing = np.zeros(0, np.int64)
        # One attribute, so that an interrupt cannot separate a defence from its exposure.
        self._best = nothing, graph.exposure(nothing)

    @property
    def blocked(self) -> Ints:
        return self._best[0]

    @property
    def exposure(self) -> float:
        return self._best[1]

    @property
    def proven(self) -> bool:
        return same_exposure(self.exposure, self.bound)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def check_time(self) -> None:
        if self.watcher is not None:
            self.watcher(self.exposure, self.bound)
        if self.seconds_left <= 0:
            raise StopSearchError("time_limit")

    def offer(self, blocked: Ints, harshness: Floats | None = None) -> float:
        """Score a defence within the budget, and keep it if it is the best so far.

        With `harshness` for each edge, an equally good defence wins if its total is lower.
        """
        exposure = self.graph.exposure(blocked)
        is_gentler = (
            harshness is not None and harshness[blocked].sum() < harshness[self.blocked].sum()
        )
        if not same_exposure(self.exposure, exposure) or (
            is_gentler and same_exposure(exposure, self.exposure)
        ):
            self._best = blocked, exposure
        return exposure

    def drop_needless_edges(self) -> None:
        blocked = needed_edges(self.graph, self.blocked)
        self._best = blocked, self.graph.exposure(blocked)


def needed_edges(graph: WeightedGraph, blocked: Ints) -> Ints:
    """What is left of `blocked` after unblocking, one at a time, the edges that protect nobody."""
    entries = graph.weights > 0
    distances = graph.distances(blocked)[entries]
    for edge in blocked[np.argsort(-graph.costs[blocked], kind="stable")]:
        fewer = blocked[blocked != edge]
        if (graph.distances(fewer)[entries] >= distances - TIE).all():
            blocked = fewer
    return blocked


def same_exposure(higher: float, lower: float) -> bool:
    """Whether the first exposure is no higher than the second, but for rounding."""
    return higher <= lower * (1 + TIE)
