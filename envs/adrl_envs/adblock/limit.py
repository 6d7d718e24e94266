"""Rules that pick the few edges an episode decides on a large graph."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from adrl.arrays import Bools, Ints
from adrl.reductions.contraction import worth_deciding
from adrl.reductions.cuts import minimum_cut, thresholds
from adrl.reductions.network import TARGET, Network
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.pure.cut import cut
from adrl.solvers.search import Search

_LEVELS_AROUND = (0, -1, 1, -2)  # Counted from the first threshold that `cut` leaves open.
_MOST_ATTACKS = 64  # Each one looked at costs a shortest-path search.


def paper_rule(network: Network, budget: int, count: int) -> Ints:
    """The edge_ids of a minimum cut's blockable edges, then of those nearest the target.

    As in the paper, the budget plays no part, and a cut larger than `count` is kept whole.
    """
    in_cut = _cheapest_cut(network)
    hops = network.to_target(np.ones(len(network.tails)))[network.heads]
    ranked = np.lexsort((hops, ~in_cut))
    return network.edge_ids[ranked[network.blockable[ranked]][: max(count, int(in_cut.sum()))]]


def threshold_rule(network: Network, budget: int, count: int) -> Ints:
    """The edge_ids of at most `count` edges, which allow a defence no worse than that of `cut`.

    Whole defences come first, the best one leading. Then come the minimum cuts around the last
    affordable threshold, and the edges of the best attacks that are still open.
    """
    network = network.within(network.distance(network.unblockable_lengths))
    search = Search(network, min(budget, count))
    cut(search)
    useful = worth_deciding(network)
    defences = _defences(search)
    ranked = chain(defences[:2], _cuts_around(search, count), defences[2:])
    chosen = _first_distinct(ranked, useful, count)
    # The edges left out now stay open, which can make some of the chosen ones pointless.
    only_chosen = np.isin(np.arange(len(useful)), chosen)
    chosen = np.flatnonzero(worth_deciding(replace(network, blockable=only_chosen)))
    attacks = islice(disjoint_attacks(network, network.lengths_without(chosen)), _MOST_ATTACKS)
    rest = np.argsort(network.through, kind="stable")
    ranked = chain([chosen], (edges[::-1] for _, edges in attacks), [rest])
    return network.edge_ids[_first_distinct(ranked, useful, count)]


LIMIT_RULES: dict[str, Callable[[Network, int, int], Ints]] = {
    "thresholds": threshold_rule,
    "paper": paper_rule,
}


def _first_distinct(groups: Iterable[Ints], allowed: Bools, count: int) -> Ints:
    found: dict[int, None] = {}
    for edges in groups:
        found |= dict.fromkeys(edges[allowed[edges]].tolist())
        if len(found) >= count:
            break
    return np.array(list(found)[:count], dtype=np.int64)


def _defences(search: Search) -> list[Ints]:
    """The search's defence and greedy ones, best first. Each answers the attacks on those before.

    They help where a cut is wrong, since they pay only for attacks that were really made.
    """
    network = search.network
    rounds = min(_MOST_ATTACKS, 2 * network.blockable.sum())
    defences, attacks, lengths = [np.flatnonzero(search.blocking)], list[Ints](), []
    while True:
        left = disjoint_attacks(network, network.lengths_without(defences[-1]))
        length, attack = next(left, (np.inf, defences[-1][:0]))
        lengths.append(length)
        if not len(attack) or len(attacks) == rounds:
            return [defences[i] for i in np.argsort(np.negative(lengths), kind="stable")]
        attacks.append(attack)
        defences.append(_most_shared(attacks, search.budget))


def _most_shared(attacks: list[Ints], count: int) -> Ints:
    """Up to `count` edges, each of which stops the most attacks that those before it leave."""
    edges, columns = np.unique(np.concatenate(attacks), return_inverse=True)
    uses = np.zeros((len(attacks), len(edges)), dtype=np.bool_)
    uses[np.repeat(np.arange(len(attacks)), list(map(len, attacks))), columns] = True
    picked: list[int] = []
    while len(uses) and len(picked) < count:
        picked.append(int(uses.sum(axis=0).argmax()))
        uses = uses[~uses[:, picked[-1]]]
    return edges[picked]


def _cuts_around(search: Search, most: int) -> Iterator[Ints]:
    network = search.network
    levels = thresholds(network, search.ceiling)
    first_open = len(thresholds(network, search.length))
    for offset in _LEVELS_AROUND:
        if 0 <= first_open + offset < len(levels):
            part = network.within(levels[first_open + offset])
            for near_target in (True, False):
                edge_ids = minimum_cut(part, most, near_target=near_target)
                if edge_ids is not None:
                    yield network.locate(edge_ids)


def _cheapest_cut(network: Network) -> Bools:
    """The blockable edges of a minimum cut in which an unblockable one costs more than them all.

    Unlike `minimum_cut`, it exists even when an unblockable attack does.
    """
    source = network.size
    tails = np.where(np.isin(network.tails, network.entries), source, network.tails)
    capacities = np.where(network.blockable, 1, network.blockable.sum() + 1)
    graph = csr_array((capacities, (tails, network.heads)), shape=(source + 1, source + 1))
    graph.data = np.minimum(graph.data, 2**30).astype(np.int32)  # SciPy's flows have 32 bits.
    residual = (graph - maximum_flow(graph, source, TARGET).flow) > 0
    on_target_side = np.zeros(source + 1, dtype=np.bool_)
    on_target_side[breadth_first_order(residual.T, TARGET, return_predecessors=False)] = True
    crossing: Bools = on_target_side[network.heads] & ~on_target_side[tails]
    return network.blockable & crossing
