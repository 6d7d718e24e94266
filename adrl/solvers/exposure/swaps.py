"""Improves the best defence against exposure by trading one of its edges for another."""

import numpy as np

from adrl.arrays import Ints
from adrl.solvers.exposure.state import ExposureSearch, same_exposure

_TRIES_PER_TURN = 300


class Swaps:
    """Remembers which edges it has tried on the best defence, so that a turn repeats no work."""

    def __init__(self, search: ExposureSearch) -> None:
        self._search, self._exposure = search, search.exposure
        self._tried: set[int] = set()

    def take_turn(self, edges: Ints) -> None:
        """Try to bring each of `edges` into the defence, until none helps or the turn is over."""
        search, tries = self._search, 0
        while tries < _TRIES_PER_TURN and not search.proven:
            if search.exposure < self._exposure:
                self._exposure, self._tried = search.exposure, set()
            self._tried.update(search.blocked.tolist())
            edge = next((each for each in edges.tolist() if each not in self._tried), None)
            if edge is None:
                return
            self._tried.add(edge)
            tries += self._bring_in(edge)

    def _bring_in(self, edge: int) -> int:
        """Offer the defences that this edge makes, and return how many were scored."""
        search, graph = self._search, self._search.graph
        search.check_time()
        more = np.union1d(search.blocked, [edge])
        if same_exposure(search.exposure, graph.exposure(more)):
            return 1
        excess = graph.costs[more].sum() - search.budget
        if excess <= 0:
            search.offer(more)
            return 1
        leaving = more[(graph.costs[more] >= excess) & (more != edge)][:_TRIES_PER_TURN]
        for other in leaving:
            search.check_time()
            search.offer(more[more != other])
        return 1 + len(leaving)
