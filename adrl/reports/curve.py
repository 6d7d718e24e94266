"""A budget curve as a table, as plain data and as a picture."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from adrl.game.defense import Defense
from adrl.reports.defense import proof
from adrl.reports.plots import drawing
from adrl.reports.tabulating import markdown_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROVEN_COLOR = "#1f5fa8"
_UNPROVEN_COLOR = "#c2570c"
_MOST_MARKERS = 60
_POINT_FIELDS = ("budget", "success_rate", "lower_bound", "optimal", "stopped")


def stretches(curve: Sequence[Defense]) -> list[tuple[Defense, Defense]]:
    """The first and last point of each flat stretch of a curve.

    The points of a stretch have the same success rate, and are either all proven or all unproven.
    """
    ends = []
    for _, stretch in itertools.groupby(curve, lambda point: (point.success_rate, point.optimal)):
        points = list(stretch)
        ends.append((points[0], points[-1]))
    return ends


def describe_curve(curve: Sequence[Defense], max_budget: int | None = None) -> str:
    """A table with a row for each flat stretch, and a sentence on why the curve ends there."""
    rows = [
        (
            first.budget if first is last else f"{first.budget}-{last.budget}",
            f"{first.success_rate:#.4g}",
            len(first.blocked),
            "yes" if first.optimal else "no",
        )
        for first, last in stretches(curve)
    ]
    end = curve[-1]
    if not end.optimal:
        ending = f"Budget {end.budget} is {proof(end)}. Larger budgets may help."
    elif end.budget == max_budget and end.success_rate > 0:
        ending = f"Budgets above {end.budget} were not tried."
    else:
        ending = f"No budget above {end.budget} helps."
    header = ("Budget", "Attacker's success rate", "Edges blocked", "Proven optimal")
    return f"{markdown_table(header, rows)}\n{ending}\n"


def curve_to_dict(curve: Sequence[Defense]) -> dict[str, Any]:
    """A curve as plain data, with a point for each budget.

    Many points share one defence, so a point's `defense` is an index into the list `defenses`.
    """
    points: list[dict[str, Any]] = []
    defenses = []
    for index, (first, last) in enumerate(stretches(curve)):
        defenses.append(first.to_dict())
        for point in curve[first.budget : last.budget + 1]:
            fields = {name: getattr(point, name) for name in _POINT_FIELDS}
            points.append({**fields, "defense": index})
    return {"format_version": 1, "points": points, "defenses": defenses}


def curve_figure(curve: Sequence[Defense]) -> "Figure":
    """A step plot of success rate by budget, to pass to `save_figure` or `inline_svg`."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    proven = [point for point in curve if point.optimal]
    corners = [point for ends in stretches(proven) for point in ends]
    shown = proven if len(proven) <= _MOST_MARKERS else corners
    with drawing() as (figure, axes):
        axes.plot(
            [point.budget for point in shown],
            [point.success_rate for point in shown],
            drawstyle="steps-post",
            marker="o" if len(shown) <= _MOST_MARKERS else "",
            markersize=5,
            color=_PROVEN_COLOR,
            clip_on=False,
            zorder=3,
            label="proven optimum",
        )
        end = curve[-1]
        if not end.optimal:
            axes.errorbar(
                end.budget,
                end.success_rate,
                yerr=[[end.success_rate - end.lower_bound], [0.0]],
                fmt="o",
                color=_UNPROVEN_COLOR,
                markerfacecolor="white",
                capsize=4,
                label="not proven: best found, down to its lower bound",
            )
            axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
        span = max(end.budget, 1)
        axes.set_xlim(-0.03 * span, 1.03 * span)
        highest_rate = curve[0].success_rate
        axes.set_ylim(0, 1.08 * highest_rate if highest_rate > 0 else 1)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.set_xlabel("Budget (edges that may be blocked)")
        axes.set_ylabel("Attacker's success rate")
        axes.set_title("The best defence at each budget", loc="left")
    return figure
