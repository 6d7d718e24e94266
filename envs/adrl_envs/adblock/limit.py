"""The limit rules, which pick the edges that an episode decides when `max_decisions` is set.

Each rule takes a network, the budget and the number of edges to pick, and returns `edge_ids`.
Everywhere else in this file, an edge is an index into the network.
"""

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
from adrl.solvers.cut import cut
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.search import Search

# The thresholds whose cuts are tried, as offsets from the first one that `cut` could not afford.
_THRESHOLD_OFFSETS = (0, -1, 1, -2)
_MOST_ATTACKS = 64  # Finding each attack costs a shortest-path search.


def paper_rule(network: Network, budget: int, count: int) -> Ints:
    """Pick the blockable edges of a minimum cut, and then those that are nearest the target.

    As in the paper, the budget is ignored, and a cut of more than `count` edges is kept whole.
    """
    in_cut = _cheapest_cut(network)
    hops = network.to_target(np.ones(len(network.tails)))[network.heads]
    ranked = np.lexsort((hops, ~in_cut))
    ranked = ranked[network.blockable[ranked]]
    return network.edge_ids[ranked[: max(count, int(in_cut.sum()))]]


def threshold_rule(network: Network, budget: int, count: int) -> Ints:
    """Pick at most `count` edges that include a defence at least as good as `cut`'s.

    `cut` is given the smaller of `budget` and `count`. Edges are picked in this order:

    1. The two best of several whole defences.
    2. The minimum cuts at the thresholds around the last one that `cut` could afford.
    3. The other whole defences.
    4. The edges of the best attacks that remain when all the edges above are blocked.
    5. Any other edges, starting with those that lie on the best attacks.
    """
    network = network.within(network.distance(network.unblockable_lengths))
    search = Search(network, min(budget, count))
    cut(search)
    useful = worth_deciding(network)
    defences = _candidate_defences(search)
    ranked = chain(defences[:2], _cuts_around(search, count), defences[2:])
    chosen = _first_distinct(ranked, useful, count)
    # Edges that were not chosen cannot be blocked, which can make some chosen edges pointless.
    only_chosen = np.isin(np.arange(len(useful)), chosen)
    chosen = np.flatnonzero(worth_deciding(replace(network, blockable=only_chosen)))
    remaining = islice(disjoint_attacks(network, network.lengths_without(chosen)), _MOST_ATTACKS)
    attacks_from_target = (edges[::-1] for _, edges in remaining)
    by_best_attack = np.argsort(network.through, kind="stable")
    ranked = chain([chosen], attacks_from_target, [by_best_attack])
    return network.edge_ids[_first_distinct(ranked, useful, count)]


LIMIT_RULES: dict[str, Callable[[Network, int, int], Ints]] = {
    "thresholds": threshold_rule,
    "paper": paper_rule,
}


def _first_distinct(groups: Iterable[Ints], allowed: Bools, count: int) -> Ints:
    """The first `count` different edges in `groups` that are marked in `allowed`."""
    found: dict[int, None] = {}  # A set that keeps its order.
    for edges in groups:
        found |= dict.fromkeys(edges[allowed[edges]].tolist())
        if len(found) >= count:
            break
    return np.array(list(found)[:count], dtype=np.int64)


def _candidate_defences(search: Search) -> list[Ints]:
    """The search's defence and a series of greedy defences, sorted with the best first.

    Each round finds the best attack against the latest defence, and then builds a greedy defence
    against all the attacks found so far. Such a defence spends budget only on attacks that the
    attacker really chose, so it can succeed where a minimum cut does not.
    """
    network = search.network
    most_rounds = min(_MOST_ATTACKS, 2 * network.blockable.sum())
    defences = [np.flatnonzero(search.blocking)]
    lengths: list[float] = []  # For each defence, the length of the best attack against it.
    attacks: list[Ints] = []
    no_attack = (np.inf, np.empty(0, dtype=np.int64))
    while True:
        remaining = disjoint_attacks(network, network.lengths_without(defences[-1]))
        length, attack = next(remaining, no_attack)
        lengths.append(length)
        if len(attack) == 0 or len(attacks) == most_rounds:
            break
        attacks.append(attack)
        defences.append(_greedy_defence(attacks, search.budget))
    best_first = np.argsort(np.negative(lengths), kind="stable")
    return [defences[index] for index in best_first]


def _greedy_defence(attacks: list[Ints], count: int) -> Ints:
    """Pick up to `count` edges, each time the one that stops the most attacks not yet stopped."""
    edges, columns = np.unique(np.concatenate(attacks), return_inverse=True)
    rows = np.repeat(np.arange(len(attacks)), [len(attack) for attack in attacks])
    # There is a row for each attack that is not yet stopped, and a column for each edge.
    uses_edge = np.zeros((len(attacks), len(edges)), dtype=np.bool_)
    uses_edge[rows, columns] = True
    picked: list[int] = []
    while len(uses_edge) > 0 and len(picked) < count:
        most_used = int(uses_edge.sum(axis=0).argmax())
        picked.append(most_used)
        uses_edge = uses_edge[~uses_edge[:, most_used]]
    return edges[picked]


def _cuts_around(search: Search, most: int) -> Iterator[Ints]:
    """Yield minimum cuts of at most `most` edges, at the thresholds near the search's result.

    Each threshold gives the cut nearest the target, and then the cut nearest the entries.
    """
    network = search.network
    all_thresholds = thresholds(network, search.ceiling)
    first_unaffordable = len(thresholds(network, search.length))
    for offset in _THRESHOLD_OFFSETS:
        index = first_unaffordable + offset
        if 0 <= index < len(all_thresholds):
            part = network.within(all_thresholds[index])
            for near_target in (True, False):
                edge_ids = minimum_cut(part, most, near_target=near_target)
                if edge_ids is not None:
                    yield network.locate(edge_ids)


def _cheapest_cut(network: Network) -> Bools:
    """Mark the blockable edges of a minimum cut between the entries and the target.

    This cut may hold unblockable edges, each of which costs more than all blockable edges together.
    So it exists even when some attack has no blockable edge, where `minimum_cut` finds none.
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
