"""The method `exact` for exposure, and the way in for callers that care about harshness."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Floats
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
    sample, turn = Sample(search, search.graph, search.budget), _FIRST_TURN
    while not branching.prove(turn):
        # HiGHS's cuts and its eye for symmetry settle what plain branching is slow at.
        sample.prove(turn)
        if search.proven:
            break
        turn *= 2
    harshness = search.harshness_in(search.graph)
    if harshness is not None and len(search.blocked):
        with suppress(StopSearchError):  # The optimum stands, however harsh it is.
            _soften(search, harshness, branching.in_some_optimum())


def _soften(search: ExposureSearch, harshness: Floats, candidates: Bools) -> None:
    """Find the least harsh optimum. It blocks only `candidates`, and only so many."""
    search.check_time()
    graph = replace(search.graph, blockable=candidates)
    most_cost = harshness[search.blocked].sum() * (graph.costs / harshness)[candidates].max()
    budget = min(search.budget, math.ceil(most_cost))
    Sample(search, search.reduced(graph, budget), budget).soften()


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
