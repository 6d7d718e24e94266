"""The entries' distances to a target under any choice among a defence's edges, found quickly."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE, Adjacency, length_of

_ENDLESS = 1e6  # Longer than any attack whose success rate is above 0.


class Distances(ABC):
    """Entries whose distances are always the same may be of one kind, which is scored once."""

    kind_of_entry: Ints
    _counts: Ints

    @abstractmethod
    def without(self, blocked: Bools) -> Floats:
        """The distance for each kind of entry, when the marked edges of the defence are blocked."""

    def exposure(self, distances: Floats) -> float:
        return float(np.average(np.exp(-distances), weights=self._counts))


class Shortcuts(Distances):
    """For few edges: a table of the distances between the entries, the edges and the targets.

    Once the table is made, the size of the graph no longer matters.
    """

    def __init__(self, instance: Instance, edges: Ints, check_time: Callable[[], None]) -> None:
        lengths = length_of(instance.failure_rates)
        self._lengths = lengths[edges]
        lengths[edges] = np.inf
        starts = np.append(instance.heads[edges], instance.entry_indices)
        columns = []
        for goals in [*instance.tails[edges, None], instance.target_indices]:
            check_time()
            columns.append(instance.backward.distances(lengths, goals)[starts])
        table = np.stack(columns, 1)
        self._from_heads, from_entries = table[: len(edges)], table[len(edges) :]
        self.kind_of_entry = np.zeros(len(from_entries), np.int64)
        for column in from_entries.T:  # Far faster than sorting whole rows.
            check_time()
            ranks = np.unique(column, return_inverse=True)[1]
            _, firsts, self.kind_of_entry, self._counts = np.unique(
                self.kind_of_entry * len(column) + ranks,
                return_index=True,
                return_inverse=True,
                return_counts=True,
            )
        self._from_entries = from_entries[firsts]

    def without(self, blocked: Bools) -> Floats:
        distances: Floats = (self._from_entries + self._onwards(blocked)).min(axis=1)
        return distances

    def helping(self, blocked: Bools) -> Bools:
        """Mark each blocked edge that would give some entry a better attack if it were open."""
        onwards, lengths = self._onwards(blocked), np.where(blocked, np.inf, self._lengths)
        distances = (self._from_entries + onwards).min(axis=1).clip(max=_ENDLESS)
        # Each entry starts so early that its best attack arrives at 0.
        arrivals = (self._from_entries[:, :-1] - distances[:, None]).min(axis=0)
        while True:
            by_edges = ((arrivals + lengths)[:, None] + self._from_heads[:, :-1]).min(axis=0)
            if not (by_edges < arrivals).any():
                break
            arrivals = np.minimum(arrivals, by_edges)
        through = arrivals + self._lengths + (self._from_heads + onwards).min(axis=1)
        marks: Bools = blocked & (through < -TIE)
        return marks

    def _onwards(self, blocked: Bools) -> Floats:
        """The distance from each edge's tail by way of that edge, and a last 0 for the targets."""
        lengths = np.where(blocked, np.inf, self._lengths)
        onwards = np.append(np.full(len(lengths), np.inf), 0.0)
        while True:
            shorter = lengths + (self._from_heads + onwards).min(axis=1)
            if np.array_equal(shorter, onwards[:-1]):
                return onwards
            onwards[:-1] = shorter


class AffectedPart(Distances):
    """For many edges: the graph of the vertices that they set back. The rest is its vertex 0."""

    def __init__(self, instance: Instance, edges: Ints) -> None:
        lengths, entries = length_of(instance.failure_rates), instance.entry_indices
        before = instance.backward.distances(lengths, instance.target_indices)
        affected = distances_without(instance, edges) > before
        numbers, fixed = affected.cumsum() * affected, np.where(affected, 0.0, before)
        others = np.setdiff1d(np.flatnonzero(affected[instance.tails]), edges, assume_unique=True)
        kept = np.append(edges, others)
        tails, heads = instance.tails[kept], instance.heads[kept]
        self._backward = Adjacency(int(affected.sum()) + 1, numbers[heads], numbers[tails])
        self._lengths = lengths[kept] + fixed[heads]
        self._entries, self._fixed = numbers[entries], fixed[entries]
        self.kind_of_entry, self._counts = np.arange(len(entries)), np.ones_like(entries)

    def without(self, blocked: Bools) -> Floats:
        lengths = self._lengths.copy()
        lengths[: len(blocked)][blocked] = np.inf
        onwards: Floats = self._backward.distances(lengths, np.zeros(1, np.int64))[self._entries]
        return onwards + self._fixed


def distances_without(instance: Instance, edges: Ints) -> Floats:
    """Each vertex's distance to a target when these edges are blocked."""
    lengths = length_of(instance.failure_rates)
    lengths[edges] = np.inf
    return instance.backward.distances(lengths, instance.target_indices)
