"""A rollout as text for the terminal. Long lists of names are shortened."""

from collections.abc import Iterator

from adrl.plans.coverage import among_checked, caveat, coverage_lines
from adrl.plans.rollout import wording
from adrl.plans.rollout.facts import Rollout
from adrl.plans.sentences import ASSUMPTIONS, counted
from adrl.plans.terminal import advice_lines, as_text, attack_text, listed
from adrl.reports.defense import fraction, proof


def describe_rollout(rollout: Rollout) -> str:
    return as_text(_lines(rollout))


def _lines(rollout: Rollout) -> Iterator[str]:
    plan = rollout.plan
    scenario, defense = plan.scenario, plan.defense
    before, after = fraction(rollout.exposure_before), fraction(defense.exposure)
    yield f"Exposure: {before} before, {after} after"
    yield (
        f"Entries that can reach a target: {plan.reaching_before:,} before, "
        f"{plan.reaching_after:,} after, of {len(scenario.instance.entries):,}"
    )
    if warning := caveat(scenario.coverage):
        yield f"{warning} See Coverage below."
    yield f"Budget used: {plan.spent:,.0f} of {defense.budget:,}, {proof(defense)}"
    if rollout.since is not None:
        yield from ("", f"Since the earlier plan: {wording.movement(rollout.since, fraction)}")
        for title, instructions in wording.progress_lists(rollout.since).values():
            yield from listed(title, instructions)
    for number, step in enumerate(rollout.steps, start=1):
        yield from ("", f"Step {number}: exposure falls to {fraction(step.exposure)}.")
        yield f"  {wording.protection(rollout, step)}"
        if len(step.revocations) > 1:
            yield f"  {wording.TOGETHER}"
        for revocation in step.revocations:
            yield f"  - {revocation.instruction}"
            yield from (f"    {line}" for line in advice_lines(revocation))
    for group in rollout.unprotected:
        entries = counted(len(group.entries), "entry", "entries")
        yield from ("", f"No revocation protects {entries}: {wording.some_names(group.entries)}.")
        yield from (f"  {group.explanation}", f"  For example: {attack_text(group.example)}")
    yield ""
    yield f"Best attack left: {attack_text(plan.attack_left, among_checked(scenario.coverage))}"
    yield wording.outlook(rollout, fraction)
    yield from coverage_lines(scenario.coverage)
    if scenario.findings:
        yield from ("", *listed("Findings", scenario.findings))
    yield from ("", wording.EXPOSURE, ASSUMPTIONS)
