"""The paper's Greedy baseline."""

import numpy as np

from adrl.game.paths import TIE
from adrl.solvers.search import Search


def greedy(search: Search) -> None:
    """In each round, block the one edge that lowers the success rate most.

    Ties go to the edge nearest the target on the attacker's current path. That edge is also blocked
    when no single edge lowers the rate. Each edge tried costs one shortest-path search.
    """
    network = search.network
    chosen = np.empty(0, dtype=np.int64)
    for _ in range(search.budget):
        path = network.best_path(network.lengths_without(chosen))
        if path is None or not network.blockable[path].any():
            return
        best, longest = chosen, -np.inf
        for edge in path[network.blockable[path]][::-1]:
            search.check_time()
            trial = np.append(chosen, edge)
            length = search.offer(network.edge_ids[trial])
            if length > longest + TIE:
                best, longest = trial, length
        chosen = best
