"""The route of hitting sets. It suits large budgets, and parts that have few attacks.

A defence must block an edge of every attack within the threshold. HiGHS finds the cheapest edges
that do so for a growing sample of those attacks. All the program's coefficients are whole numbers,
so HiGHS's tolerances cannot hide a tiny success rate.
"""

import math
from collections.abc import Generator

import numpy as np

from adrl.arrays import Ints
from adrl.solvers.exact.routes.part import Part, Work, path_work
from adrl.solvers.packing import disjoint_attacks

_FIRST_NODE_LIMIT = 50


def hitting_sets(part: Part) -> Work:
    attacks = list(part.all_attacks or [])
    chosen, node_limit = np.zeros(0, np.int64), _FIRST_NODE_LIMIT
    while True:
        if attacks:
            chosen, finished = yield from _hit(part, attacks, node_limit)
            node_limit *= 1 if finished else 2
        if part.settled:
            return
        yield from _complete(part, chosen, attacks)


def _complete(part: Part, chosen: Ints, attacks: list[Ints]) -> Work:
    """Add edges to `chosen` until it stops every attack, and offer the result.

    Each attack found on the way is appended to `attacks`. This gives up once the edges are far too
    many. All edges are given by their positions in the part's kernel.
    """
    network, edges = part.kernel, chosen.tolist()
    hits = np.bincount(np.concatenate([chosen, *attacks]), minlength=len(network.tails))
    while True:
        count = len(edges)
        lengths = network.lengths_without(np.array(edges, dtype=np.int64))
        for _, attack in disjoint_attacks(network, lengths, part.threshold):
            if not len(attack):  # No budget stops it.
                part.needs(part.most + 1)
                return
            attacks.append(attack)
            hits[attack] += 1
            # Take the edge on the most attacks for its cost. Ties go to the one nearest the target.
            backwards = attack[::-1]
            edges.append(backwards[(hits[backwards] / network.costs[backwards]).argmax()])
            yield 2 * path_work(network)
            if len(edges) > 4 * (part.most + 1):
                return
        if len(edges) == count:
            part.offer(network.edge_ids[edges])
            yield path_work(network)
            return


def _hit(
    part: Part, attacks: list[Ints], node_limit: int
) -> Generator[float, None, tuple[Ints, bool]]:
    """Look for the cheapest edges that meet every one of `attacks`, and raise the part's bound.

    Return the edges found, and whether HiGHS finished within `node_limit`.
    """
    # Imported here because HiGHS is slow to load, and most searches never need it.
    from adrl.solvers.highs import hitting_program, minimize

    costs = part.kernel.costs
    program, edges = hitting_program(attacks, costs, part.most)
    solution = minimize(program, part.search, mip_max_nodes=node_limit)
    solution.raise_if_stopped()
    rounding = min(1e-6 * costs.max(), 0.5)
    part.needs(math.ceil(np.clip(solution.bound - rounding, 0, part.most + 1)))
    chosen = edges[:0] if solution.values is None else edges[solution.values > 0.5]
    cells = program.matrix.nnz
    yield 3000 + 5 * cells + solution.iterations * (60 + cells / 30)
    return chosen, 0 < costs[chosen].sum() <= part.at_least
