"""A fast heuristic for exposure, which blocks a few edges at a time.

Blocking one edge seldom helps, because equally good attacks take its place. So each move blocks a
cut. The candidates are minimum cuts that weigh the price of edges against the entries that they
would set back, and the one that gains most for its cost is taken.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from adrl.arrays import Bools, Floats, Ints
from adrl.reductions.cuts import source_side
from adrl.solvers.exposure.graph import WeightedGraph
from adrl.solvers.exposure.state import ExposureSearch, same_exposure

# A cut must stop the edges that are this much longer than their tail's best, too.
_SLACKS = (0.0, 0.1, 0.4, np.inf)
_TOTAL_FLOW = 2**24  # SciPy's flows are whole numbers.
_PIECES = 4  # How many pieces of one cut are tried, from the heaviest down.


def greedy(search: ExposureSearch) -> None:
    graph, blocked = search.graph, np.zeros(0, np.int64)
    exposure = graph.exposure(blocked)
    while (left := search.budget - graph.costs[blocked].sum()) > 0:
        best, best_gain = None, 0.0
        for cut in _candidates(search, blocked, left):
            after = search.offer(np.union1d(blocked, cut))
            gain = (exposure - after) / graph.costs[cut].sum()
            if gain > best_gain and not same_exposure(exposure, after):
                best, best_gain = (cut, after), gain
        if best is None:
            return
        blocked, exposure = np.union1d(blocked, best[0]), best[1]


def _candidates(search: ExposureSearch, blocked: Ints, left: int) -> Iterator[Ints]:
    """Distinct cuts that cost at most `left`."""
    graph, seen = search.graph, set()
    for slack in _SLACKS:
        distances, near = graph.near_best(blocked, slack)
        edges = graph.reachable(np.flatnonzero(near))
        at_stake = graph.weights * (np.exp(-distances) - np.exp(-graph.farthest))
        if at_stake.sum() <= 0:
            return
        supplies = np.ceil(at_stake.clip(0) / at_stake.sum() * _TOTAL_FLOW).astype(np.int64)
        price = _TOTAL_FLOW
        while price:
            search.check_time()
            cut_off = _cut_off(graph, edges, supplies, price)
            cut = edges[cut_off[graph.tails[edges]] & ~cut_off[graph.heads[edges]]]
            for piece in [cut, *_pieces(graph, edges, cut, cut_off, at_stake)]:
                if 0 < graph.costs[piece].sum() <= left and piece.tobytes() not in seen:
                    seen.add(piece.tobytes())
                    yield piece
            if graph.costs[cut].sum() > 2 * left or cut_off[supplies > 0].all():
                break
            price //= 3


def _cut_off(graph: WeightedGraph, edges: Ints, supplies: Ints, price: int) -> Bools:
    """The vertices that it pays to cut off from the target, if a unit of cost has this price."""
    source, endless = len(supplies), 8 * _TOTAL_FLOW
    entries, costs = np.flatnonzero(supplies), graph.costs[edges]
    capacities = np.append(np.where(costs > 0, costs * price, endless), supplies[entries])
    tails = np.append(graph.tails[edges], np.full(len(entries), source))
    heads = np.append(graph.heads[edges], entries)
    _, cut_off = source_side(tails, heads, capacities, source, endless, near_target=False)
    return cut_off[:-1]


def _pieces(
    graph: WeightedGraph, edges: Ints, cut: Ints, cut_off: Bools, at_stake: Floats
) -> list[Ints]:
    """The parts of a cut that each set back a connected group of vertices by themselves."""
    inside = edges[cut_off[graph.tails[edges]] & cut_off[graph.heads[edges]]]
    links = csr_array(
        (np.ones(len(inside)), (graph.tails[inside], graph.heads[inside])),
        shape=(len(cut_off),) * 2,
    )
    _, labels = connected_components(links, directed=False)
    owners = labels[graph.tails[cut]]
    costs = np.bincount(owners, graph.costs[cut], minlength=len(labels))
    worth = (
        np.bincount(labels, at_stake, minlength=len(labels)) / np.maximum(costs, 1) * (costs > 0)
    )
    return [cut[owners == label] for label in np.argsort(-worth, kind="stable")[:_PIECES]]
