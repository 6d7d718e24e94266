"""Better defences from `exact`, on a problem where only some promising edges can be blocked."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from adrl.arrays import Ints
from adrl.solvers.exact.closing import close_gap
from adrl.solvers.search import StopSearchError
from adrl_agents.anytime.shared import SharedSearch, SideSearch


def solve_narrowed(shared: SharedSearch, pool: Ints, seconds: float) -> bool:
    """Try to beat the best defence with its own edges and those whose `edge_ids` are in `pool`.

    Return whether the narrowed problem was solved in time. Its bound says nothing of the whole.
    """
    network, best = shared.network, shared.blocked
    allowed = np.isin(network.edge_ids, np.union1d(pool, best))
    narrowed = replace(network, blockable=network.blockable & allowed)
    search = SideSearch(shared, narrowed, min(shared.deadline, time.monotonic() + seconds))
    search.offer(best)
    search.bound(shared.ceiling)
    search.watcher = lambda *_: _pass_on(search)
    with suppress(StopSearchError):
        if not search.proven:
            close_gap(search)
    _pass_on(search)
    return search.proven


def _pass_on(search: SideSearch) -> None:
    if search.length > search.shared.threshold:
        search.shared.offer_from("narrowed", search.blocked)
