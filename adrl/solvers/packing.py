"""Attacks that share no blockable edge. Each costs a unit of budget to stop, which bounds it."""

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
    """Yield the length and blockable edges of ever longer attacks, up to `threshold`.

    An attack with no blockable edge is yielded for ever, as no budget stops it.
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
    """Up to `budget + 1` disjoint attacks. If there are that many, one survives any defence."""
    attacks = []
    found = disjoint_attacks(network, network.lengths, threshold)
    for length, edges in itertools.islice(found, search.budget + 1):
        search.check_time()
        attacks.append(edges)
        if len(attacks) > search.budget:
            search.bound(length)
    return attacks
