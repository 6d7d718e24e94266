"""The best defence so far against exposure, and a bound. Both are valid whenever a search stops."""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.solvers.exposure.ceilings import ceilings
from adrl.solvers.exposure.equivalents import without_spare_twins
from adrl.solvers.exposure.graph import WeightedGraph, weighted_graph
from adrl.solvers.search import GRACE_SECONDS, BaseSearch


class ExposureSearch(BaseSearch):
    """`blocked` holds positions in `graph`, and gives `exposure`. None gives less than `bound`.

    `harshness` holds a positive number for each edge of the instance. If time is left after the
    proof, the least total harshness decides between equally good defences.
    """

    objective = "exposure"

    def __init__(
        self, instance: Instance, deadline: float, harshness: Floats | None = None
    ) -> None:
        super().__init__(min(instance.budget, int(instance.costs.sum())), deadline)
        self._harshness = harshness
        self.graph = self.reduced(weighted_graph(instance), self.budget)
        self.start_again(self.budget, np.zeros(0, np.int64))

    def start_again(self, budget: int, edge_ids: Ints) -> None:
        """Turn to a budget no larger than the first, from those of `edge_ids` that `graph` has."""
        graph, self.budget = self.graph, budget
        self.bound = float(graph.weights @ np.exp(-graph.farthest))
        blocked = np.flatnonzero(graph.blockable & np.isin(graph.edge_ids, edge_ids))
        # One attribute, so that an interrupt cannot separate a defence from its exposure.
        self._best = blocked, graph.exposure(blocked)

    def reduced(self, graph: WeightedGraph, budget: int) -> WeightedGraph:
        """A smaller graph with the same least exposure, at each budget up to `budget`."""
        graph = graph.capped(ceilings(graph, budget, self.deadline))
        return without_spare_twins(graph, budget, self.harshness_in(graph))

    def harshness_in(self, graph: WeightedGraph) -> Floats | None:
        return None if self._harshness is None else self._harshness[graph.edge_ids]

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

    def offer(self, blocked: Ints, *, gently: bool = False) -> float:
        """Score a defence within the budget, and keep it if it is the best so far.

        With `gently`, an equally good defence wins if its total harshness is lower.
        """
        exposure = self.graph.exposure(blocked)
        harshness = self.harshness_in(self.graph) if gently else None
        is_gentler = (
            harshness is not None and harshness[blocked].sum() < harshness[self.blocked].sum()
        )
        if not same_exposure(self.exposure, exposure) or (
            is_gentler and same_exposure(exposure, self.exposure)
        ):
            self._best = blocked, exposure
        return exposure

    def spend(self, work: int) -> None:
        """Check the time after a linear program's `work`, which a subclass may count."""
        self.check_time()

    def raise_bound(self, bound: float) -> None:
        """Take note that no defence better than the best so far gives less than `bound`."""
        self.bound = min(max(self.bound, bound), self.exposure)

    def drop_needless_edges(self) -> None:
        graph, blocked = self.graph, self.blocked
        distances = graph.distances(blocked)[graph.entries]
        doubtful = blocked[~graph.protects_alone(blocked)]
        for edge in doubtful[np.argsort(-graph.costs[doubtful], kind="stable")]:
            if self.seconds_left < -GRACE_SECONDS:
                break
            fewer = blocked[blocked != edge]
            if (graph.distances(fewer)[graph.entries] >= distances - TIE).all():
                blocked = fewer  # The edge protects nobody.
        self._best = blocked, graph.exposure(blocked)


def same_exposure(higher: float, lower: float) -> bool:
    """Whether the first exposure is no higher than the second, but for rounding."""
    return higher <= lower * (1 + TIE)
