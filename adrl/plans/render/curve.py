"""What each budget buys, as rows and as a chart: by the curve, or else by the plan's steps."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from adrl.plans.facts import Plan
from adrl.reports.curve import curve_figure, stretches
from adrl.reports.plots import drawing, inline_svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLUE, _ORANGE = "#1f5fa8", "#c2570c"
_TIGHT_LEGEND: dict[str, Any] = {"handlelength": 1, "handletextpad": 0.4, "columnspacing": 1}


class Stretch(NamedTuple):
    """A range of budgets that share one success rate."""

    first_budget: int
    last_budget: int
    success_rate: float
    exposure: float
    optimal: bool

    @property
    def budgets(self) -> str:
        first, last = self.first_budget, self.last_budget
        return f"{first:,}" if first == last else f"{first:,}-{last:,}"


def curve_stretches(plan: Plan) -> list[Stretch]:
    """One row for each flat stretch of the plan's budget curve, or for each of its steps."""
    if not plan.for_exposure:
        return [
            Stretch(first.budget, last.budget, first.success_rate, first.exposure, first.optimal)
            for first, last in stretches(plan.curve)
        ]
    points = [(0, plan.rate_before, plan.exposure_before)]
    points += [(step.spent, step.success_rate, step.exposure) for step in plan.steps]
    ends = [*(step.spent - 1 for step in plan.steps), plan.defense.budget]
    return [
        Stretch(spent, end, rate, exposure, optimal=False)
        for (spent, rate, exposure), end in zip(points, ends, strict=True)
    ]


def chart(plan: Plan) -> str:
    """The frontier and the steps, or the curve with a dashed line at the budget, as SVG."""
    from matplotlib.ticker import PercentFormatter

    figure = _exposure_figure(plan) if plan.for_exposure else _success_figure(plan)
    figure.set_size_inches(5.0, 3.3)  # Small enough for its text to stay legible on a phone.
    figure.axes[0].yaxis.set_major_formatter(PercentFormatter(xmax=1))
    return inline_svg(figure)


def _success_figure(plan: Plan) -> "Figure":
    figure = curve_figure(plan.curve)
    axes = figure.axes[0]
    axes.set_title("", loc="left")
    axes.set_xlabel("Budget (revocations)")
    if plan.defense.budget <= plan.curve[-1].budget:
        axes.axvline(plan.defense.budget, color="#666666", linestyle="--", linewidth=1)
    return figure


def _exposure_figure(plan: Plan) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    with drawing() as (figure, axes):
        draw = partial(axes.plot, clip_on=False, color=_BLUE, markersize=5)
        if plan.frontier:
            budgets, exposures, *_ = zip(*plan.frontier, strict=True)
            draw(budgets, exposures, drawstyle="steps-post", label="Best found")
        if unproven := [point[:2] for point in plan.frontier if not point.optimal]:
            draw(*zip(*unproven, strict=True), "o", markerfacecolor="white", label="Not proven")
        if steps := [(step.spent, step.exposure) for step in plan.steps]:
            spent, exposures = zip((0, plan.exposure_before), *steps, strict=True)
            draw(spent, exposures, "D", color=_ORANGE, label="This plan's steps")
        axes.set(xlabel="Budget", ylabel="Exposure", ylim=(0, 1.08 * plan.exposure_before or 1))
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(nbins=8, integer=True))
        figure.legend(loc="outside upper center", ncols=3, frameon=False, **_TIGHT_LEGEND)
    return figure
