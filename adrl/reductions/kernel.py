"""The non-splitting-path kernel."""

from dataclasses import replace

import numpy as np

from adrl.reductions.chains import follow, only_ways_out
from adrl.reductions.network import Network


def kernel(network: Network) -> Network:
    """Replace each non-splitting path of a simplified network by one edge.

    Paths that merge before their block-worthy edge are all stopped by that one edge, so they
    become edges to its tail, and it stays an edge of its own. The paper's appendix would give
    each a blockable edge, and charge the budget for each.
    """
    is_entry = np.zeros(network.size, dtype=np.bool_)
    is_entry[network.entries] = True
    links = only_ways_out(network) & ~network.blockable & ~is_entry[network.tails]
    chains = follow(network, links)
    lengths = network.lengths + chains.lengths[network.heads]
    network = replace(network, heads=chains.ends[network.heads], lengths=lengths).subgraph(~links)

    # A block-worthy edge that only one path leads to takes that path's start as its own.
    ways_in = np.bincount(network.heads, minlength=network.size)
    way_in = np.zeros(network.size, dtype=np.int64)
    way_in[network.heads] = np.arange(len(network.heads))
    last = np.flatnonzero(only_ways_out(network) & (ways_in[network.tails] == 1))
    last = last[~network.blockable[way_in[network.tails[last]]]]
    before = way_in[network.tails[last]]
    tails, lengths = network.tails.copy(), network.lengths.copy()
    tails[last] = network.tails[before]
    lengths[last] += network.lengths[before]
    keep = np.ones(len(tails), dtype=np.bool_)
    keep[before] = False
    return replace(network, tails=tails, lengths=lengths).subgraph(keep)
