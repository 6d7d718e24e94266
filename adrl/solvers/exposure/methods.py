"""The method `exact` for exposure, and the way in for callers that care about harshness."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from adrl.arrays import Floats
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.solvers.exposure.branching import Branching
from adrl.solvers.exposure.greedy import greedy_moves
from adrl.solvers.exposure.program import Sample
from adrl.solvers.exposure.state import ExposureSearch
from adrl.solvers.methods import finish
from adrl.solvers.search import StopSearchError

_FIRST_TURN = 300  # How many branches each way of proving gets at first. Each turn doubles it.


def exact(search: ExposureSearch) -> None:
    """No step depends on the time limit, which can only cut the same search short."""
    moves = greedy_moves(search)
    next(moves, None)  # A defence comes first, in case there is time for no more.
    branching = Branching(search)
    for _ in branching.rounds():
        next(moves, None)
    while not search.proven and next(moves, None) is not None:
        pass
    sample, turn = Sample(search, search.graph), _FIRST_TURN
    while not branching.prove(turn):
        # HiGHS's cuts and its eye for symmetry settle what plain branching is slow at.
        sample.prove(turn)
        if search.proven:
            break
        turn *= 2
    if search.harshness is not None and len(search.blocked):
        narrowed = replace(search.graph, blockable=branching.in_some_optimum())
        with suppress(StopSearchError):  # The optimum stands, however harsh it is.
            Sample(search, narrowed).soften(search.harshness)


def least_exposure(
    instance: Instance,
    method: str = "exact",
    deadline: float = np.inf,
    *,
    harshness: Floats | None = None,
    watcher: Callable[[float, float], None] | None = None,
) -> Defense:
    """The defence that `method` finds by `deadline`. `ExposureSearch` explains the rest."""
    search = ExposureSearch(instance, deadline, harshness)
    search.watcher = watcher
    return finish(instance, search, method)
