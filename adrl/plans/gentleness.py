"""Which revocations a plan avoids, and which of the others it prefers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from adrl.arrays import Floats
from adrl.directory.attacks import DISTURBANCES
from adrl.directory.build.scenario import Scenario
from adrl.directory.model.links import reached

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


def harshness(scenario: Scenario) -> Floats:
    """A figure for each edge, whose sum is lower for fewer changes, and then for gentler ones."""
    instance = scenario.instance
    disturbance: Floats = np.array(
        [_DISTURBANCE.get(kind or "", _USUAL_DISTURBANCE) for kind in instance.kinds]
    )
    disturbance[administrator_removals(scenario)] = 1.0
    return 1 + disturbance / (min(instance.budget, len(disturbance)) + 1)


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
        return ", ".join(sorted(objects[each].label for each in ids))

    check = f"Check that each of these members needs to be in {objects[group].label}"
    if not staying:
        return f"{check}: {names(others)}."
    rest = f" Check these too, which the plan may take out: {names(others)}." if others else ""
    return f"{check}, since the plan takes nobody out of it: {names(staying)}.{rest}"
