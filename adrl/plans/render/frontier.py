"""What more budget buys: the points of the frontier that matter most, as rows and in words."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from adrl.plans.facts import FrontierPoint, Plan, is_lower
from adrl.plans.render.coverage import among_checked
from adrl.reports.defense import RateFormat

_MOST_STEEP = 3
_STEEP_SHARE = 0.1  # Of the whole frontier's fall.
_STEEP_SLOPE = 2.0  # Times the whole frontier's slope.
_UNPROVEN = "Where a figure is not proven, a better plan for that budget may exist."


class Row(NamedTuple):
    point: FrontierPoint
    remark: str


def steep_falls(frontier: Sequence[FrontierPoint]) -> list[tuple[FrontierPoint, FrontierPoint]]:
    """The points before and after each steep fall, the largest first.

    A fall is steep if one more unit of budget gains a tenth of all that the frontier gains, and
    twice what a unit gains on average.
    """
    if len(frontier) < 2 or not is_lower(frontier[-1].exposure, frontier[0].exposure):
        return []
    whole = frontier[0].exposure - frontier[-1].exposure
    least = whole * max(_STEEP_SHARE, _STEEP_SLOPE / frontier[-1].budget)
    falls = sorted(pairwise(frontier), key=lambda pair: pair[1].exposure - pair[0].exposure)
    return [
        (high, low) for high, low in falls[:_MOST_STEEP] if high.exposure - low.exposure > least
    ]


def key_rows(plan: Plan) -> list[Row]:
    """The frontier at its ends, at the plan's budget and beyond it, and around each steep fall."""
    frontier = plan.frontier
    if len(frontier) < 2:
        return []
    falls = steep_falls(frontier)
    own = sum(point.budget <= plan.defense.budget for point in frontier) - 1
    beyond = frontier[own:]
    chosen = {beyond[(len(beyond) - 1) * third // 3] for third in range(4)}
    chosen.update([frontier[0]], *falls)
    rows = []
    for point in sorted(chosen):
        remarks = {
            "this plan's budget": point.budget == plan.defense.budget,
            "steep fall": any(point == low for _, low in falls),
            "not proven": not point.optimal,
        }
        rows.append(Row(point, ", ".join(text for text, holds in remarks.items() if holds)))
    return rows


def steepest(plan: Plan, format_rate: RateFormat) -> str | None:
    """The largest steep fall that lies beyond the plan's budget, if there is one."""
    for high, low in steep_falls(plan.frontier):
        if low.budget > plan.defense.budget:
            doubt = "" if high.optimal else " Not proven: a smaller budget may do as well."
            reaching = ""
            if low.entries_reaching < high.entries_reaching:
                qualifier = "" if low.entries_reaching else among_checked(plan.scenario.coverage)
                reaching = (
                    f", and the entries with a path from {high.entries_reaching:,} to "
                    f"{low.entries_reaching:,}{qualifier}"
                )
            return (
                f"At a budget of {low.budget:,}, exposure falls steeply, from "
                f"{format_rate(high.exposure)} to {format_rate(low.exposure)}{reaching}.{doubt}"
            )
    return None


def cheaper(plan: Plan) -> str | None:
    """Why the frontier reaches the plan's exposure for less than the plan spends, if it does."""
    for point in plan.frontier:
        if point.budget < plan.spent and not is_lower(plan.defense.exposure, point.exposure):
            return (
                f"A budget of {point.budget:,} gains as much. A plan spends more than it must "
                "where that avoids sweeping changes."
            )
    return None


def unproven(plan: Plan) -> str | None:
    """What the mark "not proven" means, if any point has it."""
    if all(point.optimal for point in plan.frontier):
        return None
    remedy = "" if plan.frontier_stopped == "interrupt" else " Raise --time-limit to prove more."
    return _UNPROVEN + remedy
