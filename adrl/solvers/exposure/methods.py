"""Running a method for the objective `exposure`, and scoring what it finds."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from adrl.arrays import Floats
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.solvers.exposure.graph import weighted_graph
from adrl.solvers.exposure.greedy import greedy
from adrl.solvers.exposure.program import FEW_EDGES, Sample
from adrl.solvers.exposure.state import ExposureSearch
from adrl.solvers.search import StopSearchError


def least_exposure(
    instance: Instance,
    method: str = "exact",
    deadline: float = np.inf,
    *,
    harshness: Floats | None = None,
    watcher: Callable[[float, float], None] | None = None,
) -> Defense:
    """The defence that `method`, "exact" or "greedy", finds by `deadline`.

    `harshness` holds a positive number for each edge. If time is left after the proof, the least
    total harshness decides between equally good defences. `watcher` is shown the exposure and its
    bound as they move.
    """
    search = ExposureSearch(weighted_graph(instance), instance.budget, deadline)
    search.watcher = watcher
    stopped: StopReason | None = None
    try:
        is_quick = len(search.graph.tails) <= FEW_EDGES and deadline == np.inf
        if not search.proven and not (method == "exact" and is_quick):
            greedy(search)
        if method == "exact" and search.graph.costs.any():
            sample = Sample(search)
            sample.prove()
            if harshness is not None and len(search.blocked):
                with suppress(StopSearchError):  # The optimum stands, however harsh it is.
                    sample.soften(harshness[search.graph.edge_ids])
    except StopSearchError as stop:
        stopped = stop.reason
    except KeyboardInterrupt:
        stopped = "interrupt"
    search.drop_needless_edges()
    edge_ids = search.graph.edge_ids[search.blocked]
    return score(
        instance, method, edge_ids, lower_bound=search.bound, stopped=stopped, objective="exposure"
    )
