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
"""The id of any vertex or unblockable edge that a reduction added. It is not in the instance."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """An attack graph with one target, whose edges have lengths in place of failure rates.

    A network numbers its own vertices and edges from 0, and `tails`, `heads` and `entries` use
    those numbers. `edge_ids` and `vertex_ids` give the index in the instance of each edge and each
    vertex. `edge_ids` is in ascending order and every reduction preserves it, so edges are passed
    between networks, and back to the user, as `edge_ids`.
    """

    tails: Ints
    heads: Ints
    lengths: Floats
    blockable: Bools
    edge_ids: Ints
    entries: Ints
    vertex_ids: Ints
    block_costs: Ints | None = None
    """The instance's costs, by `edge_ids`. None if every blockable edge costs 1."""

    @cached_property
    def costs(self) -> Ints:
        """What blocking each edge takes from the budget, or 0 if it cannot be blocked."""
        costs = 1 if self.block_costs is None else self.block_costs[self.edge_ids]
        return np.where(self.blockable, costs, 0)

    def cost_of(self, edge_ids: Ints) -> int:
        """What blocking all these edges takes from the budget."""
        return len(edge_ids) if self.block_costs is None else int(self.block_costs[edge_ids].sum())

    @property
    def size(self) -> int:
        """The number of vertices."""
        return len(self.vertex_ids)

    @property
    def is_entry(self) -> Bools:
        """Marks the vertices that are entries."""
        marks = np.zeros(self.size, dtype=np.bool_)
        marks[self.entries] = True
        return marks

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
        """The edges' lengths when every blockable edge is blocked."""
        return np.where(self.blockable, np.inf, self.lengths)

    def locate(self, edge_ids: Ints) -> Ints:
        """The position in this network of each of `edge_ids`. It must have them all."""
        return np.searchsorted(self.edge_ids, edge_ids)

    def lengths_without(self, edges: Ints) -> Floats:
        """The edges' lengths when the edges at the positions `edges` are blocked."""
        lengths = self.lengths.copy()
        lengths[edges] = np.inf
        return lengths

    def within(self, threshold: float) -> Self:
        """The subgraph of the edges that lie on an attack no longer than `threshold`."""
        return self.subgraph(self.through <= threshold + TIE)

    def subgraph(self, keep: Bools | Ints) -> Self:
        """The network of some edges, the vertices they touch, and the target.

        `keep` marks the edges, or lists their positions in ascending order.
        """
        if keep.dtype == np.bool_:
            keep = np.flatnonzero(keep)  # Positions select faster than marks.
        tails, heads = self.tails[keep], self.heads[keep]
        used = np.zeros(self.size, dtype=np.bool_)
        used[TARGET] = used[tails] = used[heads] = True
        renumbered = used.cumsum() - 1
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
