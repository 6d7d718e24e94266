"""The compact form of an instance that solvers and environments work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE, Adjacency

TARGET = 0
"""The one vertex that all targets are merged into."""

MADE_UP = -1
"""The origin of a vertex or an unblockable edge that the user's graph does not have."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """An attack graph with one target, whose edges have lengths in place of failure rates.

    `edge_ids` gives each edge's index in the instance. It ascends, and every reduction keeps it,
    so edges are passed between networks, and back to the user, by origin.
    """

    tails: Ints
    heads: Ints
    lengths: Floats
    blockable: Bools
    edge_ids: Ints
    entries: Ints
    vertex_ids: Ints

    @property
    def size(self) -> int:
        return len(self.vertex_ids)

    @cached_property
    def _forward(self) -> Adjacency:
        return Adjacency(self.size, self.tails, self.heads)

    @cached_property
    def _backward(self) -> Adjacency:
        return Adjacency(self.size, self.heads, self.tails)

    def from_entries(self, lengths: Floats) -> Floats:
        """Each vertex's distance from the nearest entry."""
        return self._forward.distances(lengths, self.entries)

    def to_target(self, lengths: Floats) -> Floats:
        """Each vertex's distance to the target."""
        return self._backward.distances(lengths, np.array([TARGET]))

    def distance(self, lengths: Floats) -> float:
        """The length of the attacker's best path."""
        return float(self.from_entries(lengths)[TARGET])

    def best_path(self, lengths: Floats) -> Ints | None:
        """The edges of the attacker's best path, if there is one."""
        return self._forward.shortest_path(lengths, self.entries, np.array([TARGET]))

    @cached_property
    def through(self) -> Floats:
        """For each edge, the length of the best attack that uses it when nothing is blocked."""
        before, after = self.from_entries(self.lengths), self.to_target(self.lengths)
        return before[self.tails] + self.lengths + after[self.heads]

    @property
    def unblockable_lengths(self) -> Floats:
        """The lengths once everything that can be blocked is."""
        return np.where(self.blockable, np.inf, self.lengths)

    def locate(self, edge_ids: Ints) -> Ints:
        """Where the edges with these edge_ids, all of which this network has, are in it."""
        return np.searchsorted(self.edge_ids, edge_ids)

    def lengths_without(self, edges: Ints) -> Floats:
        lengths = self.lengths.copy()
        lengths[edges] = np.inf
        return lengths

    def within(self, threshold: float) -> Self:
        """The edges that lie on an attack no longer than `threshold`."""
        return self.subgraph(self.through <= threshold + TIE)

    def subgraph(self, keep: Bools) -> Self:
        """The edges marked in `keep`, with the target and the vertices they touch."""
        tails, heads = self.tails[keep], self.heads[keep]
        used = np.zeros(self.size, dtype=np.bool_)
        used[TARGET] = used[tails] = used[heads] = True
        renumbered = np.cumsum(used) - 1
        return replace(
            self,
            tails=renumbered[tails],
            heads=renumbered[heads],
            lengths=self.lengths[keep],
            blockable=self.blockable[keep],
            edge_ids=self.edge_ids[keep],
            entries=renumbered[self.entries[used[self.entries]]],
            vertex_ids=self.vertex_ids[used],
        )
