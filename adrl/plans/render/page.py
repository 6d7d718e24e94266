"""A plan as one HTML page, which runs no scripts and fetches nothing."""

from adrl.directory.remedies.instructions import MEANINGS
from adrl.plans.facts import Plan
from adrl.plans.render import sentences, since
from adrl.plans.render.coverage import among_checked, caveat, statement
from adrl.plans.render.curve import chart, curve_stretches
from adrl.reports.defense import percent, proof
from adrl.text import printable

_MOST_LISTED = 100


def plan_page(plan: Plan) -> str:
    """The page's HTML. All text is escaped but the chart, which holds none from the user."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=PackageLoader("adrl.plans.render", ""),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=percent, figure="{:,}".format, counted=sentences.counted)
    environment.filters.update(admin_label=since.admin_label)
    coverage = plan.scenario.coverage
    return environment.get_template("page.html.jinja").render(
        plan=plan,
        scenario=plan.scenario,
        defense=plan.defense,
        sentences=sentences,
        since_words=since,
        proof=proof(plan.defense, percent),
        caveat=caveat(coverage),
        coverage=statement(coverage) if coverage else [],
        outlook=sentences.outlook(plan, percent),
        closing=sentences.closing(plan, among_checked(coverage)),
        movement=plan.since and since.movement(plan.since, percent),
        stretches=curve_stretches(plan),
        chart=Markup(chart(plan)) if plan.steps or len(plan.curve) > 1 else None,
        meanings=MEANINGS,
        most_listed=_MOST_LISTED,
    )
