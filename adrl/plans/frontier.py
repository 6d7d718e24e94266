"""A plan's frontier: what each budget buys, in agreement with the plan and its steps."""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from adrl.game.attacker import entry_rates
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.plans.facts import Closing, FrontierPoint, Plan, blocked_edges, is_lower
from adrl.plans.naming import entries_reaching
from adrl.plans.ordering import FEW_EDGES, ordered_groups
from adrl.solvers.exposure.frontier import Found, Frontier, OutOfWorkError, work_out

EVERY_BUDGET = 1000
"""Up to this budget each has a point. Past it, only those at which something changes."""


def find_frontier(
    instance: Instance, defense: Defense, seconds_left: Callable[[], float], work: float
) -> Frontier:
    """Start from `defense`, and go on until the time or the `work` for proofs is used up."""
    frontier, blocking = Frontier(), np.zeros(len(instance.tails))
    for edges in np.zeros(0, np.int64), blocked_edges(defense):
        blocking[edges] = 1.0
        exposure = float(entry_rates(instance, blocking).mean())
        reaching = entries_reaching(instance, blocking)
        frontier.add(Found(int(instance.costs[edges].sum()), exposure, reaching, edges))
    frontier.add_bound(0, frontier.found[0].exposure)
    frontier.add_bound(defense.budget, defense.lower_bound)
    lowest = entry_rates(instance, instance.blockable.astype(np.float64)).mean()
    frontier.add_bound(sys.maxsize, float(lowest))
    try:
        work_out(frontier, instance, seconds_left, work)
    except TimeoutError:
        frontier.timed_out = True
    except OutOfWorkError:
        _add_steps_towards_closing(frontier, instance, seconds_left)
    return frontier


def _add_steps_towards_closing(
    frontier: Frontier, instance: Instance, seconds_left: Callable[[], float]
) -> None:
    """Fill the gaps that the proofs left with the first parts of the defence that closes all."""
    edges, taken = frontier.found[-1].edge_ids, np.zeros(0, np.int64)
    if len(edges) > FEW_EDGES:
        return
    for group, distances in ordered_groups(instance, edges, seconds_left):
        taken = np.union1d(taken, group)
        exposure, reaching = float(np.exp(-distances).mean()), int(np.isfinite(distances).sum())
        frontier.add(Found(int(instance.costs[taken].sum()), exposure, reaching, taken))


def improved_by(frontier: Frontier, instance: Instance, defense: Defense) -> Defense:
    """The defence of a search that was stopped, with whatever the frontier has learnt since."""
    best, bound = frontier.best_within(defense.budget), frontier.bound_within(defense.budget)
    is_better = is_lower(best.exposure, defense.exposure)
    if defense.optimal or defense.stopped == "interrupt":
        return defense
    return score(
        instance,
        defense.method,
        best.edge_ids if is_better else blocked_edges(defense),
        lower_bound=bound,
        stopped=defense.stopped if is_lower(bound, best.exposure) else None,
        objective="exposure",
    )


def with_frontier(plan: Plan, frontier: Frontier) -> Plan:
    """Add the points. A first part of the plan's steps counts too, where it does better."""
    frontier = _with_steps(frontier, plan)
    last = frontier.found[-1]
    closing = None
    if not is_lower(plan.lowest_exposure, last.exposure):
        is_least = last.cost <= frontier.least_to_close or is_lower(
            last.exposure, frontier.bound_within(last.cost - 1)
        )
        closing = Closing(last.cost, len(last.edge_ids), bool(is_least))
    points = _points(frontier, plan, plan.defense.budget if closing is None else closing.budget)
    found = replace(plan, frontier=points, closing=closing)
    if closing is not None and closing.optimal and all(point.optimal for point in points):
        return found
    if not frontier.timed_out:
        return replace(found, frontier_stopped="effort")
    return replace(found, frontier_stopped="interrupt" if plan.interrupted else "time_limit")


def _with_steps(frontier: Frontier, plan: Plan) -> Frontier:
    frontier, reaching = replace(frontier), plan.reaching_before
    edges = np.concatenate([np.zeros(0, np.int64), *(step.edges for step in plan.steps)])
    count = 0
    for step in plan.steps:
        reaching, count = reaching - step.cuts_off, count + len(step.edges)
        frontier.add(Found(step.spent, step.exposure, reaching, edges[:count]))
    return frontier


def _points(frontier: Frontier, plan: Plan, end: int) -> list[FrontierPoint]:
    points = []
    next_costs = [*(each.cost for each in frontier.found[1:]), end + 1]
    for found, next_cost in zip(frontier.found, next_costs, strict=True):
        proven_up_to = frontier.proven_up_to(found)
        is_plans = _ties(found.exposure, plan.defense.exposure)
        # Figures that differ from the plan's only by rounding are given as the plan gives them.
        known = plan.defense.exposure, plan.exposure_before, plan.lowest_exposure
        exposure = next((each for each in known if _ties(each, found.exposure)), found.exposure)
        budgets = {found.cost, proven_up_to + 1, plan.defense.budget, end}
        budgets.update(range(found.cost, min(next_cost, EVERY_BUDGET + 1)))
        for budget in sorted(each for each in budgets if found.cost <= each < next_cost):
            as_planned = is_plans and budget >= plan.defense.budget
            reaching = plan.reaching_after if as_planned else found.entries_reaching
            points.append(FrontierPoint(budget, exposure, budget <= proven_up_to, reaching))
    return [point for point in points if point.budget <= end]


def _ties(exposure: float, other: float) -> bool:
    return not (is_lower(exposure, other) or is_lower(other, exposure))
