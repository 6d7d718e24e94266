"""The form of an instance that the search for the least exposure works on.

The paper's preprocessing is valid only for the worst case, so none of it is used here. Edges into
entries stay, for example, because one entry's attack may pass through another.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE, Adjacency, length_of
from adrl.reductions.network import TARGET


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedGraph:
    """A graph with one target, in which each vertex has a share of the entries."""

    weights: Floats
    tails: Ints
    heads: Ints
    lengths: Floats
    costs: Ints
    """What blocking each edge costs, or 0 if it cannot be blocked within the budget."""
    edge_ids: Ints

    @cached_property
    def _backward(self) -> Adjacency:
        return Adjacency(len(self.weights), self.heads, self.tails)

    def distances(self, blocked: Ints | Bools) -> Floats:
        """Each vertex's distance to the target when these edges are blocked."""
        lengths = self.lengths.copy()
        lengths[blocked] = np.inf
        return self._backward.distances(lengths, np.array([TARGET]))

    def exposure(self, blocked: Ints | Bools) -> float:
        return float(self.weights @ np.exp(-self.distances(blocked)))

    @cached_property
    def nearest(self) -> Floats:
        """Each vertex's distance to the target when nothing is blocked."""
        return self.distances(np.zeros(0, np.int64))

    @cached_property
    def farthest(self) -> Floats:
        """Each vertex's distance to the target when everything is blocked."""
        return self.distances(self.costs > 0)

    def near_best(self, blocked: Ints, slack: float = 0.0) -> tuple[Floats, Bools]:
        """The distances, and a mask of the open edges that cost their tail at most `slack` more."""
        distances = self.distances(blocked)
        after = self.lengths + distances[self.heads]
        marks = np.isfinite(after) & (after <= distances[self.tails] + slack + TIE / 1000)
        marks[blocked] = False
        return distances, marks

    def best_attacks(self, blocked: Ints, choices: int) -> Ints:
        """The edges of the entries' best attacks, with up to `choices` equally good at a vertex."""
        _, best = self.near_best(blocked)
        edges = np.flatnonzero(best)
        size = len(self.weights)
        backward = Adjacency(size, self.heads[edges], self.tails[edges])
        hops = backward.distances(np.ones(len(edges)), np.array([TARGET]))
        # An edge that saves a hop comes first, so that edges of length 0 form no closed circle.
        saves_no_hop = hops[self.heads[edges]] >= hops[self.tails[edges]]
        edges = edges[np.lexsort((self.costs[edges] > 0, saves_no_hop, self.tails[edges]))]
        tails = self.tails[edges]
        edges = edges[np.arange(len(edges)) - np.searchsorted(tails, tails) < choices]
        return edges[self.reached_by(edges)[self.tails[edges]]]

    def reached_by(self, edges: Ints) -> Bools:
        """The vertices that these edges lead to from the entries."""
        forward = Adjacency(len(self.weights), self.tails[edges], self.heads[edges])
        reached: Bools = np.isfinite(
            forward.distances(np.ones(len(edges)), np.flatnonzero(self.weights))
        )
        return reached

    def subgraph(self, edges: Ints, weights: Floats) -> "WeightedGraph":
        """These edges, with new weights. An entry that is left with no edge has no attack."""
        used = np.zeros(len(weights), np.bool_)
        used[TARGET] = used[self.tails[edges]] = used[self.heads[edges]] = True
        renumbered = np.cumsum(used) - 1
        return WeightedGraph(
            weights=weights[used],
            tails=renumbered[self.tails[edges]],
            heads=renumbered[self.heads[edges]],
            lengths=self.lengths[edges],
            costs=self.costs[edges],
            edge_ids=self.edge_ids[edges],
        )


def weighted_graph(instance: Instance) -> WeightedGraph:
    """The instance's graph, less the edges that no entry would use under any defence."""
    is_target = np.zeros(len(instance.vertices), dtype=np.bool_)
    is_target[instance.target_indices] = True
    numbers = np.where(is_target, TARGET, np.cumsum(~is_target))
    edge_ids = np.flatnonzero(~is_target[instance.tails] & (instance.tails != instance.heads))
    costs = instance.costs * (instance.blockable & (instance.costs <= instance.budget))
    entries = np.bincount(numbers[instance.entry_indices], minlength=numbers.max() + 1)
    graph = WeightedGraph(
        weights=entries / entries.sum(),
        tails=numbers[instance.tails[edge_ids]],
        heads=numbers[instance.heads[edge_ids]],
        lengths=length_of(instance.failure_rates[edge_ids]),
        costs=costs[edge_ids],
        edge_ids=edge_ids,
    )
    # An edge is never needed if an attack that cannot be stopped is better than its best.
    after, unstoppable = graph.lengths + graph.nearest[graph.heads], graph.farthest[graph.tails]
    useful = np.where(graph.costs > 0, after < unstoppable, after <= unstoppable + TIE / 1000)
    edges = np.flatnonzero(useful & np.isfinite(after))
    return graph.subgraph(edges[graph.reached_by(edges)[graph.tails[edges]]], graph.weights)
