"""Disjoint attacks, which are attacks that share no blockable edge.

A pure defence needs one unit of budget to stop each of them, so they bound what it can achieve.
"""

import itertools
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


def pack(search: Search, network: Network, threshold: float = np.inf) -> list[Ints]:
    """Find up to `budget + 1` disjoint attacks, and return the blockable edges of each.

    If there are that many, one of them survives any pure defence, and this lowers the search's
    ceiling to the length of the longest.
    """
    attacks = []
    found = disjoint_attacks(network, network.lengths, threshold)
    for length, edges in itertools.islice(found, search.budget + 1):
        search.check_time()
        attacks.append(edges)
        if len(attacks) > search.budget:
            search.bound(length)
    return attacks
