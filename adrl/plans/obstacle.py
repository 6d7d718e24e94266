"""What keeps the worst attack's success rate from being lower, and what each budget buys."""

import time
from dataclasses import replace

import numpy as np

from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.game.paths import length_of
from adrl.plans.facts import Improvement, Obstacle, Plan, is_lower
from adrl.plans.naming import entries_reaching, named_best_attack, named_revocations
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.network import Network
from adrl.reductions.preprocess import live_part, merge_targets
from adrl.solvers.curve import budget_curve
from adrl.solvers.smallest_cut import Cut, smallest_cut

_SHORTEST_CURVE, _LONGEST_CURVE_WITH_COSTS = 20, 10_000


def with_obstacle(plan: Plan) -> Plan:
    """Add the obstacle, which takes no search."""
    defense, blockable = plan.defense, plan.scenario.instance.blockable
    unrevocable = named_best_attack(plan.scenario, blockable.astype(np.float64))
    is_stuck = plan.gains_nothing or (plan.leaves_budget and not plan.mixed)
    if unrevocable is not None and not is_lower(unrevocable.success_rate, defense.success_rate):
        obstacle: Obstacle = "unrevocable_path" if unrevocable.steps else "entry_is_target"
        return replace(plan, obstacle=obstacle, attack_left=unrevocable)
    if plan.attack_left is not None and is_stuck:
        return replace(plan, obstacle="budget" if defense.optimal else "search")
    return plan


def with_extras(plan: Plan, seconds: float, deadline: float) -> Plan:
    """Add `budget_to_close`, the curve and perhaps an improvement, as far as `deadline` allows.

    The last two each get at most `seconds`.
    """
    scenario, defense, instance = plan.scenario, plan.defense, plan.scenario.instance

    def allowed() -> float:
        return min(seconds, max(deadline - time.monotonic(), 0.0))

    if time.monotonic() >= deadline:
        return replace(plan, extras_skipped=True)
    cut = None
    if instance.block_costs is None:  # Cuts count edges, so they know no costs.
        network = live_part(merge_targets(instance))
        can_close = network.distance(network.unblockable_lengths) == np.inf
        closing_cut = minimum_cut(network, len(network.tails)) if can_close else None
        plan = replace(plan, budget_to_close=None if closing_cut is None else len(closing_cut))
        if plan.obstacle in ("budget", "search") and time.monotonic() < deadline:
            cut = _smallest_better_cut(plan, network, allowed())
    last_budget = max(_SHORTEST_CURVE, 2 * defense.budget, len(cut.edge_ids) if cut else 0)
    if instance.block_costs is not None:
        last_budget = min(last_budget, _LONGEST_CURVE_WITH_COSTS)
    curve = budget_curve(instance, last_budget, allowed()) if time.monotonic() < deadline else []
    if cut is not None:
        if curve and not plan.mixed and defense.optimal and not curve[-1].optimal:
            curve = _extend_curve(instance, curve, defense, cut)
        improvement = _improvement(scenario, cut, curve)
        fits = len(improvement.revocations) <= defense.budget
        plan = replace(plan, improvement=improvement, obstacle="search" if fits else "budget")
    interrupted = any(point.stopped == "interrupt" for point in curve[-1:])
    return replace(plan, curve=curve, extras_skipped=not curve, interrupted=interrupted)


def _smallest_better_cut(plan: Plan, network: Network, seconds: float) -> Cut:
    """The fewest edges found in time that beat a pure plan, or for a mixed one, doing nothing."""
    instance, defense = plan.scenario.instance, plan.defense
    blocking = np.zeros_like(plan.blocking) if plan.mixed else plan.blocking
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
    if is_lower(optimum.success_rate, proven[-1].success_rate):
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


def _improvement(scenario: Scenario, cut: Cut, curve: list[Defense]) -> Improvement:
    edge_ids = cut.edge_ids
    # Another set of the cut's size may gain more, so prefer the curve's optimum for that budget.
    if curve and (point := curve[min(len(edge_ids), len(curve) - 1)]).optimal:
        edge_ids = np.array([edge.index for edge in point.blocked], dtype=np.int64)
    blocking = np.zeros(len(scenario.instance.tails))
    blocking[edge_ids] = 1.0
    return Improvement(
        revocations=named_revocations(scenario, edge_ids),
        proven_smallest=cut.at_least == len(edge_ids),
        at_least=cut.at_least,
        success_rate=best_attack(scenario.instance, blocking).success_rate,
        entries_reaching=entries_reaching(scenario.instance, blocking),
    )
