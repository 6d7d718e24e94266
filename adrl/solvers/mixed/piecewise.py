"""The paper's MIP-F and MIP-LB: the length that a probability adds, as straight pieces."""

from collections.abc import Iterator

import numpy as np

from adrl.arrays import Floats
from adrl.errors import TooLargeError
from adrl.game.paths import length_of
from adrl.solvers.lengths_program import (
    MAX_EXTRA,
    MAX_PROBABILITY,
    LengthsProgram,
    capped_ceiling,
    piecewise_spending,
)
from adrl.solvers.search import Search

MAX_PIECES = 500_000

_STEP = 0.25
_GAP = 1e-4  # In length, so a share of the success rate.


def mip_f(search: Search, regions: int) -> None:
    """Tangents understate what blocking does, so the defence is as good as the program says."""
    ends = _regions(regions)
    middles = ends.mean(axis=1, keepdims=True)
    tangents = length_of(middles) + (ends - middles) / (1 - middles)
    for _ in _ceilings(search, ends, tangents):
        pass


def mip_lb(search: Search, regions: int) -> None:
    """Chords overstate what blocking does, so no defence is better than the program says."""
    ends = _regions(regions)
    for ceiling in _ceilings(search, ends, length_of(ends)):
        # Past this length, a defence that blocks more often than the paper allows may do better.
        if ceiling < MAX_EXTRA:
            search.bound(ceiling)


def _regions(count: int) -> Floats:
    """The two ends of each region: tenths for ten, with the last cut short."""
    width = 1 / count if 1 - 1 / count < MAX_PROBABILITY else MAX_PROBABILITY / count
    points = np.append(width * np.arange(count), MAX_PROBABILITY)
    return np.column_stack([points[:-1], points[1:]])


def _ceilings(search: Search, prices: Floats, extras: Floats) -> Iterator[float]:
    """Solve under a growing cap, offering each defence. Yield any ceiling on the optimum."""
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
            program.offer(length_of(np.minimum(spent, MAX_PROBABILITY)))
        if solution.bound < cap:
            yield solution.bound
            cap = highest
        solution.raise_if_stopped()
