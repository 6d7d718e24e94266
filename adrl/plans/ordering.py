"""Putting a defence's edges in the order that lowers exposure soonest."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.plans.distances import AffectedPart, Shortcuts

FEW_EDGES = 100
"""With more edges than this, only the first groups are each chosen among all that are left."""


def ordered_groups(
    instance: Instance, edges: Ints, seconds_left: Callable[[], float]
) -> Iterator[tuple[Ints, Floats]]:
    """Yield groups of `edges`, each with the entries' distances to a target after it.

    Each group sets some entry back, and none of its edges does so without the others. The group
    that gains most for its cost comes first. That takes a look at every edge for every group, so
    with many edges or little time, one last look ranks all that are left.

    Edges that help nobody are left out, and so are those that are left when the time is over.
    """
    start = time.monotonic()
    try:
        order = _Order(instance, edges, seconds_left)
        singles, groups_left = order.gains_alone(), FEW_EDGES**2 // max(len(edges), 1)
        while groups_left and time.monotonic() - start < seconds_left() / 3:
            if not len(group := order.best_group(singles)):
                return
            yield order.take(group, order.distances_with(group))
            singles, groups_left = order.gains_alone(), groups_left - 1
        yield from order.in_haste(singles)
    except TimeoutError:
        return


class _Order:
    """The edges taken so far. An edge is given by its position among the defence's edges."""

    def __init__(self, instance: Instance, edges: Ints, seconds_left: Callable[[], float]) -> None:
        self._edges, self._costs, self._seconds_left = edges, instance.costs[edges], seconds_left
        self._check_time()
        self._graph = (
            Shortcuts(instance, edges, self._check_time)
            if len(edges) <= FEW_EDGES
            else AffectedPart(instance, edges)
        )
        self._taken = np.zeros(len(edges), np.bool_)
        self._distances = self._graph.without(self._taken)

    def distances_with(self, group: Ints) -> Floats:
        self._check_time()
        blocked = self._taken.copy()
        blocked[group] = True
        return self._graph.without(blocked)

    def take(self, group: Ints, distances: Floats) -> tuple[Ints, Floats]:
        self._taken[group], self._distances = True, distances
        return self._edges[group], distances[self._graph.kind_of_entry]

    def gains_alone(self) -> dict[int, float]:
        """Each edge that helps by itself, and what it gains for its cost."""
        before, gains = self._graph.exposure(self._distances), {}
        for edge in np.flatnonzero(~self._taken).tolist():
            if self._is_better(distances := self.distances_with(np.array([edge]))):
                gains[edge] = (before - self._graph.exposure(distances)) / self._costs[edge]
        return gains

    def best_group(self, singles: dict[int, float]) -> Ints:
        """The best of the `singles`, or a group of the other edges if that gains more."""
        best = np.array([max(singles, key=singles.__getitem__)] if singles else [], np.int64)
        others = np.setdiff1d(np.flatnonzero(~self._taken), list(singles))
        if not self._helps(others):
            return best
        group, exposure = self._trimmed(others), self._graph.exposure
        gain = exposure(self._distances) - exposure(self.distances_with(group))
        return best if singles and singles[best[0]] >= gain / self._costs[group].sum() else group

    def in_haste(self, singles: dict[int, float]) -> Iterator[tuple[Ints, Floats]]:
        """Take the `singles` that still help, the best first, and then groups as they are found."""
        for edge in sorted(singles, key=singles.__getitem__, reverse=True):
            if self._is_better(distances := self.distances_with(np.array([edge]))):
                yield self.take(np.array([edge]), distances)
        while len(left := np.flatnonzero(~self._taken)):
            count = 1
            while not self._helps(left[:count]):
                if count >= len(left):
                    return
                count *= 2
            group = self._trimmed(left[:count])
            yield self.take(group, self.distances_with(group))

    def _trimmed(self, group: Ints) -> Ints:
        """A group that helps, less each edge in turn that it still helps without."""
        needed, batch = 0, 1
        while needed < len(group) > 1:
            if self._helps(fewer := np.delete(group, slice(needed, needed + batch))):
                group, batch = fewer, 2 * batch
            elif batch > 1:
                batch //= 2
            else:
                needed += 1
        return group

    def _helps(self, group: Ints) -> bool:
        return self._is_better(self.distances_with(group))

    def _is_better(self, distances: Floats) -> bool:
        return bool((distances > self._distances + TIE).any())

    def _check_time(self) -> None:
        if self._seconds_left() <= 0:
            raise TimeoutError
