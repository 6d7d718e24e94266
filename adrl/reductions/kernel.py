"""The kernel of a network, in which each non-splitting path is a single edge."""

from dataclasses import replace

import numpy as np

from adrl.reductions.chains import follow, only_ways_out
from adrl.reductions.network import Network


def kernel(network: Network) -> Network:
    """Replace each non-splitting path of a simplified network by one edge.

    Several paths may merge before their block-worthy edge (the last blockable one), and blocking
    that edge stops them all. So it stays an edge of its own, and each path becomes an edge to its
    tail. The paper's appendix would give each path its own blockable edge, and so charge the
    budget once for each path.
    """
    return _extend_block_worthy_edges(_skip_unblockable_chains(network))


def _skip_unblockable_chains(network: Network) -> Network:
    """Lead each edge straight to the end of the unblockable chain that starts at its head."""
    links = only_ways_out(network) & ~network.blockable & ~network.is_entry[network.tails]
    chains = follow(network, links)
    lengths = network.lengths + chains.lengths[network.heads]
    return replace(network, heads=chains.ends[network.heads], lengths=lengths).subgraph(~links)


def _extend_block_worthy_edges(network: Network) -> Network:
    """Merge a block-worthy edge with the unblockable edge before it, if there is only one."""
    in_degrees = np.bincount(network.heads, minlength=network.size)
    way_in = np.zeros(network.size, dtype=np.int64)
    way_in[network.heads] = np.arange(len(network.heads))
    extended = np.flatnonzero(only_ways_out(network) & (in_degrees[network.tails] == 1))
    extended = extended[~network.blockable[way_in[network.tails[extended]]]]
    absorbed = way_in[network.tails[extended]]
    tails, lengths = network.tails.copy(), network.lengths.copy()
    tails[extended] = network.tails[absorbed]
    lengths[extended] += network.lengths[absorbed]
    keep = np.ones(len(tails), dtype=np.bool_)
    keep[absorbed] = False
    return replace(network, tails=tails, lengths=lengths).subgraph(keep)
