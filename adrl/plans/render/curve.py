"""What each budget buys, as rows and as a chart: by the curve, or else by the plan's steps."""

from typing import NamedTuple

from adrl.plans.facts import Plan
from adrl.reports.curve import curve_figure, stretches
from adrl.reports.plots import drawing, inline_svg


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
    """The exposure after each step, or the curve with a dashed line at the budget, as SVG."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    if plan.for_exposure:
        spent, _, _, exposures, _ = zip(*curve_stretches(plan), strict=True)
        with drawing() as (figure, axes):
            axes.step(spent, exposures, "o-", where="post", clip_on=False)
            axes.set(xlabel="Budget spent", ylabel="Exposure", ylim=(0, 1.08 * exposures[0]))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        figure = curve_figure(plan.curve)
        axes = figure.axes[0]
        axes.set_title("", loc="left")
        axes.set_xlabel("Budget (revocations)")
        if plan.defense.budget <= plan.curve[-1].budget:
            axes.axvline(plan.defense.budget, color="#666666", linestyle="--", linewidth=1)
    figure.set_size_inches(5.4, 3.2)  # Small enough for its text to stay legible on a phone.
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    return inline_svg(figure)
