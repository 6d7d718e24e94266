"""The budget curve: the optimal pure defence at every budget.

The curve is a staircase, because the optimum often stays the same over many budgets. Each step is
solved only once. A minimum cut usually shows at once how far a step extends. When it does not, the
next step is found by doubling the distance ahead and then bisecting.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adrl.errors import TooLargeError, whole_number
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.reductions.cuts import edges_to_beat, minimum_cut
from adrl.reductions.preprocess import preprocess_with_costs
from adrl.solvers import check_instance, deadline_after
from adrl.solvers.cut import cut
from adrl.solvers.exact.method import exact
from adrl.solvers.search import Search, StopSearchError

_METHOD = "exact"
_LONGEST_COSTLY_CURVE = 100_000
_NO_EDGES = np.empty(0, dtype=np.int64)


def budget_curve(
    instance: Instance, max_budget: int | None = None, time_limit: float | None = None
) -> list[Defense]:
    """The optimal pure defence at each budget: item `b` is the one for budget `b`.

    Args:
        instance: from `adrl.load`. Its own budget is ignored.
        max_budget: the last budget wanted. The list ends sooner if a smaller budget does as well
            as blocking everything.
        time_limit: in seconds, for the whole curve.

    A limit or Ctrl-C ends the list early. Its last item is then the best defence found for the
    first unsolved budget, with a valid lower bound, `optimal` false and the reason in `stopped`.

    >>> import adrl
    >>> [round(point.success_rate, 3) for point in adrl.budget_curve(adrl.load("figure-1"))]
    [0.902, 0.857, 0.76, 0.0]
    """
    deadline = deadline_after(time_limit)
    check_instance("budget_curve", instance)
    last = int(instance.costs[instance.blockable].sum())
    if max_budget is not None:
        last = min(last, whole_number("The maximum budget", max_budget))
    staircase = _Staircase(instance, last, deadline)
    try:
        staircase.descend()
    except StopSearchError as stop:
        staircase.mark_stop(stop.reason)
    except KeyboardInterrupt:
        staircase.mark_stop("interrupt")
    return staircase.points


class _Step(NamedTuple):
    """A search whose best defence is proven optimal at each budget from `first` to `last`.

    The step may extend beyond `last`.
    """

    search: Search
    first: int
    last: int


class _Staircase:
    """Builds the curve. `points` is valid at whatever moment the work stops."""

    def __init__(self, instance: Instance, last: int, deadline: float) -> None:
        self._instance, self._last, self._deadline = instance, last, deadline
        self._search: Search | None = None
        self._compiling = False  # Whether a search before that one waited for compiled code.
        undefended = best_attack(instance).success_rate
        self.points = [
            replace(score(instance, _METHOD, _NO_EDGES, lower_bound=undefended), budget=0)
        ]

    def descend(self) -> None:
        """Add points until the last budget is reached, or until more budget cannot help."""
        network = preprocess_with_costs(self._instance)
        best = Search(network, 0)
        network = network.within(best.ceiling)  # Longer attacks never matter.
        # Later steps that were found while looking for the next one. The nearest comes last.
        ahead: list[_Step] = []
        stride = 1
        while (unsettled := len(self.points)) <= self._last:
            if ahead and ahead[-1].first == unsettled:
                step = ahead.pop()
            else:
                budget = unsettled + stride - 1
                if ahead:  # Bisect between here and the nearest later step.
                    budget = (unsettled + ahead[-1].first - 1) // 2
                budget = min(budget, self._last)
                search = Search(network, budget, self._deadline)
                search.offer(best.blocked)
                if search.proven:  # As good as blocking everything.
                    return
                if ahead:
                    search.bound(ahead[-1].search.length)
                step = self._solve(search, budget)
            if step.search.length <= best.threshold:  # Still on the current step.
                self._repeat(self.points[-1], step.last)
                stride *= 2
            elif step.first > unsettled:  # A later step. Others may lie before it.
                ahead.append(step)
            else:  # The next step.
                best, stride = step.search, 1
                ahead = [later for later in ahead if later.search.length > best.threshold]
                self._repeat(self._score(best), step.last)

    def mark_stop(self, reason: StopReason) -> None:
        """Add a last, unproven point: the best defence known for the first unsolved budget."""
        budget, search = len(self.points), self._search
        if budget > self._last:
            return
        point, lower_bound = self.points[-1], 0.0
        if search is not None and search.budget >= budget:
            lower_bound = math.exp(-search.ceiling)
            if search.network.cost_of(search.blocked) <= budget:
                point = min(point, self._score(search), key=lambda found: found.success_rate)
        lower_bound = min(lower_bound, point.success_rate)
        point = replace(point, budget=budget, lower_bound=lower_bound, optimal=False)
        compiling = self._compiling or (search is not None and search.compiling)
        self.points.append(
            replace(point, stopped=reason, compiling=compiling and reason == "time_limit")
        )

    def _solve(self, search: Search, budget: int) -> _Step:
        """Solve one budget, and work out which other budgets share its optimum."""
        self._compiling |= self._search is not None and self._search.compiling
        self._search = search
        all_blocked = search.network.distance(search.network.unblockable_lengths)
        last = budget
        for improve in (_cut_best_attacks, cut, exact):  # Cheapest first.
            search.check_time()
            improve(search)
            if search.length >= all_blocked - TIE:
                break
            needed = edges_to_beat(search.network, search.length, self._last)
            if needed > budget:
                search.bound(search.length)
                last = needed - 1
            if search.proven:
                break
        search.drop_needless_edges()
        first = max(search.network.cost_of(search.blocked), len(self.points))
        if search.length >= all_blocked - TIE:  # The curve ends here.
            last = first
        return _Step(search, first, last)

    def _score(self, search: Search) -> Defense:
        return score(self._instance, _METHOD, search.blocked, lower_bound=math.exp(-search.ceiling))

    def _repeat(self, defense: Defense, last: int) -> None:
        """Use `defense` as the point for every unsolved budget up to `last`."""
        if last > _LONGEST_COSTLY_CURVE and self._instance.block_costs is not None:
            raise TooLargeError(
                f"With these costs, the curve goes past a budget of {_LONGEST_COSTLY_CURVE:,}, the "
                "limit. Give a maximum budget, or use smaller costs."
            )
        for budget in range(len(self.points), last + 1):
            self.points.append(replace(defense, budget=budget))


def _cut_best_attacks(search: Search) -> None:
    """Offer a minimum cut of the attacks up to the search's length, if the budget allows one."""
    edge_ids = minimum_cut(search.network.within(search.length), search.budget)
    if edge_ids is not None:
        search.offer(edge_ids)
