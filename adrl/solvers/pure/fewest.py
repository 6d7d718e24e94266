"""The fewest blocks that stop every attack within a threshold."""

import itertools

from adrl.arrays import Ints
from adrl.game.paths import TIE
from adrl.reductions.network import Network
from adrl.solvers.pure.exact import exact
from adrl.solvers.pure.packing import disjoint_attacks
from adrl.solvers.search import Search


def fewest_blocks(network: Network, threshold: float) -> Ints:
    """The `edge_ids` of the fewest edges that stop every attack no longer than `threshold`.

    Each of those attacks must have a blockable edge.
    """
    network = network.within(threshold)
    at_least = sum(1 for _ in disjoint_attacks(network, network.lengths, threshold))
    for budget in itertools.count(at_least):
        search = Search(network, budget)
        search.bound(threshold + 3 * TIE)  # Any defence that passes the threshold will do.
        exact(search)
        if search.length > threshold + TIE:
            break
    return search.blocked
