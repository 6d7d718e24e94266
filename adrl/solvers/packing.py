"""Attacks that share no blockable edge. Each costs a unit of budget to stop, which bounds it."""

from collections.abc import Iterator

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import Network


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
