"""A plan as text for the terminal. Long lists and long attacks are shortened."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from adrl.plans import sentences
from adrl.plans.coverage import among_checked, caveat, coverage_lines
from adrl.plans.facts import Plan
from adrl.plans.steps import NamedAttack, NamedRevocation
from adrl.reports.curve import stretches
from adrl.reports.defense import fraction, proof
from adrl.text import printable

_MOST_LISTED = 20
_LONGEST_PATH_SHOWN = 30


class CurveRow(NamedTuple):
    """A range of budgets that share one success rate."""

    budgets: str
    success_rate: float
    proven: bool


def describe_plan(plan: Plan) -> str:
    return as_text(_lines(plan))


def as_text(lines: Iterable[str]) -> str:
    """Join lines, and escape any control characters that names have brought into them."""
    return "".join(f"{printable(line)}\n" for line in lines)


def listed(title: str, items: Sequence[str]) -> Iterator[str]:
    """The lines of a list under its title. An empty list has no lines, not even the title."""
    if items:
        yield f"{title}:"
        yield from (f"  {item}" for item in items[:_MOST_LISTED])
        yield from _note_if_shortened(len(items), "--json")


def attack_text(attack: NamedAttack | None, qualifier: str = "") -> str:
    """An attack on one line, such as `a -[AdminTo]-> b`. A long one loses its middle.

    Without an attack, the text is "none" and then the qualifier.
    """
    if attack is None:
        return f"none{qualifier}"
    moves = []
    for step in attack.steps:
        arrow = f"-[{step.kind}]->" if step.kind else "->"
        moves.append(f"{arrow} {step.to.name}")
    if len(moves) > _LONGEST_PATH_SHOWN:
        half = _LONGEST_PATH_SHOWN // 2
        moves[half:-half] = [f"-> ({len(moves) - 2 * half:,} more)"]
    return " ".join([attack.start.name, *moves])


def advice_lines(revocation: NamedRevocation) -> Iterator[str]:
    """The lines that follow a revocation's instruction."""
    if revocation.cost != 1:
        yield f"It costs {revocation.cost:,} of the budget."
    if revocation.caution:
        yield f"Caution: {revocation.caution}"
    if revocation.note:
        yield revocation.note
    if revocation.tool:
        yield f"With: {revocation.tool}"
    yield f'To rule it out: --keep "{revocation.keep}"'


def curve_rows(plan: Plan) -> list[CurveRow]:
    """One row for each flat stretch of the plan's budget curve."""
    rows = []
    for first, last in stretches(plan.curve):
        budgets = f"{first.budget:,}" if first is last else f"{first.budget:,}-{last.budget:,}"
        rows.append(CurveRow(budgets, first.success_rate, first.optimal))
    return rows


def _lines(plan: Plan) -> Iterator[str]:
    defense, coverage = plan.defense, plan.scenario.coverage
    qualifier = among_checked(coverage)
    yield (
        f"Attacker's success rate: {fraction(plan.rate_before)} before, "
        f"{fraction(defense.success_rate)} after"
    )
    yield (
        f"Entries that can reach a target: {plan.reaching_before:,} before, "
        f"{plan.reaching_after:,} after, of {len(plan.scenario.instance.entries):,}"
    )
    if warning := caveat(coverage):
        yield f"{warning} See Coverage below."
    yield f"Method: {defense.method}, {proof(defense)}"
    if plan.mixed:
        yield sentences.MIXED
    yield ""
    heading = f"To revoke with a budget of {defense.budget:,}:"
    yield heading if plan.revocations else f"{heading} nothing{qualifier}"
    yield from _revocation_lines(plan.revocations, plan.mixed)
    yield ""
    yield f"Best attack left: {attack_text(plan.attack_left, qualifier)}"
    explanation = sentences.qualified_explanation(plan, fraction)
    for sentence in (explanation, sentences.closing(plan, qualifier)):
        if sentence:
            yield from ("", sentence)
    if plan.improvement is not None:
        lead, further = sentences.beyond_plan(plan, plan.improvement)
        yield from ("", f"{sentences.improvement_title(plan.improvement)}. {lead}")
        yield from _revocation_lines(further, mixed=False)
    yield ""
    yield from listed("Success rate by budget", [_curve_line(row) for row in curve_rows(plan)])
    yield from coverage_lines(coverage)
    if plan.scenario.findings:
        yield from ("", *listed("Findings", plan.scenario.findings))
    yield from ("", sentences.ASSUMPTIONS)


def _revocation_lines(revocations: list[NamedRevocation], mixed: bool) -> Iterator[str]:
    for number, revocation in enumerate(revocations[:_MOST_LISTED], start=1):
        chance = f"With probability {revocation.probability:.3g}: " if mixed else ""
        yield f"{number:>3}. {chance}{revocation.instruction}"
        yield from (f"     {line}" for line in advice_lines(revocation))
    yield from _note_if_shortened(len(revocations), "--json or --report plan.csv")


def _curve_line(row: CurveRow) -> str:
    line = f"{row.budgets}: {fraction(row.success_rate)}"
    return line if row.proven else f"{line} (not proven; adrl curve gives the whole curve)"


def _note_if_shortened(count: int, flags_for_all: str) -> Iterator[str]:
    if count > _MOST_LISTED:
        yield f"  ... and {count - _MOST_LISTED:,} more. For all {count:,}, use {flags_for_all}."
