"""One account's best attack, as text for the terminal and as plain data."""

from collections.abc import Iterator
from typing import Any

from adrl.directory.build.scenario import Scenario
from adrl.directory.remedies.instructions import MEANINGS
from adrl.plans.render import sentences
from adrl.plans.render.coverage import among_checked, caveat, coverage_lines
from adrl.plans.render.data import as_data, remarks
from adrl.plans.render.terminal import advice_lines, as_text, attack_text, listed
from adrl.plans.render.what_if import what_if_lines
from adrl.plans.why import Cut, Grant, Why
from adrl.reports.defense import fraction

_VERSION = 1
_ORIGINS = {
    "inherited": "It is inherited from {place}",
    "group_policy": "Group policy sets it for the computers in {place}",
    "inherited_from_unknown": "It is inherited from a parent of {place}, which the data does not "
    "show",
}


def why_to_dict(why: Why, scenario: Scenario) -> dict[str, Any]:
    return {"format_version": _VERSION, **as_data(why), **remarks(scenario)}


def describe_why(why: Why, scenario: Scenario) -> str:
    return as_text(_lines(why, scenario))


def _lines(why: Why, scenario: Scenario) -> Iterator[str]:
    name, qualifier = why.entry.label, among_checked(scenario.coverage)
    if assumed := what_if_lines(scenario):
        yield from (*assumed, "")
    yield from _standing(why)
    if why.is_target:
        return
    if why.steps:
        target, rate = why.steps[-1].to.label, fraction(why.success_rate)
        yield f"{name} can reach {target}, with a success rate of {rate}."
    else:
        yield f"No path from {name} to a target was found in this data{qualifier}."
    if warning := caveat(scenario.coverage):
        yield f"{warning} See Coverage below."
    if why.steps:
        yield from ("", "Its best attack:", *_step_lines(why))
        if why.cuts:
            yield from ("", "Each of these changes alone stops that attack:")
        for cut in why.cuts:
            yield from _cut_lines(cut, qualifier)
        yield from ("", *_cure_lines(why, qualifier))
    yield from coverage_lines(scenario.coverage)
    yield from ("", sentences.ASSUMPTIONS)


def _standing(why: Why) -> Iterator[str]:
    name = why.entry.label
    if why.is_target:
        yield f"{name} is itself a target, so it needs no attack."
    elif why.is_administrator:
        yield f"{name} is an administrator: it is in Tier Zero or in a target group."
    if why.is_disabled:
        yield f"{name} is disabled. What it can reach counts once someone enables it."
    if why.is_only_mentioned:
        yield f"The data names {name} but has no record of it, so its rights may be missing."


def _step_lines(why: Why) -> Iterator[str]:
    for number, step in enumerate(why.steps, start=1):
        arrow = f"-[{step.kind}]->" if step.kind else "->"
        move = f"{step.start.label} {arrow} {step.to.label}"
        yield f"{number:>3}. {move} ({fraction(step.success_rate)})"
        yield from (f"     {_where(grant)}" for grant in step.set_by)
        if all(cut.step != number for cut in why.cuts):
            yield "     Not revocable: Windows needs it, or the policy or --keep rules that out."


def _where(grant: Grant) -> str:
    holder, right, place = grant.holder.label, grant.right, grant.place.label
    if grant.how in _ORIGINS:
        text = f"{holder} has {right}. {_ORIGINS[grant.how].format(place=place)}"
    elif holder == place:
        text = f"It takes the setting {right} of {place}"
    elif right == "PublishedTo":
        text = f"{holder} is published by {place}"
    else:
        text = f"{holder} {MEANINGS.get(right, f'has {right} on')} {place}"
    return f"{text}. {grant.note}".strip()


def _cut_lines(cut: Cut, qualifier: str) -> Iterator[str]:
    yield f"  - Step {cut.step}: {cut.revocation.instruction}"
    if cut.attack_left is None:
        yield f"    Then no path is left{qualifier}."
    else:
        yield f"    Then {fraction(cut.success_rate)} is left: {attack_text(cut.attack_left)}"
    yield from (f"    {line}" for line in advice_lines(cut.revocation))


def _cure_lines(why: Why, qualifier: str) -> Iterator[str]:
    if (attack := why.unrevocable_attack) is not None:
        rate = fraction(attack.success_rate)
        yield f"No revocations cut this account off. With all made, {rate} is left:"
        yield f"  {attack_text(attack)}"
    elif why.cure:
        changes = [f"{each.instruction} {each.caution}".strip() for each in why.cure]
        count = sentences.counted(len(changes), "change")
        yield from listed(
            f"Cutting this account off takes {count}{qualifier}",
            changes,
        )
