"""The facts of a plan: what a defence achieves, and what keeps it from achieving more."""

import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from adrl.arrays import Floats
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE, length_of
from adrl.plans.steps import (
    NamedAttack,
    NamedRevocation,
    ReachCounter,
    named_best_attack,
    named_revocations,
)
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.network import Network
from adrl.reductions.preprocess import live_part, merge_targets
from adrl.solvers import is_mixed
from adrl.solvers.curve import budget_curve
from adrl.solvers.smallest_cut import Cut, smallest_cut

EXTRA_SECONDS = 2.0
"""The time limit of each search that a plan adds: the budget curve, and the improvement."""

_SHORTEST_CURVE, _LONGEST_CURVE_WITH_COSTS = 20, 10_000
_BUDGET_TOLERANCE = 1e-6  # A mixed defence's probabilities sum to the budget only approximately.

Obstacle = Literal["no_path", "entry_is_target", "unrevocable_path", "budget", "search"]
"""Why the success rate is no lower.

- `no_path`: no attack is left.
- `entry_is_target`: an entry is itself a target.
- `unrevocable_path`: nothing can be revoked on the best attack left.
- `budget`: the smallest better defence that was found exceeds the budget.
- `search`: a better defence fits the budget, and the solver missed it.
"""


class Improvement(NamedTuple):
    """The smallest set of revocations found that does better than the plan.

    It is a whole defence that replaces the plan, not a list of additions to it.
    """

    revocations: list[NamedRevocation]
    at_least: int
    """A lower bound on the size of any set that does better than the plan."""
    success_rate: float
    entries_reaching: int

    @property
    def proven_smallest(self) -> bool:
        return self.at_least == len(self.revocations)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A defence, with everything that a defender is told about it."""

    scenario: Scenario
    defense: Defense
    rate_before: float
    """The attacker's success rate with nothing revoked."""
    reaching_before: int
    """How many entries have a path to a target with nothing revoked."""
    reaching_after: int
    """How many entries still have a path. Only revocations with probability 1 close a path."""
    revocations: list[NamedRevocation]
    attack_left: NamedAttack | None
    """The best attack left. If the obstacle is an unrevocable path, it is that path."""
    obstacle: Obstacle | None
    """None if the budget was spent and lowered the rate, and more revocations would help."""
    improvement: Improvement | None
    budget_to_close: int | None
    """The fewest revocations that leave no attack. None if that cannot be done, or with costs."""
    curve: list[Defense]
    """The best pure defence at each budget, starting from budget 0."""

    @property
    def mixed(self) -> bool:
        return is_mixed(self.defense.method)

    @property
    def gains_nothing(self) -> bool:
        """Whether the success rate is as high as it was with nothing revoked."""
        return _same_rate(self.rate_before, self.defense.success_rate)

    @property
    def spent(self) -> float:
        """The budget that the revocations take. For a mixed defence, it is the expected amount."""
        return sum(revocation.probability * revocation.cost for revocation in self.revocations)

    @property
    def leaves_budget(self) -> bool:
        """Whether some of the budget is not spent."""
        return self.spent < self.defense.budget - _BUDGET_TOLERANCE


def make_plan(scenario: Scenario, defense: Defense, seconds: float = EXTRA_SECONDS) -> Plan:
    """Work out the plan for a defence.

    This computes the budget curve and may search for an improvement. `seconds` is the time
    limit of each.
    """
    instance = scenario.instance
    no_blocking = np.zeros(len(instance.tails))
    blocking = no_blocking.copy()
    for edge in defense.blocked:
        blocking[edge.index] = edge.probability
    rate_before = best_attack(instance).success_rate
    reach = ReachCounter(instance)
    network = live_part(merge_targets(instance))
    pure = not is_mixed(defense.method)

    equal_costs = instance.block_costs is None  # Cuts count edges, so they know no costs.

    obstacle: Obstacle | None = None
    cut = None
    attack_left = named_best_attack(scenario, blocking)
    unrevocable = named_best_attack(scenario, instance.blockable.astype(np.float64))
    if attack_left is None:
        obstacle = "no_path"
    elif unrevocable is not None and _same_rate(attack_left.success_rate, unrevocable.success_rate):
        obstacle = "unrevocable_path" if unrevocable.steps else "entry_is_target"
        attack_left = unrevocable
    else:
        gains_nothing = _same_rate(rate_before, attack_left.success_rate)
        leaves_budget = pure and instance.costs @ blocking < defense.budget
        if (gains_nothing or leaves_budget) and equal_costs:
            blocking_to_beat = blocking if pure else no_blocking
            cut = _smallest_better_cut(instance, network, defense, blocking_to_beat, seconds)
        elif gains_nothing or leaves_budget:
            obstacle = "budget" if defense.optimal else "search"

    last_budget = max(_SHORTEST_CURVE, 2 * defense.budget, len(cut.edge_ids) if cut else 0)
    if not equal_costs:
        last_budget = min(last_budget, _LONGEST_CURVE_WITH_COSTS)
    curve = budget_curve(instance, last_budget, seconds)
    improvement = None
    if cut is not None:
        if pure and defense.optimal and not curve[-1].optimal:
            curve = _extend_curve(instance, curve, defense, cut)
        improvement = _improvement(scenario, cut, curve, reach)
        obstacle = "budget" if len(improvement.revocations) > defense.budget else "search"

    closing_cut = (
        minimum_cut(network, len(network.tails)) if unrevocable is None and equal_costs else None
    )
    return Plan(
        scenario=scenario,
        defense=defense,
        rate_before=rate_before,
        reaching_before=reach.count(no_blocking),
        reaching_after=reach.count(blocking),
        revocations=named_revocations(scenario, np.flatnonzero(blocking), blocking),
        attack_left=attack_left,
        obstacle=obstacle,
        improvement=improvement,
        budget_to_close=None if closing_cut is None else len(closing_cut),
        curve=curve,
    )


def _smallest_better_cut(
    instance: Instance, network: Network, defense: Defense, blocking: Floats, seconds: float
) -> Cut:
    """The fewest edges found in time that give a lower success rate than `blocking` does."""
    length = length_of(instance.failure_rates[best_attack(instance, blocking).edges]).sum()
    return smallest_cut(
        network,
        float(length),
        np.flatnonzero(blocking),
        at_least=defense.budget + 1 if defense.optimal else 1,
        deadline=time.monotonic() + seconds,
    )


def _extend_curve(
    instance: Instance, curve: list[Defense], optimum: Defense, cut: Cut
) -> list[Defense]:
    """Extend a curve that ran out of time, using what `cut` proves.

    No budget below `cut.at_least` does better than `optimum`. So if the curve got as far as the
    optimum's success rate, it is flat from there up to that budget. The extended curve still
    ends in one unproven point.
    """
    *proven, unproven = curve
    if not _same_rate(proven[-1].success_rate, optimum.success_rate):
        return curve
    proven += [replace(proven[-1], budget=budget) for budget in range(len(proven), cut.at_least)]
    next_budget = len(proven)

    best_found = unproven
    if len(cut.edge_ids) <= next_budget:
        from_cut = score(instance, unproven.method, cut.edge_ids)
        if from_cut.success_rate <= unproven.success_rate:
            best_found = from_cut
    last_point = replace(
        best_found,
        budget=next_budget,
        # The curve's lower bound does not hold for a larger budget.
        lower_bound=unproven.lower_bound if unproven.budget == next_budget else 0.0,
        optimal=False,
        stopped=unproven.stopped,
    )
    return [*proven, last_point]


def _improvement(
    scenario: Scenario, cut: Cut, curve: list[Defense], reach: ReachCounter
) -> Improvement:
    edge_ids = cut.edge_ids
    # Another set of the cut's size may gain more, so prefer the curve's optimum for that budget.
    point = curve[min(len(edge_ids), len(curve) - 1)]
    if point.optimal:
        edge_ids = np.array([edge.index for edge in point.blocked], dtype=np.int64)
    blocking = np.zeros(len(scenario.instance.tails))
    blocking[edge_ids] = 1.0
    return Improvement(
        revocations=named_revocations(scenario, edge_ids),
        at_least=cut.at_least,
        success_rate=best_attack(scenario.instance, blocking).success_rate,
        entries_reaching=reach.count(blocking),
    )


def _same_rate(higher: float, lower: float) -> bool:
    """Whether two success rates, the higher one first, differ only by rounding."""
    return higher <= lower * (1 + TIE)
