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
TOTAL_FLOW = 2**24  # SciPy's flows are whole numbers.
_PIECES = 4  # How many pieces of one cut are tried, from the heaviest down.
_MOVES = 8  # What is left of the budget should last for about this many moves.


def greedy(search: ExposureSearch) -> None:
    for _ in greedy_moves(search):
        pass


def greedy_moves(search: ExposureSearch) -> Iterator[Ints]:
    """Make one move after another, and yield what is blocked after each."""
    graph, blocked = search.graph, np.zeros(0, np.int64)
    exposure = graph.exposure(blocked)
    while (left := search.budget - graph.costs[blocked].sum()) > 0:
        best, best_rank = None, (False, 0.0)
        for cut in _candidates(search, blocked, left):
            after, cost = search.offer(np.union1d(blocked, cut)), graph.costs[cut].sum()
            rank = len(cut) >= _stride(graph, left), (exposure - after) / cost
            if rank > best_rank and not same_exposure(exposure, after):
                best, best_rank = (cut, after), rank
        if best is None:
            return
        blocked, exposure = np.union1d(blocked, best[0]), best[1]
        yield blocked


def _stride(graph: WeightedGraph, left: int) -> int:
    """How many edges a move should block at least, so that a large budget takes few moves."""
    return int(left // (_MOVES * graph.costs[graph.blockable].mean()))


def _candidates(search: ExposureSearch, blocked: Ints, left: int) -> Iterator[Ints]:
    """Distinct cuts that cost at most `left`."""
    graph, seen = search.graph, set()
    for slack in _SLACKS:
        distances, near = graph.near_best(blocked, slack)
        edges = graph.reachable(np.flatnonzero(near))
        at_stake = graph.at_stake(distances)
        if at_stake.sum() <= 0:
            return
        supplies, price = supplies_for(at_stake), TOTAL_FLOW
        while price:
            search.check_time()
            cut_off = cut_off_at(graph, edges, supplies, price)
            cut = edges[cut_off[graph.tails[edges]] & ~cut_off[graph.heads[edges]]]
            for piece in [cut, *_pieces(graph, edges, cut, cut_off, at_stake, left)]:
                if 0 < graph.costs[piece].sum() <= left and piece.tobytes() not in seen:
                    seen.add(piece.tobytes())
                    yield piece
            if graph.costs[cut].sum() > 2 * left or cut_off[supplies > 0].all():
                break
            price //= 3


def supplies_for(at_stake: Floats) -> Ints:
    """Each vertex's share of `TOTAL_FLOW`."""
    supplies: Ints = np.ceil(at_stake.clip(0) / at_stake.sum() * TOTAL_FLOW).astype(np.int64)
    return supplies


def connected_groups(graph: WeightedGraph, edges: Ints) -> Ints:
    """A label for each vertex, which is shared by those that `edges` connect."""
    ends = graph.tails[edges], graph.heads[edges]
    links = csr_array((np.ones(len(edges)), ends), shape=(graph.size, graph.size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def cut_off_at(graph: WeightedGraph, edges: Ints, supplies: Ints, price: int) -> Bools:
    """The vertices that it pays to cut off from the target, if a unit of cost has this price."""
    source, endless = len(supplies), 8 * TOTAL_FLOW
    entries, costs = np.flatnonzero(supplies), graph.costs[edges]
    capacities = np.append(np.where(costs > 0, costs * price, endless), supplies[entries])
    tails = np.append(graph.tails[edges], np.full(len(entries), source))
    heads = np.append(graph.heads[edges], entries)
    _, cut_off = source_side(tails, heads, capacities, source, endless, near_target=False)
    return cut_off[:-1]


def _pieces(
    graph: WeightedGraph, edges: Ints, cut: Ints, cut_off: Bools, at_stake: Floats, left: int
) -> list[Ints]:
    """The parts of a cut that each set back a connected group of vertices by themselves.

    The heaviest come singly, and then together: enough for a stride, and all that `left` pays for.
    """
    inside = edges[cut_off[graph.tails[edges]] & cut_off[graph.heads[edges]]]
    labels = connected_groups(graph, inside)
    owners = labels[graph.tails[cut]]
    costs = np.bincount(owners, graph.costs[cut], minlength=len(labels))
    worth = (
        np.bincount(labels, at_stake, minlength=len(labels)) / np.maximum(costs, 1) * (costs > 0)
    )
    order = np.argsort(-worth, kind="stable")
    order = order[(costs[order] > 0) & (costs[order] <= left)]
    sizes = np.bincount(owners, minlength=len(labels))[order]
    groups = [
        *order[:_PIECES, None],
        order[sizes.cumsum() - sizes < _stride(graph, left)],
        order[costs[order].cumsum() <= left],
    ]
    return [cut[np.isin(owners, group)] for group in groups]
