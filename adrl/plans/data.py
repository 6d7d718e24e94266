"""A plan as JSON and as CSV. Both hold every list whole."""

from collections.abc import Iterator, Mapping
from typing import Any

from adrl.plans.facts import Plan
from adrl.plans.sentences import ASSUMPTIONS, MIXED, closing, explanation
from adrl.plans.steps import Action, as_data
from adrl.reports.curve import stretches
from adrl.reports.defense import fraction, proof
from adrl.reports.tables import csv_table

_CSV_VERSION = 1
_COLUMNS = (
    *("section", "text", "value", "holder", "right", "place", "how", "enables", "caution"),
    *("note", "tool", "keep", "holder_id", "place_id", "format_version"),
)
_Row = Mapping[str, object]


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The keys of `Defense.to_dict`, unchanged, and more."""
    better = plan.improvement
    return {
        **plan.defense.to_dict(),
        "success_rate_before": plan.rate_before,
        "entry_count": len(plan.scenario.instance.entries),
        "entries_reaching_before": plan.reaching_before,
        "entries_reaching_after": plan.reaching_after,
        "revocations": as_data(plan.actions),
        "best_attack": as_data(plan.route),
        "obstacle": plan.obstacle,
        "explanation": explanation(plan, fraction),
        "improvement": better
        and {
            "proven_smallest": better.proven_smallest,
            "at_least": better.at_least,
            "success_rate": better.success_rate,
            "entries_reaching": better.reaching,
            "revocations": as_data(better.actions),
        },
        "budget_to_close": plan.budget_to_close,
        "curve": [
            {
                "first_budget": first.budget,
                "last_budget": last.budget,
                "success_rate": first.success_rate,
                "optimal": first.optimal,
            }
            for first, last in stretches(plan.curve)
        ],
        "findings": list(plan.scenario.findings),
        "warnings": list(plan.scenario.warnings),
        "assumptions": ASSUMPTIONS,
    }


def plan_csv(plan: Plan) -> str:
    """One table, to filter by its first column. The byte-order mark tells Excel it is UTF-8."""
    rows = ({**row, "format_version": _CSV_VERSION} for row in _rows(plan))
    return "\ufeff" + csv_table(_COLUMNS, ([row.get(name) for name in _COLUMNS] for row in rows))


def _rows(plan: Plan) -> Iterator[_Row]:
    defense, better = plan.defense, plan.improvement
    yield from (_action("revoke", action) for action in plan.actions)
    for text, value in (
        ("Budget", defense.budget),
        ("Attacker's success rate before", plan.rate_before),
        ("Attacker's success rate after", defense.success_rate),
        ("Entries", len(plan.scenario.instance.entries)),
        ("Entries that can reach a target before", plan.reaching_before),
        ("Entries that can reach a target after", plan.reaching_after),
        (f"Method: {defense.method}, {proof(defense)}", None),
        (MIXED * plan.mixed, None),
        (explanation(plan, fraction), None),
        (closing(plan), plan.budget_to_close),
        (ASSUMPTIONS, None),
    ):
        if text:
            yield {"section": "summary", "text": text, "value": value}
    if plan.route is not None:
        here = plan.route.start
        for step in plan.route.steps:
            yield {
                "section": "best_attack",
                "value": step.success_rate,
                **{"holder": here.name, "right": step.kind, "place": step.to.name},
                **{"holder_id": here.id, "place_id": step.to.id},
            }
            here = step.to
    for first, last in stretches(plan.curve):
        text = f"Budget {first.budget}" + f" to {last.budget}" * (first is not last)
        text += ", not proven" * (not first.optimal)
        yield {"section": "curve", "text": text, "value": first.success_rate}
    yield from ({"section": "finding", "text": text} for text in plan.scenario.findings)
    yield from ({"section": "warning", "text": text} for text in plan.scenario.warnings)
    if better is not None:
        yield from (_action("improvement", action) for action in better.actions)


def _action(section: str, action: Action) -> _Row:
    return {
        **action._asdict(),
        **{"section": section, "text": action.instruction, "value": action.probability},
        **{"holder": action.holder.name, "holder_id": action.holder.id},
        **{"place": action.place.name, "place_id": action.place.id},
    }
