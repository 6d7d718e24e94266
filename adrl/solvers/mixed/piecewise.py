"""The paper's MIP-F and MIP-LB.

Blocking with probability p adds the length `-log(1 - p)`. Both methods split the range of p into
regions, and replace that curve by one straight piece in each region.
"""

from collections.abc import Iterator

import numpy as np

from adrl.arrays import Floats
from adrl.errors import TooLargeError
from adrl.game.paths import length_of
from adrl.solvers.lengths_program import LengthsProgram
from adrl.solvers.mixed.spending import (
    MAX_EXTRA,
    MAX_PROBABILITY,
    capped_ceiling,
    offer_extras,
    piecewise_spending,
)
from adrl.solvers.search import Search

MAX_PIECES = 500_000

_STEP = 0.25
_GAP = 1e-4  # An absolute gap in length, which is a relative gap in success rate.


def mip_f(search: Search, regions: int) -> None:
    """MIP-F, whose pieces are tangents.

    Tangents understate what blocking does, so the defence is at least as good as the program says.
    """
    ends = _regions(regions)
    middles = ends.mean(axis=1, keepdims=True)
    tangents = length_of(middles) + (ends - middles) / (1 - middles)
    for _ in _solve_with_pieces(search, ends, tangents):
        pass  # With tangents, the program's ceiling does not bound the real game.


def mip_lb(search: Search, regions: int) -> None:
    """MIP-LB, whose pieces are chords.

    Chords overstate what blocking does, so no defence is better than the program says.
    """
    ends = _regions(regions)
    for ceiling in _solve_with_pieces(search, ends, length_of(ends)):
        # Past this length, a defence that blocks more often than the paper allows may do better.
        if ceiling < MAX_EXTRA:
            search.bound(ceiling)


def _regions(count: int) -> Floats:
    """The probabilities at the two ends of each of `count` regions.

    The regions are `1 / count` wide, and the last is cut short at `MAX_PROBABILITY`. If that would
    leave the last one empty, they divide the range up to `MAX_PROBABILITY` evenly instead.
    """
    width = 1 / count if 1 - 1 / count < MAX_PROBABILITY else MAX_PROBABILITY / count
    points = np.append(width * np.arange(count), MAX_PROBABILITY)
    return np.column_stack([points[:-1], points[1:]])


def _solve_with_pieces(search: Search, prices: Floats, extras: Floats) -> Iterator[float]:
    """Solve the program under a growing cap, and offer each defence found to the search.

    Once the program's optimum falls short of the cap, this yields the program's ceiling and ends.
    """
    undefended = search.network.distance(search.network.lengths)
    highest = capped_ceiling(search.network)
    cap = undefended
    while search.budget and cap < highest and not search.proven:
        cap = min(cap + max(_STEP, (cap - undefended) / 4), highest)
        program = LengthsProgram(search, search.network, cap)
        # An edge needs no region past the first that adds all the length it can use.
        counts = np.searchsorted(extras[:-1, 1], program.useful) + 1
        if counts.sum() > MAX_PIECES:
            raise TooLargeError(
                f"This graph needs {counts.sum():,} linear pieces, and the limit is "
                f"{MAX_PIECES:,}. Use fewer regions, or the method 'mixed'."
            )
        edges = np.repeat(np.arange(len(counts)), counts)
        regions = np.arange(len(edges)) - np.searchsorted(edges, edges)
        spending = piecewise_spending(edges, prices[regions], extras[regions])
        solution = program.longest(spending, search.budget, mip_abs_gap=_GAP)
        if solution.values is not None:
            spent = np.bincount(np.tile(edges, 2), spending.prices * solution.values)
            offer_extras(search, program.edge_ids, length_of(np.minimum(spent, MAX_PROBABILITY)))
        if solution.bound < cap:
            yield solution.bound
            cap = highest  # A higher cap would change nothing, so end the loop.
        solution.raise_if_stopped()
