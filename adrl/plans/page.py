"""A plan as one HTML page, which runs no scripts and fetches nothing."""

from importlib import resources

from adrl.directory.instructions import MEANINGS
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
    """The page's HTML. All text from the user's data is escaped."""
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, figure="{:,}".format, counted=sentences.counted)
    source = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    # The chart can go in unescaped, because it holds no text from the user's data.
    chart = Markup(_chart(plan)) if len(plan.curve) > 1 else None
    coverage = plan.scenario.coverage
    return environment.from_string(source).render(
        plan=plan,
        scenario=plan.scenario,
        defense=plan.defense,
        sentences=sentences,
        proof=proof(plan.defense, percent),
        explanation=sentences.qualified_explanation(plan, percent),
        closing=sentences.closing(plan, among_checked(coverage)),
        caveat=caveat(coverage),
        coverage=statement(coverage) if coverage else [],
        curve_rows=curve_rows(plan),
        chart=chart,
        meanings=MEANINGS,
        most_listed=_MOST_LISTED,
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
