"""The fastest route to a proven optimum.

`cut` nearly always finds it, and disjoint attacks nearly always prove it. What is left is a
hitting-set problem: a better defence must block an edge of every attack as good as the best one
now left. HiGHS solves it over a growing sample of those attacks. Its coefficients are all 0 or 1,
so no success rate, however small, meets a solver's tolerance.
"""

import numpy as np
from scipy.sparse import csr_array

from adrl.arrays import Ints
from adrl.reductions.network import Network
from adrl.solvers.packing import disjoint_attacks, pack
from adrl.solvers.pure.cut import cut
from adrl.solvers.search import Search


def exact(search: Search) -> None:
    cut(search)
    pack(search, search.network)
    attacks: list[Ints] = []  # They stay attacks to stop as the defence improves.
    chosen: Ints | None = search.blocked
    while not search.proven:
        if chosen is None:
            search.bound(search.length)
            return
        chosen = _complete(search, search.network.within(search.threshold), chosen, attacks)
        if len(chosen) <= search.budget:
            search.offer(chosen)
        else:
            chosen = _smallest_hitting_set(search, attacks)


def _complete(search: Search, network: Network, chosen: Ints, attacks: list[Ints]) -> Ints:
    """Add edges to `chosen` until no attack within the threshold is left, noting each one met."""
    hits = np.zeros(len(network.tails), dtype=np.int64)
    if attacks:
        np.add.at(hits, network.locate(np.concatenate(attacks)), 1)
    edges = np.flatnonzero(np.isin(network.edge_ids, chosen)).tolist()
    while True:
        count = len(edges)
        lengths = network.lengths_without(np.array(edges, dtype=np.int64))
        for _, attack in disjoint_attacks(network, lengths, search.threshold):
            search.check_time()
            if not len(attack):  # No budget stops it.
                search.bound(search.length)
                return search.blocked
            attacks.append(network.edge_ids[attack])
            hits[attack] += 1
            edges.append(attack[::-1][hits[attack][::-1].argmax()])
            if len(edges) > 4 * (search.budget + 1):
                return network.edge_ids[edges]
        if len(edges) == count:
            return network.edge_ids[edges]


def _smallest_hitting_set(search: Search, attacks: list[Ints]) -> Ints | None:
    """The fewest edges that meet every attack, or None if that is more than the budget."""
    from adrl.solvers.highs import Program, minimize

    edge_ids, columns = np.unique(np.concatenate(attacks), return_inverse=True)
    ones = np.ones(len(edge_ids))
    columns = np.append(columns, np.arange(len(edge_ids)))  # The last row is the budget.
    starts = np.cumsum([0, *map(len, attacks), len(edge_ids)])
    program = Program(
        costs=ones,
        lower=0 * ones,
        upper=ones,
        integral=ones > 0,
        matrix=csr_array((np.ones(len(columns)), columns, starts)),
        row_lower=np.append(np.ones(len(attacks)), 0),
        row_upper=np.append(np.full(len(attacks), np.inf), search.budget),
    )
    solution = minimize(program, search)
    solution.raise_if_stopped()
    return None if solution.values is None else edge_ids[solution.values > 0.5]
