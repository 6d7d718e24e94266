"""The method `exact` for exposure, and the way in for callers that care about harshness."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from adrl.arrays import Floats
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.solvers.exposure.greedy import greedy
from adrl.solvers.exposure.program import FEW_EDGES, Sample
from adrl.solvers.exposure.state import ExposureSearch
from adrl.solvers.methods import finish
from adrl.solvers.search import StopSearchError


def exact(search: ExposureSearch) -> None:
    is_quick = len(search.graph.tails) <= FEW_EDGES and search.deadline == np.inf
    if not is_quick:
        greedy(search)
    if search.graph.blockable.any():
        sample = Sample(search)
        sample.prove()
        if search.harshness is not None and len(search.blocked):
            with suppress(StopSearchError):  # The optimum stands, however harsh it is.
                sample.soften(search.harshness)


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
