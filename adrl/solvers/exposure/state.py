"""The best defence so far against exposure, and a bound. Both are valid whenever a search stops."""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.solvers.exposure.graph import weighted_graph
from adrl.solvers.search import BaseSearch


class ExposureSearch(BaseSearch):
    """`blocked` holds positions in `graph`, and gives `exposure`. None gives less than `bound`.

    `harshness` holds a positive number for each edge of the instance. If time is left after the
    proof, the least total harshness decides between equally good defences.
    """

    objective = "exposure"

    def __init__(
        self, instance: Instance, deadline: float, harshness: Floats | None = None
    ) -> None:
        super().__init__(instance.budget, deadline)
        self.graph = graph = weighted_graph(instance)
        self.harshness = None if harshness is None else harshness[graph.edge_ids]
        self.bound = float(graph.weights @ np.exp(-graph.farthest))
        nothing = np.zeros(0, np.int64)
        # One attribute, so that an interrupt cannot separate a defence from its exposure.
        self._best = nothing, graph.exposure(nothing)

    @property
    def blocked(self) -> Ints:
        return self._best[0]

    @property
    def exposure(self) -> float:
        return self._best[1]

    @property
    def proven(self) -> bool:
        return same_exposure(self.exposure, self.bound)

    @property
    def defense(self) -> tuple[Ints, float]:
        return self.graph.edge_ids[self.blocked], 1.0

    @property
    def bounds(self) -> tuple[float, float]:
        return self.exposure, self.bound

    def offer(self, blocked: Ints, harshness: Floats | None = None) -> float:
        """Score a defence within the budget, and keep it if it is the best so far.

        With `harshness` for each edge, an equally good defence wins if its total is lower.
        """
        exposure = self.graph.exposure(blocked)
        is_gentler = (
            harshness is not None and harshness[blocked].sum() < harshness[self.blocked].sum()
        )
        if not same_exposure(self.exposure, exposure) or (
            is_gentler and same_exposure(exposure, self.exposure)
        ):
            self._best = blocked, exposure
        return exposure

    def drop_needless_edges(self) -> None:
        graph, blocked = self.graph, self.blocked
        distances = graph.distances(blocked)[graph.entries]
        for edge in blocked[np.argsort(-graph.costs[blocked], kind="stable")]:
            fewer = blocked[blocked != edge]
            if (graph.distances(fewer)[graph.entries] >= distances - TIE).all():
                blocked = fewer  # The edge protects nobody.
        self._best = blocked, graph.exposure(blocked)


def same_exposure(higher: float, lower: float) -> bool:
    """Whether the first exposure is no higher than the second, but for rounding."""
    return higher <= lower * (1 + TIE)
