"""Rules that pick the few edges an episode decides on a large graph."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from adrl.arrays import Bools, Ints
from adrl.reductions.contraction import worth_deciding
from adrl.reductions.cuts import minimum_cut, thresholds
from adrl.reductions.network import TARGET, Network
from adrl.solvers.cut import cut
from adrl.solvers.search import Search

_LEVELS_AROUND = (0, -1, 1, -2)  # Counted from the first threshold that `cut` leaves open.


def paper_rule(network: Network, budget: int, count: int) -> Ints:
    """The origins of a minimum cut's blockable edges, then of those nearest the target.

    As in the paper, the budget plays no part, and a cut larger than `count` is kept whole.
    """
    in_cut = _cheapest_cut(network)
    hops = network.to_target(np.ones(len(network.tails)))[network.heads]
    ranked = np.lexsort((hops, ~in_cut, ~network.blockable))
    return network.origins[ranked[network.blockable[ranked]][: max(count, int(in_cut.sum()))]]


def threshold_rule(network: Network, budget: int, count: int) -> Ints:
    """The origins of at most `count` edges, which include the defence that `cut` finds."""
    useful = set(network.origins[worth_deciding(network)].tolist())
    chosen: dict[int, None] = {}
    for origins in _candidates(network, min(budget, count), count, chosen):
        chosen |= dict.fromkeys(origin for origin in origins.tolist() if origin in useful)
        if len(chosen) >= count:
            break
    return np.array(list(chosen)[:count], dtype=np.int64)


LIMIT_RULES: dict[str, Callable[[Network, int, int], Ints]] = {
    "thresholds": threshold_rule,
    "paper": paper_rule,
}


def _candidates(
    network: Network, budget: int, count: int, chosen: dict[int, None]
) -> Iterator[Ints]:
    search = Search(network, budget)
    cut(search)
    yield search.blocked
    levels = thresholds(network, search.ceiling)
    first_open = len(thresholds(network, search.length))
    for offset in _LEVELS_AROUND:
        if 0 <= first_open + offset < len(levels):
            part = network.within(levels[first_open + offset])
            for near_target in (True, False):
                origins = minimum_cut(part, count, near_target=near_target)
                if origins is not None:
                    yield origins
    edges = np.flatnonzero(network.blockable)
    yield network.origins[edges[np.argsort(network.through[edges], kind="stable")]]


def _cheapest_cut(network: Network) -> Bools:
    """The blockable edges of the cut with the fewest unblockable edges, and then the fewest others.

    Unlike `minimum_cut`, it exists when an unblockable attack does.
    """
    source = network.size
    tails = np.where(np.isin(network.tails, network.entries), source, network.tails)
    capacities = np.where(network.blockable, 1, network.blockable.sum() + 1)
    graph = csr_array((capacities, (tails, network.heads)), shape=(source + 1, source + 1))
    graph.data = np.minimum(graph.data, 2**30).astype(np.int32)
    residual = (graph - maximum_flow(graph, source, TARGET).flow) > 0
    on_target_side = np.zeros(source + 1, dtype=np.bool_)
    on_target_side[breadth_first_order(residual.T, TARGET, return_predecessors=False)] = True
    return network.blockable & on_target_side[network.heads] & ~on_target_side[tails]
