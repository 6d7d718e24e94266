"""Everything that a defender is told about a defence."""

import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from adrl.arrays import Floats
from adrl.directory.scenario import Scenario
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE, length_of
from adrl.plans.steps import Action, Reach, Route, actions, best_route
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.network import Network
from adrl.reductions.preprocess import live_part, merge_targets
from adrl.solvers import METHODS
from adrl.solvers.curve import budget_curve
from adrl.solvers.smallest_cut import Cut, smallest_cut

EXTRA_SECONDS = 2.0
"""For the budget curve, and again for proving a smallest set."""

_SHORTEST_CURVE = 20
_SPENT = 1e-6  # A mixed defence's probabilities sum to the budget only this nearly.

Obstacle = Literal["no_path", "entry_is_target", "unrevocable_path", "budget", "search"]
"""Why the rate is no lower. `search` means that a better defence fits the budget."""


class Improvement(NamedTuple):
    """The smallest set of revocations found that does better than the plan, in place of it."""

    actions: list[Action]
    at_least: int
    success_rate: float
    reaching: int

    @property
    def proven_smallest(self) -> bool:
        return self.at_least == len(self.actions)


@dataclass(frozen=True, kw_only=True)
class Plan:
    scenario: Scenario
    defense: Defense
    rate_before: float
    reaching_before: int
    reaching_after: int
    """How many entries still have a path to a target. Only certain revocations count."""
    actions: list[Action]
    route: Route | None
    """The best attack left. If the obstacle is an unrevocable path, it is that path."""
    obstacle: Obstacle | None
    improvement: Improvement | None
    budget_to_close: int | None
    """The fewest revocations that leave no path at all. None if some path has none."""
    curve: list[Defense]

    @property
    def mixed(self) -> bool:
        return METHODS[self.defense.method].mixed

    @property
    def flat(self) -> bool:
        return _same(self.rate_before, self.defense.success_rate)

    @property
    def spent(self) -> float:
        return sum(action.probability for action in self.actions)

    @property
    def unspent(self) -> bool:
        return self.spent < self.defense.budget - _SPENT


def make_plan(scenario: Scenario, defense: Defense, seconds: float = EXTRA_SECONDS) -> Plan:
    """`seconds` limits each of the two further searches."""
    instance = scenario.instance
    nothing = np.zeros(len(instance.tails))
    blocking = nothing.copy()
    blocking[[edge.index for edge in defense.blocked]] = [e.probability for e in defense.blocked]
    before = best_attack(instance).success_rate
    reach = Reach(instance)
    network = live_part(merge_targets(instance))

    obstacle: Obstacle | None = None
    cut = None
    route = best_route(scenario, blocking)
    floor = best_route(scenario, instance.blockable.astype(np.float64))
    pure = not METHODS[defense.method].mixed
    if route is None:
        obstacle = "no_path"
    elif floor is not None and _same(route.success_rate, floor.success_rate):
        obstacle, route = "unrevocable_path" if floor.steps else "entry_is_target", floor
    elif _same(before, route.success_rate) or (pure and len(defense.blocked) < defense.budget):
        cut = _cut_further(instance, network, defense, blocking if pure else nothing, seconds)

    last = max(_SHORTEST_CURVE, 2 * defense.budget, len(cut.edge_ids) if cut else 0)
    curve = budget_curve(instance, last, seconds)
    if cut is not None and pure and defense.optimal and not curve[-1].optimal:
        curve = _carried_on(instance, curve, defense, cut)
    improvement = _improvement(scenario, cut, curve, reach) if cut else None
    if improvement is not None:
        obstacle = "budget" if len(improvement.actions) > defense.budget else "search"
    closing = None if floor else minimum_cut(network, len(network.tails))
    return Plan(
        scenario=scenario,
        defense=defense,
        rate_before=before,
        reaching_before=reach.count(nothing),
        reaching_after=reach.count(blocking),
        actions=actions(scenario, np.flatnonzero(blocking), blocking),
        route=route,
        obstacle=obstacle,
        improvement=improvement,
        budget_to_close=None if closing is None else len(closing),
        curve=curve,
    )


def _cut_further(
    instance: Instance, network: Network, defense: Defense, blocking: Floats, seconds: float
) -> Cut:
    length = length_of(instance.failure_rates[best_attack(instance, blocking).edges]).sum()
    return smallest_cut(
        network,
        float(length),
        np.flatnonzero(blocking),
        at_least=defense.budget + 1 if defense.optimal else 1,
        deadline=time.monotonic() + seconds,
    )


def _carried_on(instance: Instance, curve: list[Defense], best: Defense, cut: Cut) -> list[Defense]:
    """A curve that ran out of time on the optimal plan's own step, taken to that step's end."""
    *proven, end = curve
    if not _same(proven[-1].success_rate, best.success_rate):
        return curve
    proven += [replace(proven[-1], budget=size) for size in range(len(proven), cut.at_least)]
    found = score(instance, end.method, cut.edge_ids) if len(cut.edge_ids) <= len(proven) else end
    lower_bound = end.lower_bound if end.budget == len(proven) else 0.0
    end = min(found, end, key=lambda point: point.success_rate)
    end = replace(end, budget=len(proven), lower_bound=lower_bound)
    return [*proven, replace(end, optimal=False, stopped=curve[-1].stopped)]


def _improvement(scenario: Scenario, cut: Cut, curve: list[Defense], reach: Reach) -> Improvement:
    """Sets of one size differ in what they gain, so the curve's best one is given if it has one."""
    edges = cut.edge_ids
    if (point := curve[min(len(edges), len(curve) - 1)]).optimal:
        edges = np.array([edge.index for edge in point.blocked], dtype=np.int64)
    better = np.zeros(len(scenario.instance.tails))
    better[edges] = 1.0
    return Improvement(
        actions=actions(scenario, edges),
        at_least=cut.at_least,
        success_rate=best_attack(scenario.instance, better).success_rate,
        reaching=reach.count(better),
    )


def _same(higher: float, lower: float) -> bool:
    return higher <= lower * (1 + TIE)
