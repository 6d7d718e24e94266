"""A plan as JSON and as CSV. Unlike the terminal and the page, these never shorten a list."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from adrl.plans.coverage import caveat, coverage_to_dict, statement
from adrl.plans.facts import Improvement, Plan
from adrl.plans.sentences import (
    ASSUMPTIONS,
    MIXED,
    closing,
    explanation,
    plan_caveat,
    qualified_explanation,
)
from adrl.plans.steps import NamedAttack, NamedRevocation, as_data
from adrl.reports.curve import stretches
from adrl.reports.defense import fraction, proof
from adrl.reports.tabulating import csv_table

_CSV_VERSION = 1
COLUMNS = (
    "section",
    "text",
    "value",
    "holder",
    "right",
    "place",
    "how",
    "enables",
    "caution",
    "note",
    "tool",
    "keep",
    "holder_id",
    "place_id",
    "coverage",
    "format_version",
)
Row = Mapping[str, object]


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The keys of `Defense.to_dict` with their values unchanged, and then the plan's own keys."""
    return {
        **plan.defense.to_dict(),
        "success_rate_before": plan.rate_before,
        "entry_count": len(plan.scenario.instance.entries),
        "entries_reaching_before": plan.reaching_before,
        "entries_reaching_after": plan.reaching_after,
        "revocations": as_data(plan.revocations),
        "best_attack": as_data(plan.attack_left),
        "obstacle": plan.obstacle,
        "explanation": qualified_explanation(plan, fraction),
        "improvement": _improvement_to_dict(plan.improvement) if plan.improvement else None,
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
        "coverage": coverage_to_dict(plan.scenario.coverage),
        "findings": list(plan.scenario.findings),
        "warnings": list(plan.scenario.warnings),
        "assumptions": ASSUMPTIONS,
    }


def plan_csv(plan: Plan) -> str:
    """The plan as one table, whose first column says which section each row belongs to."""
    return table_of(COLUMNS, plan_rows(plan))


def table_of(columns: Sequence[str], rows: Iterable[Row]) -> str:
    stamped = ({**row, "format_version": _CSV_VERSION} for row in rows)
    table = csv_table(columns, ([row.get(name) for name in columns] for row in stamped))
    return "\ufeff" + table  # The byte-order mark tells Excel that the file is UTF-8.


def _improvement_to_dict(improvement: Improvement) -> dict[str, Any]:
    return {
        "proven_smallest": improvement.proven_smallest,
        "at_least": improvement.at_least,
        "success_rate": improvement.success_rate,
        "entries_reaching": improvement.entries_reaching,
        "revocations": as_data(improvement.revocations),
    }


def plan_rows(plan: Plan) -> Iterator[Row]:
    yield from revocation_rows("revoke", plan.revocations)
    yield from _summary_rows(plan)
    if plan.attack_left is not None:
        yield from _attack_rows(plan.attack_left)
    yield from _curve_rows(plan)
    for finding in plan.scenario.findings:
        yield {"section": "finding", "text": finding}
    for warning in plan.scenario.warnings:
        yield {"section": "warning", "text": warning}
    if plan.improvement is not None:
        yield from revocation_rows("improvement", plan.improvement.revocations)


def revocation_rows(section: str, revocations: list[NamedRevocation]) -> Iterator[Row]:
    for revocation in revocations:
        yield {
            **revocation._asdict(),
            "section": section,
            "text": revocation.instruction,
            "value": revocation.probability,
            "holder": revocation.holder.name,
            "holder_id": revocation.holder.id,
            "place": revocation.place.name,
            "place_id": revocation.place.id,
        }


def _summary_rows(plan: Plan) -> Iterator[Row]:
    defense, coverage = plan.defense, plan.scenario.coverage
    warning = caveat(coverage)
    whole = " ".join(filter(None, [warning, *statement(coverage)])) if coverage else None
    for text, value, on_coverage in (
        ("Budget", defense.budget, None),
        ("Attacker's success rate before", plan.rate_before, None if plan.rate_before else warning),
        ("Attacker's success rate after", defense.success_rate, whole),
        ("Entries", len(plan.scenario.instance.entries), None),
        ("Entries that can reach a target before", plan.reaching_before, warning),
        ("Entries that can reach a target after", plan.reaching_after, warning),
        (f"Method: {defense.method}, {proof(defense)}", None, None),
        (MIXED if plan.mixed else None, None, None),
        (explanation(plan, fraction), None, plan_caveat(plan)),
        (closing(plan), plan.budget_to_close, warning),
        (ASSUMPTIONS, None, None),
    ):
        if text:
            yield {"section": "summary", "text": text, "value": value, "coverage": on_coverage}


def _attack_rows(attack: NamedAttack) -> Iterator[Row]:
    holder = attack.start
    for step in attack.steps:
        yield {
            "section": "best_attack",
            "value": step.success_rate,
            "holder": holder.name,
            "holder_id": holder.id,
            "right": step.kind,
            "place": step.to.name,
            "place_id": step.to.id,
        }
        holder = step.to


def _curve_rows(plan: Plan) -> Iterator[Row]:
    for first, last in stretches(plan.curve):
        text = f"Budget {first.budget}"
        if last is not first:
            text += f" to {last.budget}"
        if not first.optimal:
            text += ", not proven"
        warning = None if first.success_rate else caveat(plan.scenario.coverage)
        yield {"section": "curve", "text": text, "value": first.success_rate, "coverage": warning}
