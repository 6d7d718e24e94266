"""Putting a defence's edges in the order that lowers exposure soonest."""

import time
from collections.abc import Callable, Iterator
from itertools import takewhile

import numpy as np

from adrl.arrays import Bools, Floats, Ints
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
    that gains most for its cost comes first, unless several together gain more for theirs: exposure
    may fall off a cliff at the last of them. That takes a look at every edge for every group, so
    with many edges or little time, one last look ranks all that are left.

    Edges that help nobody are left out, and so are those that are left when the time is over.
    """
    start = time.monotonic()

    def is_early() -> bool:
        return time.monotonic() - start < seconds_left() / 3

    try:
        order = _Order(instance, edges, seconds_left)
        singles, groups_left = order.gains_alone(), FEW_EDGES**2 // max(len(edges), 1)
        stages = list(takewhile(lambda _: is_early(), order.stages()))
        while groups_left and is_early():
            if not len(group := order.next_group(singles, stages)):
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

    def stages(self) -> Iterator[Bools]:
        """Ever smaller sets of the edges. Each gives up least exposure for the budget it saves."""
        graph, kept = self._graph, ~self._taken
        if not isinstance(graph, Shortcuts):
            return
        while kept.any():
            yield kept
            exposure, losses = graph.exposure(graph.without(kept)), []
            for edge in np.flatnonzero(kept):
                self._check_time()
                fewer = graph.helping(kept & (np.arange(len(kept)) != edge))
                loss = graph.exposure(graph.without(fewer)) - exposure
                losses.append((loss / self._costs[kept & ~fewer].sum(), fewer))
            _, kept = min(losses, key=lambda each: each[0])

    def next_group(self, singles: dict[int, float], stages: list[Bools]) -> Ints:
        """The best group, or the best in a stage whose rest gains more for its cost than that."""
        group = self._best_group(singles, ~self._taken)
        rests = [rest for stage in stages if (rest := stage & ~self._taken).any()]
        if not len(group) or not rests:
            return group
        rest = max(reversed(rests), key=lambda each: self._gain(np.flatnonzero(each)))
        if self._gain(np.flatnonzero(rest)) <= self._gain(group) * (1 + TIE):
            return group
        return self._best_group({edge: singles[edge] for edge in singles if rest[edge]}, rest)

    def _best_group(self, singles: dict[int, float], allowed: Bools) -> Ints:
        """The best of the `singles`, or a group of the other allowed edges if that gains more."""
        best = np.array([max(singles, key=singles.__getitem__)] if singles else [], np.int64)
        others = np.setdiff1d(np.flatnonzero(allowed), list(singles))
        if not self._helps(others):
            return best
        group = self._trimmed(others)
        return best if singles and singles[best[0]] >= self._gain(group) else group

    def _gain(self, group: Ints) -> float:
        """How much exposure the group saves for each unit of its cost."""
        exposure = self._graph.exposure
        saved = exposure(self._distances) - exposure(self.distances_with(group))
        return saved / float(self._costs[group].sum())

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
