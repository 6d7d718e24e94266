"""Minimum cuts between the entries and the target."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET, Network


def thresholds(network: Network, below: float) -> Floats:
    """The lengths under `below` at which `network.within` gains edges, in ascending order."""
    levels = np.unique(network.through[network.through < below - TIE])
    distinct: Floats = levels[np.diff(levels, prepend=-np.inf) > TIE]
    return distinct


def minimum_cut(network: Network, most: int, *, near_target: bool = True) -> Ints | None:
    """The `edge_ids` of the fewest blockable edges that separate the entries from the target.

    Returns None if that takes more than `most` edges. Among cuts of equal size, it returns the one
    nearest the target, or the one nearest the entries if `near_target` is false.
    """
    too_many = min(most, int(network.blockable.sum())) + 1
    capacities = np.where(network.blockable, 1, too_many)
    # All flow passes through one edge from `source` to `hub`, which caps it at `too_many`.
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
    if near_target:
        on_target_side = np.zeros(source + 1, dtype=np.bool_)
        on_target_side[breadth_first_order(residual.T, TARGET, return_predecessors=False)] = True
    else:
        on_target_side = np.ones(source + 1, dtype=np.bool_)
        on_target_side[breadth_first_order(residual, source, return_predecessors=False)] = False
    edge_ids: Ints = network.edge_ids[
        on_target_side[network.heads] & ~on_target_side[network.tails]
    ]
    return edge_ids
