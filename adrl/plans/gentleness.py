"""Which revocations a plan avoids, and which of the others it prefers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Floats
from adrl.directory.attacks import DISTURBANCES
from adrl.directory.build.scenario import Scenario
from adrl.directory.model.links import reached
from adrl.directory.model.memberships import CONTROLLER_GROUPS
from adrl.directory.remedies.advice import label_of

# How much a change disturbs people, from 0 to 1, by its right. A change to a setting reaches many.
_DISTURBANCE = {
    "HasSession": 0.0,
    "AdminTo": 0.4,
    "MemberOf": 0.5,
    "CoerceToTGT": 0.7,
    **dict.fromkeys(("SpoofSIDHistory", "AbuseTGTDelegation"), 0.8),
    **DISTURBANCES,
}
_USUAL_DISTURBANCE = 0.3
_SWEEPING = (
    0.7  # From here on, a change can break logons or services for people it is not aimed at.
)


def harshness(scenario: Scenario) -> Floats:
    """A figure for each edge, whose sum is lower for the gentler of two plans within the budget.

    Sweeping changes count first, however many narrow ones it takes to avoid one. Then comes the
    number of changes, and then how much each disturbs people.
    """
    instance = scenario.instance
    disturbance: Floats = np.array(
        [_DISTURBANCE.get(kind or "", _USUAL_DISTURBANCE) for kind in instance.kinds]
    )
    disturbance[administrator_removals(scenario)] = 1.0
    # Taking one right from the controllers is sweeping too, but less so than unpublishing.
    sweep = np.where(disturbance >= _SWEEPING, 2, _held_by_controllers(scenario))
    more_than_any_plan = min(instance.budget, len(disturbance)) + 1
    found: Floats = 1 + sweep * more_than_any_plan + disturbance / more_than_any_plan
    return found


def _held_by_controllers(scenario: Scenario) -> Bools:
    """A mask of the edges that are rights of a controller, or of the controllers' own groups."""
    instance, evidence = scenario.instance, scenario.evidence
    found = np.zeros(len(instance.tails), np.bool_)
    if evidence is None or scenario.revocation is None:
        return found
    holders = evidence.controllers | evidence.of_type(*CONTROLLER_GROUPS)
    ids = {instance.vertices[each] for each in np.flatnonzero(holders).tolist()}
    relays = instance.vertices[len(holders) :]
    starts = np.append(holders, [instance.relays.get(each) in ids for each in relays]).astype(bool)
    for edge in np.flatnonzero(starts[instance.tails] & instance.blockable).tolist():
        revocation = scenario.revocation(edge)
        found[edge] = revocation.holder in ids and revocation.right != "HasSession"
    return found


def administrator_removals(scenario: Scenario) -> list[int]:
    """The blockable edges whose revocation takes a user out of an administrative group."""
    if scenario.revocation is None or scenario.demotions is None:
        return []
    blockable = scenario.instance.blockable
    revocations = {
        edge: scenario.revocation(edge)
        for edge in scenario.privileged_memberships
        if blockable[edge]
    }
    demotions = scenario.demotions(list(revocations.values()))
    return [
        edge
        for edge, revocation in revocations.items()
        if revocation in demotions or "User" in scenario.objects[revocation.holder].types
    ]


def sparing_administrators(scenario: Scenario) -> Scenario:
    """The scenario in which administrators stay in their groups, with a finding for each group."""
    edges = administrator_removals(scenario)
    if scenario.revocation is None:
        return scenario
    spared = {(each.holder, each.place) for each in map(scenario.revocation, edges)}
    findings = sorted(_finding(scenario, group, spared) for group in scenario.admin_members)
    scenario = replace(scenario, findings=(*scenario.findings, *findings))
    if not edges:
        return scenario
    blockable = scenario.instance.blockable.copy()
    blockable[edges] = False
    return replace(scenario, instance=replace(scenario.instance, blockable=blockable))


def _finding(scenario: Scenario, group: str, spared: set[tuple[str, str]]) -> str:
    """Names a group's members, and the computers that are in it at any depth."""
    objects, members = scenario.objects, scenario.admin_members[group]
    staying = {
        member for member in members if (member, group) in spared or "User" in objects[member].types
    }
    nested = reached(members, scenario.admin_members)
    others = (members - staying) | {each for each in nested if "Computer" in objects[each].types}

    def names(ids: Iterable[str]) -> str:
        return ", ".join(sorted(label_of(scenario, each) for each in ids))

    check = f"Check that each of these members needs to be in {label_of(scenario, group)}"
    if not staying:
        return f"{check}: {names(others)}."
    rest = f" Check these too, which the plan may take out: {names(others)}." if others else ""
    return f"{check}, since the plan takes nobody out of it: {names(staying)}.{rest}"
