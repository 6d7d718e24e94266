"""A plan as JSON and as CSV. Unlike the terminal and the page, these never shorten a list."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec

from adrl.directory.build.scenario import Scenario
from adrl.plans import lists
from adrl.plans.comparison.baseline import baseline_of
from adrl.plans.comparison.comparing import Comparison
from adrl.plans.facts import Plan, Step
from adrl.plans.naming import NamedAttack, NamedObject, NamedRevocation
from adrl.plans.render import accepted, sentences, since
from adrl.plans.render.coverage import caveat, coverage_to_dict, statement
from adrl.plans.render.curve import curve_stretches
from adrl.plans.render.source import owned_remark, source_facts, source_to_dict
from adrl.plans.render.what_if import what_if_lines
from adrl.plans.what_if import what_if
from adrl.reports.defense import fraction, proof
from adrl.reports.tabulating import csv_table

_CSV_VERSION = 1
_COLUMNS = (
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
)
_STEP_COLUMNS = ("step", "exposure", "cost")
_TICKET_COLUMNS = ("id", "holder_dn", "place_dn", "related", "accounts", "impact", "undo")
_RULE_COLUMNS = ("owner", "reason", "until")
_PLAIN = frozenset({str, float, int, bool})
Row = Mapping[str, object]


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The keys of `Defense.to_dict` with their values unchanged, and then the plan's own keys."""
    data = {
        **plan.defense.to_dict(),
        "success_rate_before": plan.rate_before,
        "entry_count": len(plan.scenario.instance.entries),
        "entries_reaching_before": plan.reaching_before,
        "entries_reaching_after": plan.reaching_after,
        "revocations": as_data(plan.revocations),
        "best_attack": as_data(plan.attack_left),
        "obstacle": plan.obstacle,
        "explanation": sentences.outlook(plan, fraction),
        "improvement": as_data(plan.improvement),
        "budget_to_close": plan.budget_to_close,
        "curve": as_data(curve_stretches(plan)),
        "extras_skipped": plan.extras_skipped,
        "accepted": as_data(plan.accepted),
        "source": source_to_dict(plan.scenario),
        **remarks(plan.scenario),
    }
    if plan.for_exposure:
        data |= {
            "exposure": plan.defense.exposure,
            "exposure_before": plan.exposure_before,
            "lowest_exposure": plan.lowest_exposure,
            "steps": as_data(plan.steps),
            "unprotected": as_data(plan.unprotected),
            "frontier": as_data(plan.frontier),
            "frontier_stopped": plan.frontier_stopped,
            "closing": as_data(plan.closing),
            "outsiders": as_data(lists.outsiders(plan.scenario)),
            "exposed": as_data(lists.exposed_entries(plan.scenario, plan.blocking)),
            "choke_points": as_data(lists.choke_points(plan.scenario)),
            "since": as_data(plan.since),
            "target_ids": list(plan.scenario.instance.targets),
            "baseline": as_data(baseline_of(plan.scenario, plan.blocking)),
        }
    return data


def remarks(scenario: Scenario) -> dict[str, Any]:
    """The keys that qualify every figure about a scenario."""
    return {
        "coverage": coverage_to_dict(scenario.coverage),
        "findings": list(scenario.findings),
        "warnings": list(scenario.warnings),
        "assumptions": sentences.ASSUMPTIONS,
        "what_if": as_data(what_if(scenario)),
    }


def as_data(value: Any) -> Any:
    """A plan's records as nested dictionaries and lists, for JSON."""
    if type(value) in _PLAIN:  # Most are, and a large plan has a million.
        return value
    if isinstance(value, NamedObject):
        # Its id is the user's own, and may itself be a named tuple.
        return {"id": value.id, "name": value.name, "type": value.type}
    if hasattr(value, "_asdict"):
        fields = value._asdict()
        if isinstance(value, Step):
            del fields["edges"]  # Positions in the instance mean nothing to a reader.
        elif isinstance(value, NamedRevocation):
            fields |= _distinguished_names(value)
        return {name: as_data(field) for name, field in fields.items()}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    return msgspec.to_builtins(value) if isinstance(value, msgspec.Struct) else value


def _distinguished_names(revocation: NamedRevocation) -> dict[str, str | None]:
    holder, place = revocation.holder, revocation.place
    return {"holder_dn": holder.distinguished_name, "place_dn": place.distinguished_name}


def plan_csv(plan: Plan) -> str:
    """The plan as one table, whose first column says which section each row belongs to."""
    for_steps = _STEP_COLUMNS if plan.for_exposure else ()
    columns = (*_COLUMNS, *for_steps, *_TICKET_COLUMNS, *_RULE_COLUMNS)
    cells = ([*map(row.get, columns), _CSV_VERSION] for row in _rows(plan))
    table = csv_table((*columns, "format_version"), cells)
    return "\ufeff" + table  # The byte-order mark tells Excel that the file is UTF-8.


def _rows(plan: Plan) -> Iterator[Row]:
    for admin in plan.since.new_admins if plan.since else ():
        yield {"section": "since_new_admins", "text": since.NEW_ADMINS, **_named(holder=admin)}
    yield from ({"section": "what_if", "text": text} for text in what_if_lines(plan.scenario))
    steps = list(enumerate(plan.steps, start=1))
    if plan.for_exposure:
        for number, step in steps:
            yield from _revocation_rows(step.revocations, step=number, exposure=step.exposure)
        yield {"section": "summary", "text": "Exposure before", "value": plan.exposure_before}
        yield {"section": "summary", "text": "Exposure after", "value": plan.defense.exposure}
        for number, step in steps:
            if not step.ordered:
                yield {"section": "summary", "text": sentences.grouping(step), "step": number}
    else:
        yield from _revocation_rows(plan.revocations)
    yield from _summary_rows(plan)
    if plan.attack_left is not None:
        yield from _attack_rows(plan.attack_left)
    if plan.curve:
        yield from _curve_rows(plan)
    yield from _frontier_rows(plan)
    yield from accepted.rows(plan.accepted)
    yield from ({"section": "finding", "text": text} for text in plan.scenario.findings)
    yield from ({"section": "warning", "text": text} for text in plan.scenario.warnings)
    if plan.improvement is not None:
        yield from _revocation_rows(plan.improvement.revocations, section="improvement")
    if plan.since is not None:
        yield from _since_rows(plan.since)
    for group in plan.unprotected:
        for entry in group.entries:
            yield {"section": "unprotected", "text": group.explanation, **_named(holder=entry)}
    for number, step in steps:
        for entry in step.protects:
            yield {"section": "protects", "step": number, **_named(holder=entry)}


def _since_rows(comparison: Comparison) -> Iterator[Row]:
    yield {"section": "since", "text": since.movement(comparison, fraction)}
    for name in since.revocation_lists(comparison):
        for each in getattr(comparison, name):
            cells = {"note": getattr(each, "reason", None), "id": getattr(each, "id", None)}
            yield {"section": f"since_{name}", "text": each.instruction, **cells}


def _named(**objects: NamedObject) -> Row:
    """Each object's name under the given column, and its id under that column's `_id`."""
    names = {column: each.name for column, each in objects.items()}
    return names | {f"{column}_id": each.id for column, each in objects.items()}


def _revocation_rows(revocations: Sequence[NamedRevocation], **cells: object) -> Iterator[Row]:
    for revocation in revocations:
        yield {
            **revocation._asdict(),
            "section": "revoke",
            "text": revocation.instruction,
            "value": revocation.probability,
            **_named(holder=revocation.holder, place=revocation.place),
            **_distinguished_names(revocation),
            "related": ", ".join(each.label for each in revocation.related),
            **cells,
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
        (sentences.MIXED if plan.mixed else None, None, None),
        (sentences.explanation(plan, fraction), None, sentences.plan_caveat(plan)),
        (sentences.closing(plan), plan.budget_to_close, warning),
        (sentences.ASSUMPTIONS, None, None),
        (owned_remark(plan.scenario), None, None),
        *((f"{title}: {text}", None, None) for title, text in source_facts(plan.scenario).items()),
    ):
        if text:
            yield {"section": "summary", "text": text, "value": value, "coverage": on_coverage}


def _attack_rows(attack: NamedAttack) -> Iterator[Row]:
    holder = attack.start
    for move in attack.steps:
        ends = _named(holder=holder, place=move.to)
        yield {"section": "best_attack", "value": move.success_rate, "right": move.kind, **ends}
        holder = move.to


def _frontier_rows(plan: Plan) -> Iterator[Row]:
    for budget, exposure, optimal, _ in plan.frontier:
        text = f"Budget {budget}" if optimal else f"Budget {budget}, not proven"
        warning = None if exposure else caveat(plan.scenario.coverage)
        yield {"section": "frontier", "text": text, "value": exposure, "coverage": warning}


def _curve_rows(plan: Plan) -> Iterator[Row]:
    for first, last, rate, _, optimal in curve_stretches(plan):
        text = f"Budget {first}" if first == last else f"Budget {first} to {last}"
        if not optimal:
            text += ", not proven"
        warning = None if rate else caveat(plan.scenario.coverage)
        yield {"section": "curve", "text": text, "value": rate, "coverage": warning}
