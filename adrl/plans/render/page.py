"""A plan as one HTML page, which runs no scripts and fetches nothing."""

import os
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from adrl.directory.remedies.instructions import MEANINGS
from adrl.plans import lists
from adrl.plans.facts import Plan, Step
from adrl.plans.naming import Move, NamedAttack
from adrl.plans.render import accepted, frontier, sentences, since
from adrl.plans.render.coverage import among_checked, caveat, statement
from adrl.plans.render.curve import chart, curve_stretches
from adrl.plans.render.source import owned_remark, source_facts
from adrl.plans.render.what_if import what_if_lines
from adrl.reports.defense import percent, proof
from adrl.text import printable

# These keep the page under 5 MB.
_MOST_LISTED = 100
_MOST_CHANGES = 300
_MOST_ROWS = 500
_MOVES_AT_EACH_END = 6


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
    environment.filters.update(admin_label=since.admin_label, pictured_moves=_pictured_moves)
    environment.filters.update(basename=os.path.basename)
    coverage = plan.scenario.coverage
    has_chart = plan.steps or len(plan.curve) > 1 or len(plan.frontier) > 1
    return environment.get_template("page.html.jinja").render(
        plan=plan,
        scenario=plan.scenario,
        defense=plan.defense,
        sentences=sentences,
        since_words=since,
        accepted_words=accepted,
        frontier=frontier,
        format_rate=percent,
        what_if=what_if_lines(plan.scenario),
        source=source_facts(plan.scenario),
        owned_remark=owned_remark(plan.scenario),
        proof=proof(plan.defense, percent),
        caveat=caveat(coverage),
        qualifier=among_checked(coverage),
        coverage=statement(coverage) if coverage else [],
        findings=list(map(sentences.shortened, plan.scenario.findings)),
        outlook=sentences.outlook(plan, percent),
        closing=sentences.closing(plan, among_checked(coverage)),
        steepest=frontier.steepest(plan, percent),
        frontier_rows=frontier.key_rows(plan),
        movement=plan.since and since.movement(plan.since, percent),
        stretches=curve_stretches(plan),
        steps=list(_steps_that_fit(plan)),
        chart=Markup(chart(plan)) if has_chart else None,
        meanings=MEANINGS,
        most_listed=_MOST_LISTED,
        most_rows=_MOST_ROWS,
        **_lists(plan),
    )


def _lists(plan: Plan) -> dict[str, Any]:
    scenario, wanted = plan.scenario, plan.for_exposure
    return {
        "outsiders": lists.outsiders(scenario) if wanted else [],
        "exposed": lists.exposed_entries(scenario, plan.blocking) if wanted else [],
        "choke_points": lists.choke_points(scenario) if wanted else [],
    }


def _steps_that_fit(plan: Plan) -> Iterator[Step]:
    changes = 0
    for step in plan.steps[:_MOST_LISTED]:
        changes += min(len(step.revocations), _MOST_LISTED)
        if changes > _MOST_CHANGES:
            return
        yield step


def _pictured_moves(attack: NamedAttack) -> Iterator[tuple[int, Move]]:
    """An attack's first, last and revoked moves. Each comes with the count of moves it stands for.

    A stretch of other moves is drawn as one, which ends where its last move does.
    """

    def is_drawn(numbered: tuple[int, Move]) -> bool:
        number, move = numbered
        from_an_end = min(number, len(attack.steps) - 1 - number)
        return from_an_end < _MOVES_AT_EACH_END or move.revoked_probability > 0

    for drawn, numbered in groupby(enumerate(attack.steps), is_drawn):
        moves = [move for _, move in numbered]
        yield from [(1, move) for move in moves] if drawn else [(len(moves), moves[-1])]
