"""A plan as text for the terminal. Long lists and long attacks are shortened."""

from collections.abc import Iterable, Iterator, Sequence

from adrl.plans.facts import Plan, Step
from adrl.plans.naming import NamedAttack, NamedRevocation
from adrl.plans.render import accepted, frontier, sentences, since
from adrl.plans.render.coverage import among_checked, caveat, coverage_lines
from adrl.plans.render.curve import Stretch, curve_stretches
from adrl.plans.render.source import owned_remark, source_facts
from adrl.plans.render.what_if import what_if_lines
from adrl.reports.defense import fraction, proof
from adrl.text import printable

_MOST_LISTED = 20
_LONGEST_PATH_SHOWN = 30
_MORE_IN_THE_PAGE = (
    "--report plan.html adds distinguished names, how to undo each change, the paths that it cuts, "
    "and the exposed accounts."
)
_FINDERS = {
    "exact": "exact search on the whole graph",
    "policy": "the policy",
    "narrowed": "exact search among the edges that the policy blocked",
}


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


def finding_lines(findings: Sequence[str]) -> Iterator[str]:
    return listed("Findings", list(map(sentences.shortened, findings)))


def attack_text(attack: NamedAttack | None, qualifier: str = "") -> str:
    """An attack on one line, such as `a -[AdminTo]-> b`. A long one loses its middle.

    Without an attack, the text is "none" and then the qualifier.
    """
    if attack is None:
        return f"none{qualifier}"
    moves = []
    for step in attack.steps:
        arrow = f"-[{step.kind}]->" if step.kind else "->"
        moves.append(f"{arrow} {step.to.label}")
    if len(moves) > _LONGEST_PATH_SHOWN:
        half = _LONGEST_PATH_SHOWN // 2
        moves[half:-half] = [f"-> ({len(moves) - 2 * half:,} more)"]
    return " ".join([attack.start.label, *moves])


def _instruction(revocation: NamedRevocation) -> str:
    return f"{revocation.instruction} [{revocation.id}]"


def advice_lines(revocation: NamedRevocation) -> list[str]:
    """The lines that follow a revocation's instruction."""
    lines = [
        revocation.caution and f"Caution: {revocation.caution}",
        revocation.impact,
        f"It costs {revocation.cost:,} of the budget." if revocation.cost != 1 else "",
        revocation.note,
        revocation.tool and f"With: {revocation.tool}",
        f'To rule it out: --keep "{revocation.keep}"',
    ]
    return list(filter(None, lines))


def _lines(plan: Plan) -> Iterator[str]:
    defense, coverage = plan.defense, plan.scenario.coverage
    qualifier = among_checked(coverage)
    if plan.since is not None and plan.since.new_admins:
        yield from listed(since.NEW_ADMINS, list(map(since.admin_label, plan.since.new_admins)))
        yield ""
    if assumed := what_if_lines(plan.scenario):
        yield from (*assumed, "")
    if facts := source_facts(plan.scenario):
        yield from (f"{title}: {text}" for title, text in facts.items())
        yield from (f"Entries: {plan.scenario.entry_rule}", "")
    measure, before, after = sentences.headline(plan)
    yield f"{measure}: {fraction(before)} before, {fraction(after)} after"
    yield (
        f"Entries that can reach a target: {plan.reaching_before:,} before, "
        f"{plan.reaching_after:,} after, of {len(plan.scenario.instance.entries):,}"
    )
    if remark := owned_remark(plan.scenario):
        yield remark
    if warning := caveat(coverage):
        yield f"{warning} See Coverage below."
    if plan.for_exposure:
        yield f"Budget used: {plan.spent:,.0f} of {defense.budget:,}, {proof(defense)}"
        yield from _since_lines(plan)
        yield from _frontier_lines(plan)
        yield from _step_lines(plan)
    else:
        yield f"Method: {defense.method}, {proof(defense)}"
        if defense.found_by:
            yield f"Found by: {_FINDERS[defense.found_by]}"
        if plan.mixed:
            yield sentences.MIXED
        heading = f"To revoke with a budget of {defense.budget:,}:"
        yield from ("", heading if plan.revocations else f"{heading} nothing{qualifier}")
        yield from _revocation_lines(plan.revocations, plan.mixed)
    yield from accepted.lines(plan.accepted, fraction)
    yield from accepted.lapsed_lines(plan.scenario)
    yield from ("", f"Best attack left: {attack_text(plan.attack_left, qualifier)}")
    for sentence in (sentences.outlook(plan, fraction), sentences.closing(plan, qualifier)):
        if sentence and not plan.for_exposure:
            yield from ("", sentence)
    if plan.improvement is not None:
        lead, further = sentences.beyond_plan(plan, plan.improvement)
        yield from ("", f"{sentences.improvement_title(plan.improvement)}. {lead}")
        yield from _revocation_lines(further, mixed=False)
    if plan.curve:
        curve = [_curve_line(stretch) for stretch in curve_stretches(plan)]
        yield from ("", *listed("Success rate by budget", curve))
    yield from coverage_lines(coverage)
    if plan.scenario.findings:
        yield from ("", *finding_lines(plan.scenario.findings))
    yield from ("", sentences.EXPOSURE) if plan.for_exposure else ("",)
    yield sentences.ASSUMPTIONS
    if plan.steps and plan.scenario.directory is not None:
        yield _MORE_IN_THE_PAGE


def _since_lines(plan: Plan) -> Iterator[str]:
    if plan.since is not None:
        yield from ("", f"Since the earlier plan: {since.movement(plan.since, fraction)}")
        for title, instructions in since.revocation_lists(plan.since).values():
            yield from listed(title, instructions)


def _frontier_lines(plan: Plan) -> Iterator[str]:
    if rows := frontier.key_rows(plan):
        yield from ("", "What each budget buys:", "  Budget   Exposure  Entries with a path")
        for (budget, exposure, _, reaching), remark in rows:
            yield f"  {budget:>6,} {fraction(exposure):>10}  {reaching:>19,}  {remark}".rstrip()
    else:
        yield ""
    steepest, outlook = frontier.steepest(plan, fraction), sentences.outlook(plan, fraction)
    yield from filter(None, (frontier.unproven(plan), frontier.cheaper(plan), steepest, outlook))


def _change_lines(step: Step) -> Iterator[str]:
    """A step's changes. Advice that holds for all of several is given once, before them."""
    advice = [advice_lines(revocation) for revocation in step.revocations]
    shared = [line for line in advice[0] if all(line in lines for lines in advice)]
    if len(advice) == 1:
        shared = []
    if shared:
        yield f"  For each of these {len(advice):,} changes:"
        yield from (f"    {line}" for line in shared)
    for revocation, lines in zip(step.revocations, advice, strict=True):
        yield f"  - {_instruction(revocation)}"
        yield from (f"    {line}" for line in lines if line not in shared)


def _step_lines(plan: Plan) -> Iterator[str]:
    """The steps, and the entries that no step protects."""
    qualifier = among_checked(plan.scenario.coverage)
    if qualifier and any(step.cuts_off for step in plan.steps):
        yield from ("", f"A step cuts off an entry if it leaves it no path{qualifier}.")
    for number, step in enumerate(plan.steps, start=1):
        yield from ("", f"Step {number}: exposure falls to {fraction(step.exposure)}.")
        yield f"  {sentences.effect(step)}"
        if grouping := sentences.grouping(step):
            yield f"  {grouping}"
        yield from _change_lines(step)
    for group in plan.unprotected:
        entries = sentences.counted(len(group.entries), "entry", "entries")
        names = sentences.some_names(group.entries)
        yield from ("", f"No revocation makes the attack harder for {entries}: {names}.")
        yield from (f"  {group.explanation}", f"  For example: {attack_text(group.example)}")


def _revocation_lines(revocations: list[NamedRevocation], mixed: bool) -> Iterator[str]:
    for number, revocation in enumerate(revocations[:_MOST_LISTED], start=1):
        chance = f"With probability {revocation.probability:.3g}: " if mixed else ""
        yield f"{number:>3}. {chance}{_instruction(revocation)}"
        yield from (f"     {line}" for line in advice_lines(revocation))
    yield from _note_if_shortened(len(revocations), "--json or --report plan.csv")


def _curve_line(stretch: Stretch) -> str:
    line = f"{stretch.budgets}: {fraction(stretch.success_rate)}"
    return line if stretch.optimal else f"{line} (not proven; adrl curve gives the whole curve)"


def _note_if_shortened(count: int, flags_for_all: str) -> Iterator[str]:
    if count > _MOST_LISTED:
        yield f"  ... and {count - _MOST_LISTED:,} more. For all {count:,}, use {flags_for_all}."
