"""Following vertices that have one way out: the paper's non-splitting paths."""

from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.reductions.network import Network


class Chains(NamedTuple):
    """For each vertex: where its chain ends, its length, and whether it has a blockable edge."""

    ends: Ints
    lengths: Floats
    blockable: Bools


def only_ways_out(network: Network) -> Bools:
    """Which edges leave a non-splitting vertex. Parallel edges count separately."""
    alone: Bools = np.bincount(network.tails, minlength=network.size)[network.tails] == 1
    return alone


def follow(network: Network, links: Bools) -> Chains:
    """Follow `links`, some of the only ways out, from every vertex as far as they go.

    Every vertex must reach the target, so that no chain is a cycle.
    """
    ends = np.arange(network.size)
    lengths = np.zeros(network.size)
    blockable = np.zeros(network.size, dtype=np.bool_)
    tails = network.tails[links]
    ends[tails] = network.heads[links]
    lengths[tails] = network.lengths[links]
    blockable[tails] = network.blockable[links]
    while not np.array_equal(ends[ends], ends):  # Each round doubles the distance followed.
        ends, lengths, blockable = ends[ends], lengths + lengths[ends], blockable | blockable[ends]
    return Chains(ends, lengths, blockable)
