"""A plan, for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from adrl.plans import sentences
from adrl.plans.facts import Plan
from adrl.plans.steps import Action, Route
from adrl.reports.curve import stretches
from adrl.reports.defense import fraction, proof
from adrl.text import printable

_MOST_LISTED = 20
_LONGEST_PATH_SHOWN = 30


def describe_plan(plan: Plan) -> str:
    return as_text(_lines(plan))


def as_text(lines: Iterable[str]) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)


def listed(title: str, items: Sequence[str]) -> Iterator[str]:
    if items:
        yield f"{title}:"
        yield from (f"  {item}" for item in items[:_MOST_LISTED])
        yield from _rest(len(items), "--json")


def path_text(route: Route | None) -> str:
    if route is None:
        return "none"
    moves = [f"{f'-[{step.kind}]->' if step.kind else '->'} {step.to.name}" for step in route.steps]
    if len(moves) > _LONGEST_PATH_SHOWN:
        half = _LONGEST_PATH_SHOWN // 2
        moves[half:-half] = [f"-> ({len(moves) - 2 * half:,} more)"]
    return " ".join([route.start.name, *moves])


def curve_rows(plan: Plan) -> list[tuple[str, float, bool]]:
    """The budgets of each step of the curve, its success rate, and whether that is proven."""
    return [
        (
            f"{first.budget:,}" + f"-{last.budget:,}" * (first is not last),
            first.success_rate,
            first.optimal,
        )
        for first, last in stretches(plan.curve)
    ]


def _lines(plan: Plan) -> Iterator[str]:
    defense = plan.defense
    yield (
        f"Attacker's success rate: {fraction(plan.rate_before)} before, "
        f"{fraction(defense.success_rate)} after"
    )
    yield (
        f"Entries that can reach a target: {plan.reaching_before:,} before, "
        f"{plan.reaching_after:,} after, of {len(plan.scenario.instance.entries):,}"
    )
    yield f"Method: {defense.method}, {proof(defense)}"
    if plan.mixed:
        yield sentences.MIXED
    yield ""
    yield f"To revoke with a budget of {defense.budget:,}:" + " nothing" * (not plan.actions)
    yield from _actions(plan.actions, plan.mixed)
    yield ""
    yield f"Best attack left: {path_text(plan.route)}"
    for sentence in (sentences.explanation(plan, fraction), sentences.closing(plan)):
        if sentence:
            yield from ("", sentence)
    if plan.improvement is not None:
        lead, further = sentences.beyond_plan(plan, plan.improvement)
        yield from ("", f"{sentences.improvement_title(plan.improvement)}. {lead}")
        yield from _actions(further, mixed=False)
    yield ""
    yield from listed(
        "Success rate by budget",
        [
            f"{budgets}: {fraction(rate)}" + " (not proven; adrl curve goes on)" * (not proven)
            for budgets, rate, proven in curve_rows(plan)
        ],
    )
    if plan.scenario.findings:
        yield from ("", *listed("Findings", plan.scenario.findings))
    yield from ("", sentences.ASSUMPTIONS)


def _actions(actions: list[Action], mixed: bool) -> Iterator[str]:
    for number, action in enumerate(actions[:_MOST_LISTED], start=1):
        chance = f"With probability {action.probability:.3g}: " * mixed
        yield f"{number:>3}. {chance}{action.instruction}"
        if action.caution:
            yield f"     Caution: {action.caution}"
        if action.note:
            yield f"     {action.note}"
        if action.tool:
            yield f"     With: {action.tool}"
        yield f'     To rule it out: --keep "{action.keep}"'
    yield from _rest(len(actions), "--json or --report plan.csv")


def _rest(count: int, whole_in: str) -> Iterator[str]:
    if count > _MOST_LISTED:
        yield f"  ... and {count - _MOST_LISTED:,} more. For all {count:,}, use {whole_in}."
