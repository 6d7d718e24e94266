"""The fewest edges that take the success rate below where a defence leaves it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.game.paths import TIE
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.network import Network
from adrl.solvers.curve import edges_to_beat
from adrl.solvers.pure.exact import exact
from adrl.solvers.search import Search, StopSearchError


class Cut(NamedTuple):
    edge_ids: Ints
    at_least: int
    """No smaller set will do. It is the size of `edge_ids` when they are proven fewest."""


def smallest_cut(
    network: Network, length: float, blocked: Ints, at_least: int, deadline: float
) -> Cut:
    """The fewest edges that stop every attack within `length`, or the fewest found in time.

    `blocked` leaves no attack shorter than `length`, and each of that length has a blockable edge.
    With nothing blocked, one minimum cut is the answer. Otherwise it also pays to stop longer
    attacks made of the same edges, so a search follows unless a bound meets it.
    """
    network = network.within(length)
    blocked = np.intersect1d(blocked, network.edge_ids)
    best = _cut_all(network.subgraph(~np.isin(network.edge_ids, blocked)).within(length))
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
            search.bound(length + 3 * TIE)  # Any gain will do.
            exact(search)
            if search.length > length + TIE:
                best = search.blocked
            else:
                at_least = budget + 1
    return Cut(best, at_least)


def _cut_all(network: Network) -> Ints:
    edge_ids = minimum_cut(network, len(network.tails))
    # Rounding can join near-ties into an unblockable path just past the length that matters.
    return network.edge_ids[network.blockable] if edge_ids is None else edge_ids
