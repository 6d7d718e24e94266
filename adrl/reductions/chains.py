"""Chains, which the paper calls non-splitting paths.

A vertex is non-splitting if exactly one edge leaves it. An attacker who is there has no choice, and
follows a chain of such edges up to the target or to a vertex with several ways out.
"""

from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.reductions.network import Network


class Chains(NamedTuple):
    """The chain that starts at each vertex.

    The arrays give the chain's last vertex, its length, and whether it has a blockable edge.
    """

    ends: Ints
    lengths: Floats
    blockable: Bools


def only_ways_out(network: Network) -> Bools:
    """Mark each edge that is the only one leaving its tail. Parallel edges count separately."""
    alone: Bools = np.bincount(network.tails, minlength=network.size)[network.tails] == 1
    return alone


def follow(network: Network, links: Bools) -> Chains:
    """Follow the edges marked in `links` from every vertex, as far as they go.

    `links` must be a subset of `only_ways_out`. Every vertex must be able to reach the target, so
    that no chain is a cycle.
    """
    ends = np.arange(network.size)
    lengths = np.zeros(network.size)
    blockable = np.zeros(network.size, dtype=np.bool_)
    edges = np.flatnonzero(links)
    tails = network.tails[edges]
    ends[tails] = network.heads[edges]
    lengths[tails] = network.lengths[edges]
    blockable[tails] = network.blockable[edges]
    while ((further := ends[ends]) != ends).any():  # Each round doubles the distance followed.
        ends, lengths, blockable = further, lengths + lengths[ends], blockable | blockable[ends]
    return Chains(ends, lengths, blockable)
