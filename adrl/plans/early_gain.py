"""Trading a plan for an equally good one whose first steps gain much more.

An order can only choose among the plan's own revocations. They may lack those that take exposure
off a cliff soonest, which the frontier knows.
"""

from dataclasses import replace

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.plans.facts import Plan, blocked_edges, is_lower
from adrl.solvers.exposure.frontier import Frontier
from adrl.solvers.exposure.graph import weighted_graph
from adrl.solvers.exposure.methods import least_exposure

_LAG = 0.05  # Of the exposure before the plan. Steps that trail the frontier by less will do.


def cliff_missed(plan: Plan, frontier: Frontier) -> int | None:
    """The budget that gains most for its size, if the plan's steps are far behind by then."""
    cheaper = [each for each in frontier.found[1:] if each.cost < plan.spent]
    if not (cheaper and plan.defense.optimal and all(step.ordered for step in plan.steps)):
        return None
    before = plan.exposure_before
    cliff = max(cheaper, key=lambda each: (before - each.exposure) / each.cost)
    reached = min([before, *(step.exposure for step in plan.steps if step.spent <= cliff.cost)])
    return cliff.cost if reached - cliff.exposure > _LAG * before else None


def by_way_of(cliff: int, plan: Plan, harshness: Floats, deadline: float) -> Defense | None:
    """An optimum that holds the best defence for the budget `cliff`, if one is as gentle."""
    instance, old = plan.scenario.instance, blocked_edges(plan.defense)

    def best_for(part: Instance) -> Defense:
        defense = least_exposure(part, "exact", deadline, harshness=harshness)
        if defense.stopped == "interrupt":
            raise KeyboardInterrupt
        return defense

    start = blocked_edges(best_for(replace(instance, budget=cliff)))
    rest = best_for(_after(instance, start))
    new = np.union1d(start, blocked_edges(rest))
    is_worse = is_lower(plan.defense.exposure, rest.exposure)
    is_harsher = is_lower(harshness[old].sum(), harshness[new].sum())
    if is_worse or is_harsher or not _needs_all(instance, new):
        return None
    return score(instance, "exact", new, lower_bound=plan.defense.lower_bound, objective="exposure")


def _after(instance: Instance, edges: Ints) -> Instance:
    """What is left to decide once these edges are blocked."""
    failure_rates, blockable = instance.failure_rates.copy(), instance.blockable.copy()
    failure_rates[edges], blockable[edges] = 1.0, False
    budget = instance.budget - int(instance.costs[edges].sum())
    return replace(instance, failure_rates=failure_rates, blockable=blockable, budget=budget)


def _needs_all(instance: Instance, edges: Ints) -> bool:
    graph = weighted_graph(instance)
    return bool(
        np.isin(edges, graph.edge_ids).all() and graph.protects_alone(graph.locate(edges)).all()
    )
