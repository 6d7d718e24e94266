"""Minimum cuts between the entries and the target."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET, Network


def thresholds(network: Network, below: float) -> Floats:
    """The ascending lengths, under `below`, at which `network.within` gains edges."""
    levels = np.unique(network.through[network.through < below - TIE])
    distinct: Floats = levels[np.diff(levels, prepend=-np.inf) > TIE]
    return distinct


def minimum_cut(network: Network, most: int, *, near_target: bool = True) -> Ints | None:
    """The edge_ids of the fewest blockable edges that part the entries from the target.

    None if that takes more than `most`. Of equal cuts, the one nearest the target is given, or
    the one nearest the entries.
    """
    too_many = min(most, int(network.blockable.sum())) + 1
    capacities = np.where(network.blockable, 1, too_many)
    # All flow passes one edge from `source` to `hub`, so that no more is sent than can matter.
    hub, source, entries = network.size, network.size + 1, network.entries
    tails = np.concatenate((network.tails, np.full(len(entries), hub), [source]))
    heads = np.concatenate((network.heads, entries, [hub]))
    capacities = np.append(capacities, np.full(len(entries) + 1, too_many))
    graph = csr_array((capacities, (tails, heads)), shape=(source + 1, source + 1))
    graph.data = np.minimum(graph.data, too_many).astype(np.int32)
    flow = maximum_flow(graph, source, TARGET)
    if flow.flow_value == too_many:
        return None
    residual = (graph - flow.flow) > 0
    start, steps = (TARGET, residual.T) if near_target else (source, residual)
    on_target_side = np.full(source + 1, not near_target)
    on_target_side[breadth_first_order(steps, start, return_predecessors=False)] = near_target
    edge_ids: Ints = network.edge_ids[
        on_target_side[network.heads] & ~on_target_side[network.tails]
    ]
    return edge_ids
