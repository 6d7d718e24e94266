"""The method `exact`, which is the fastest way to a proven optimum.

`cut` nearly always finds the optimum, and disjoint attacks nearly always prove it. Otherwise a
hitting-set problem remains: a better defence must block an edge of every attack that is at least as
likely as the best surviving one. HiGHS solves that problem over a growing sample of those attacks.
All its coefficients are 0 or 1, so HiGHS's tolerances cannot hide a tiny success rate.
"""

import numpy as np
from scipy.sparse import csr_array

from adrl.arrays import Ints
from adrl.reductions.network import Network
from adrl.solvers.pure.cut import cut
from adrl.solvers.pure.packing import disjoint_attacks, pack
from adrl.solvers.search import Search


def exact(search: Search) -> None:
    cut(search)
    pack(search, search.network)
    attacks: list[Ints] = []  # The sample. Every better defence must stop all of these.
    chosen: Ints | None = search.blocked
    while not search.proven:
        if chosen is None:  # The budget cannot stop the whole sample.
            search.bound(search.length)
            return
        chosen = _complete(search, search.network.within(search.threshold), chosen, attacks)
        if len(chosen) <= search.budget:
            search.offer(chosen)
        else:
            chosen = _smallest_hitting_set(search, attacks)


def _complete(search: Search, network: Network, chosen: Ints, attacks: list[Ints]) -> Ints:
    """Add edges to `chosen` until it stops every attack up to the search's threshold.

    Each attack found on the way is appended to `attacks`. This gives up early once the edges are
    far over the budget.
    """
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
            # Take the edge on the most attacks. Ties go to the one nearest the target.
            backwards = attack[::-1]
            edges.append(backwards[hits[backwards].argmax()])
            if len(edges) > 4 * (search.budget + 1):
                return network.edge_ids[edges]
        if len(edges) == count:
            return network.edge_ids[edges]


def _smallest_hitting_set(search: Search, attacks: list[Ints]) -> Ints | None:
    """The fewest edges that meet every attack, or None if that is more than the budget."""
    # Imported here because HiGHS is slow to load, and most searches never need it.
    from adrl.solvers.highs import Program, minimize

    edge_ids, columns = np.unique(np.concatenate(attacks), return_inverse=True)
    ones = np.ones(len(edge_ids))
    columns = np.append(columns, np.arange(len(edge_ids)))  # The last row is the budget.
    starts = np.cumsum([0, *map(len, attacks), len(edge_ids)])
    program = Program(
        costs=ones,
        lower=np.zeros(len(edge_ids)),
        upper=ones,
        integral=np.ones(len(edge_ids), dtype=np.bool_),
        matrix=csr_array((np.ones(len(columns)), columns, starts)),
        row_lower=np.append(np.ones(len(attacks)), 0),
        row_upper=np.append(np.full(len(attacks), np.inf), search.budget),
    )
    solution = minimize(program, search)
    solution.raise_if_stopped()
    return None if solution.values is None else edge_ids[solution.values > 0.5]
