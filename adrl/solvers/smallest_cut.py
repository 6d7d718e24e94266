"""The fewest edges to block in order to beat the success rate of a given defence."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.game.paths import TIE
from adrl.reductions.cuts import edges_to_beat, minimum_cut
from adrl.reductions.network import Network
from adrl.solvers.exact.method import exact
from adrl.solvers.search import Search, StopSearchError


class Cut(NamedTuple):
    """A set of edges to block, and a lower bound on how small such a set can be."""

    edge_ids: Ints
    at_least: int
    """No set with fewer edges works. It equals `len(edge_ids)` if the cut is proven smallest."""


def smallest_cut(
    network: Network, length: float, blocked: Ints, at_least: int, deadline: float
) -> Cut:
    """The fewest edges that stop every attack up to `length`, or the fewest found by `deadline`.

    `blocked` is a defence that leaves no attack shorter than `length`. Each attack of exactly that
    length must have a blockable edge. `at_least` is a lower bound that the caller already knows.

    If `blocked` is empty, one minimum cut is the answer. Otherwise a minimum cut can be too large,
    because it also stops longer attacks that are made of the same edges. In that case the budget is
    bisected with `exact`, unless a lower bound already proves the cut smallest.
    """
    network = network.within(length)
    blocked = np.intersect1d(blocked, network.edge_ids)
    still_open = network.subgraph(~np.isin(network.edge_ids, blocked))
    best = _cut_all(still_open.within(length))
    if not len(blocked):
        return Cut(best, len(best))
    best = np.union1d(best, blocked)
    if (smaller := minimum_cut(network, len(best) - 1)) is not None:
        best = smaller
    at_least = max(at_least, edges_to_beat(network, length, len(best)))
    with suppress(StopSearchError):
        while at_least < len(best):
            budget = (at_least + len(best)) // 2
            search = Search(network, budget, deadline)
            search.check_time()
            search.bound(length + 3 * TIE)  # Stop at the first defence that beats `length`.
            exact(search)
            if search.length > length + TIE:
                best = search.blocked
            else:
                at_least = budget + 1
    return Cut(best, at_least)


def _cut_all(network: Network) -> Ints:
    """A minimum cut of any size, or all the blockable edges if there is no cut."""
    edge_ids = minimum_cut(network, len(network.tails))
    # Edges of nearly tied attacks can form an unblockable path that is only just too long to count.
    return network.edge_ids[network.blockable] if edge_ids is None else edge_ids
