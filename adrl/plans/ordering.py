"""Putting a defence's edges in the order that lowers exposure soonest."""

import time
from collections.abc import Iterator

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE, length_of

_SECONDS = 15.0  # After this long, the edges that are left form one group.


def ordered_groups(instance: Instance, edges: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Yield groups of `edges`, each with the entries' distances to a target after it.

    Each group sets some entry back, and none of its edges does so without the others. At each
    point the group that gains most for its cost comes first.
    """
    graph, costs = _Shortcuts(instance, edges), instance.costs[edges]
    blocked, deadline = np.zeros(len(edges), np.bool_), time.monotonic() + _SECONDS
    while not blocked.all():
        groups = graph.helpful_groups(blocked) if time.monotonic() < deadline else []
        before = graph.exposure(blocked)
        gains = [
            (before - graph.exposure(blocked | group)) / costs[group].sum() for group in groups
        ]
        group = groups[int(np.argmax(gains))] if groups else ~blocked
        blocked = blocked | group
        yield edges[group], graph.distances(blocked)[graph.kind_of_entry]


class _Shortcuts:
    """The distances between the entries, the ends of some edges and the targets, without the edges.

    They are enough to score any choice among those edges, however large the graph is. Entries with
    the same distances are of one kind, and are scored once.
    """

    def __init__(self, instance: Instance, edges: Ints) -> None:
        lengths = length_of(instance.failure_rates)
        self._lengths = lengths[edges]
        lengths[edges] = np.inf
        starts = np.append(instance.heads[edges], instance.entry_indices)
        goals = [*instance.tails[edges, None], instance.target_indices]
        table = np.stack([instance.backward.distances(lengths, each)[starts] for each in goals], 1)
        self._from_heads = table[: len(edges)]
        self._from_entries, self.kind_of_entry, self._counts = np.unique(
            table[len(edges) :], axis=0, return_inverse=True, return_counts=True
        )

    def distances(self, blocked: Bools) -> Floats:
        """The distance to a target for each kind of entry."""
        lengths = np.where(blocked, np.inf, self._lengths)
        onwards = np.append(np.full(len(lengths), np.inf), 0.0)  # From each tail, and the targets.
        while True:
            shorter = lengths + (self._from_heads + onwards).min(axis=1)
            if np.array_equal(shorter, onwards[:-1]):
                distances: Floats = (self._from_entries + onwards).min(axis=1)
                return distances
            onwards[:-1] = shorter

    def exposure(self, blocked: Bools) -> float:
        return float(np.average(np.exp(-self.distances(blocked)), weights=self._counts))

    def helpful_groups(self, blocked: Bools) -> list[Bools]:
        """Each open edge that helps by itself, and one smallest group of the others that helps."""
        before, singles = self.distances(blocked), np.eye(len(blocked), dtype=np.bool_)

        def helps(group: Bools) -> bool:
            return bool((self.distances(blocked | group) > before + TIE).any())

        groups = [single for single in singles[~blocked] if helps(single)]
        others = ~blocked & ~np.any(groups, axis=0) if groups else ~blocked
        if not helps(others):
            return groups
        for single in singles[others]:
            if helps(others & ~single):
                others = others & ~single
        return [*groups, others]
