"""Disjoint attacks, which are attacks that share no blockable edge.

A pure defence must pay for an edge of each of them, so they bound what it can achieve.
"""

from collections.abc import Iterator

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import Network
from adrl.solvers.search import Search


def disjoint_attacks(
    network: Network, lengths: Floats, threshold: float = np.inf
) -> Iterator[tuple[float, Ints]]:
    """Yield the length and the blockable edges of disjoint attacks, shortest first.

    It ends when no attack up to `threshold` is left. An attack with no blockable edge is yielded
    again and again without end, because no budget stops it.
    """
    lengths = lengths.copy()
    while (path := network.best_path(lengths)) is not None:
        length = float(lengths[path].sum())
        if length > threshold + TIE:
            return
        edges = path[network.blockable[path]]
        yield length, edges
        lengths[edges] = np.inf


def beyond_budget(
    network: Network, threshold: float, budget: int
) -> Iterator[tuple[float, Ints, int]]:
    """Yield disjoint attacks until they cost more than `budget` to stop, or none is left.

    With each attack's length and edges comes the least cost of stopping all of them so far.
    """
    cost = 0
    for length, edges in disjoint_attacks(network, network.lengths, threshold):
        cost += int(network.costs[edges].min(initial=budget + 1))
        yield length, edges, cost
        if cost > budget:
            return


def pack(search: Search, network: Network, threshold: float = np.inf) -> list[Ints]:
    """Find disjoint attacks until the budget cannot stop them all, and return each one's edges.

    If there are that many, one of them survives any pure defence, and this lowers the search's
    ceiling to the length of the longest.
    """
    attacks = []
    for length, edges, cost in beyond_budget(network, threshold, search.budget):
        search.check_time()
        attacks.append(edges)
        if cost > search.budget:
            search.bound(length)
    return attacks
