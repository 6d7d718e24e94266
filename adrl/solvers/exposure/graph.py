"""The form of an instance that the search for the least exposure works on.

The paper's preprocessing is valid only for the worst case, so none of it is used here. Edges into
entries stay, for example, because one entry's attack may pass through another.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE, Adjacency
from adrl.reductions.network import TARGET, Network
from adrl.reductions.preprocess import with_one_target


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedGraph(Network):
    """A network in which each vertex has a share of the entries."""

    entry_count: int
    """How many entries the instance has. One that is left with no edge has no attack."""

    @cached_property
    def weights(self) -> Floats:
        return np.bincount(self.entries, minlength=self.size) / self.entry_count

    def distances(self, blocked: Ints) -> Floats:
        """Each vertex's distance to the target when these edges are blocked."""
        return self.to_target(self.lengths_without(blocked))

    def exposure(self, blocked: Ints) -> float:
        return float(self.weights @ np.exp(-self.distances(blocked)))

    @cached_property
    def nearest(self) -> Floats:
        """Each vertex's distance to the target when nothing is blocked."""
        return self.to_target(self.lengths)

    @cached_property
    def farthest(self) -> Floats:
        """Each vertex's distance to the target when everything is blocked."""
        return self.to_target(self.unblockable_lengths)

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
        backward = Adjacency(self.size, self.heads[edges], self.tails[edges])
        hops = backward.distances(np.ones(len(edges)), np.array([TARGET]))
        # An edge that saves a hop comes first, so that edges of length 0 form no closed circle.
        saves_no_hop = hops[self.heads[edges]] >= hops[self.tails[edges]]
        edges = edges[np.lexsort((self.blockable[edges], saves_no_hop, self.tails[edges]))]
        tails = self.tails[edges]
        edges = edges[np.arange(len(edges)) - np.searchsorted(tails, tails) < choices]
        return self.reachable(edges)

    def reachable(self, edges: Ints) -> Ints:
        """Those of `edges` that the entries can get to over `edges`."""
        forward = Adjacency(self.size, self.tails[edges], self.heads[edges])
        hops = forward.distances(np.ones(len(edges)), np.flatnonzero(self.weights))
        return edges[np.isfinite(hops[self.tails[edges]])]


def weighted_graph(instance: Instance) -> WeightedGraph:
    """The instance's graph, less the edges that no entry would use under any defence."""
    affordable = instance.blockable & (instance.costs <= instance.budget)
    network = with_one_target(instance)
    network = replace(
        network, blockable=affordable[network.edge_ids], block_costs=instance.block_costs
    )
    graph = WeightedGraph(**vars(network), entry_count=len(instance.entries))
    # An edge is never needed if an attack that cannot be stopped is better than its best.
    after, unstoppable = graph.lengths + graph.nearest[graph.heads], graph.farthest[graph.tails]
    useful = np.where(graph.blockable, after < unstoppable, after <= unstoppable + TIE / 1000)
    edges = np.flatnonzero(useful & np.isfinite(after) & (graph.tails != graph.heads))
    return graph.subgraph(graph.reachable(edges))
