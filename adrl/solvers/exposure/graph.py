"""The form of an instance that the search for the least exposure works on.

The paper's preprocessing is valid only for the worst case, so none of it is used here. Edges into
entries stay, for example, because one entry's attack may pass through another.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE, Adjacency
from adrl.reductions.network import MADE_UP, TARGET, Network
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

    def at_stake(self, distances: Floats) -> Floats:
        """Each vertex's part of the exposure at these distances that blocking could still save."""
        parts: Floats = self.weights * (np.exp(-distances) - np.exp(-self.farthest))
        return parts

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

    def protects_alone(self, blocked: Ints) -> Bools:
        """Mark those of `blocked` that would give some entry a better attack if they were open."""
        lengths, entries = self.lengths_without(blocked), np.flatnonzero(self.weights)
        distances = self.to_target(lengths)
        endless = self.lengths.sum() + 1  # Longer than any attack.
        # An entry starts later the nearer it is, so that all best attacks arrive at `endless`.
        starts = endless - distances[entries].clip(max=endless)
        tails = np.append(self.tails, np.full(len(entries), self.size))
        forward = Adjacency(self.size + 1, tails, np.append(self.heads, entries))
        arrivals = forward.distances(np.append(lengths, starts), np.array([self.size]))
        through = arrivals[self.tails] + self.lengths + distances[self.heads]
        marks: Bools = through[blocked] < endless * (1 - TIE) - TIE
        return marks

    def best_edges(self, lengths: Floats) -> Ints:
        """The first edge of a best attack from each vertex, or -1. The lengths must be positive."""
        distances = self.to_target(lengths)
        after = lengths + distances[self.heads]
        best = np.flatnonzero((after <= distances[self.tails]) & np.isfinite(after))
        edges = np.full(self.size, -1)
        edges[self.tails[best]] = best
        return edges

    def sums_along(self, edges: Ints, figures: Floats) -> Floats:
        """Sum each row of the edges' `figures` along the attacks that `best_edges` gave."""
        sums = np.where(edges >= 0, figures[:, edges], 0.0)
        ahead = np.where(edges >= 0, self.heads[edges], TARGET)
        for _ in range(self.size.bit_length()):  # Each pass doubles the edges that a sum covers.
            if (ahead == TARGET).all():
                break
            sums, ahead = sums + sums[:, ahead], ahead[ahead]
        return sums

    def reachable(self, edges: Ints) -> Ints:
        """Those of `edges` that the entries can get to over `edges`."""
        forward = Adjacency(self.size, self.tails[edges], self.heads[edges])
        hops = forward.distances(np.ones(len(edges)), np.flatnonzero(self.weights))
        return edges[np.isfinite(hops[self.tails[edges]])]

    def capped(self, ceilings: Floats) -> Self:
        """A smaller graph, for the defences that leave no vertex farther than its ceiling.

        An unblockable shortcut to the target stands for each ceiling. It replaces all the edges
        out of its vertex that could never do better.
        """
        ceilings = self._with_shortcuts(ceilings, np.flatnonzero(~self.blockable)).farthest
        after = self.lengths + self.nearest[self.heads]
        useful = (after < ceilings[self.tails] - TIE / 1000) & (self.tails != self.heads)
        graph = self._with_shortcuts(ceilings, np.flatnonzero(useful))
        return graph.subgraph(graph.reachable(np.arange(len(graph.tails))))

    def _with_shortcuts(self, ceilings: Floats, edges: Ints) -> Self:
        starts = np.flatnonzero(np.isfinite(ceilings))
        starts = starts[starts != TARGET]
        return replace(
            self,
            tails=np.append(starts, self.tails[edges]),
            heads=np.append(np.full(len(starts), TARGET), self.heads[edges]),
            lengths=np.append(ceilings[starts], self.lengths[edges]),
            blockable=np.append(np.zeros(len(starts), np.bool_), self.blockable[edges]),
            edge_ids=np.append(np.full(len(starts), MADE_UP), self.edge_ids[edges]),
        )


def weighted_graph(instance: Instance) -> WeightedGraph:
    """The instance's graph, less the edges that no entry would use under any defence."""
    affordable = instance.blockable & (instance.costs <= instance.budget)
    network = with_one_target(instance)
    network = replace(
        network, blockable=affordable[network.edge_ids], block_costs=instance.block_costs
    )
    graph = WeightedGraph(**vars(network), entry_count=len(instance.entries))
    return graph.capped(graph.farthest)
