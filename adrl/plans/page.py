"""A plan as one HTML page, which runs no scripts and fetches nothing."""

from typing import Any

from adrl.directory.remedies.instructions import MEANINGS
from adrl.plans import sentences
from adrl.plans.coverage import among_checked, caveat, statement
from adrl.plans.facts import Plan
from adrl.plans.terminal import curve_rows
from adrl.reports.curve import curve_figure
from adrl.reports.defense import percent, proof
from adrl.reports.plots import inline_svg
from adrl.text import printable

_MOST_LISTED = 100


def plan_page(plan: Plan) -> str:
    return render(
        "page.html.jinja",
        plan,
        _chart(plan) if len(plan.curve) > 1 else None,
        explanation=sentences.qualified_explanation(plan, percent),
        closing=sentences.closing(plan, among_checked(plan.scenario.coverage)),
        curve_rows=curve_rows(plan),
        meanings=MEANINGS,
    )


def render(template: str, plan: Plan, chart: str | None, **values: Any) -> str:
    """A page's HTML. All text is escaped but the `chart`, which must hold none from the user."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=PackageLoader("adrl.plans", ""),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, figure="{:,}".format, counted=sentences.counted)
    coverage = plan.scenario.coverage
    return environment.get_template(template).render(
        plan=plan,
        scenario=plan.scenario,
        defense=plan.defense,
        sentences=sentences,
        proof=proof(plan.defense, percent),
        caveat=caveat(coverage),
        coverage=statement(coverage) if coverage else [],
        chart=chart and Markup(chart),
        most_listed=_MOST_LISTED,
        **values,
    )


def _chart(plan: Plan) -> str:
    """The budget curve as SVG, with a dashed line at the plan's budget."""
    from matplotlib.ticker import PercentFormatter

    figure = curve_figure(plan.curve)
    figure.set_size_inches(5.4, 3.2)  # Small enough for its text to stay legible on a phone.
    axes = figure.axes[0]
    axes.set_title("", loc="left")
    axes.set_xlabel("Budget (revocations)")
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    if plan.defense.budget <= plan.curve[-1].budget:
        axes.axvline(plan.defense.budget, color="#666666", linestyle="--", linewidth=1)
    return inline_svg(figure)
