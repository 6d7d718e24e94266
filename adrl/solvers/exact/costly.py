"""`exact` for an instance whose edges differ in cost.

It is the route of hitting sets with a price on each edge. Only the paper's first four preprocessing
steps apply: with costs, the last blockable edge of a path is not the only one worth blocking.
"""

import numpy as np

from adrl.arrays import Ints
from adrl.solvers.highs import hitting_program, minimize
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.search import Search


def exact_with_costs(search: Search, costs: Ints, budget: int) -> None:
    """`costs` has an item for each edge of the search's network, and `budget` bounds their sum."""
    attacks: list[Ints] = []  # Every better defence must stop all of these.
    chosen = np.zeros(0, np.int64)
    while not search.proven:
        chosen = _complete(search, costs, budget, chosen, attacks)
        if costs[chosen].sum() <= budget:
            search.offer(search.network.edge_ids[chosen])
        elif (cheapest := _cheapest_hitting_set(search, costs, budget, attacks)) is not None:
            chosen = cheapest
        else:
            search.bound(search.length)


def _complete(search: Search, costs: Ints, budget: int, chosen: Ints, attacks: list[Ints]) -> Ints:
    """Add edges to `chosen` until it stops every attack up to the threshold, or costs far too much.

    Each attack found on the way is appended to `attacks`.
    """
    network, edges = search.network, chosen.tolist()
    hits = np.bincount(np.concatenate([chosen, *attacks]), minlength=len(costs))
    while True:
        count = len(edges)
        lengths = network.lengths_without(np.array(edges, dtype=np.int64))
        for length, attack in disjoint_attacks(network, lengths, search.threshold):
            search.check_time()
            if not len(attack):  # No budget stops it.
                search.bound(min(length, search.length))
                return chosen
            attacks.append(attack)
            hits[attack] += 1
            backwards = attack[::-1]  # Ties go to the edge nearest the target.
            edges.append(backwards[(hits[backwards] / costs[backwards]).argmax()])
            if len(edges) > 4 * (budget + 1):
                return np.array(edges)
        if len(edges) == count:
            return np.array(edges, dtype=np.int64)


def _cheapest_hitting_set(
    search: Search, costs: Ints, budget: int, attacks: list[Ints]
) -> Ints | None:
    """The cheapest edges that meet every attack, or None if they cost more than the budget."""
    program, edges = hitting_program(attacks, costs, budget)
    solution = minimize(program, search)
    solution.raise_if_stopped()
    return None if solution.values is None else edges[solution.values > 0.5]
