"""Which revocations a plan avoids, and which of the others it prefers."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Set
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
    by_kind = {kind: _DISTURBANCE.get(kind or "", _USUAL_DISTURBANCE) for kind in {*instance.kinds}}
    disturbance = np.fromiter(map(by_kind.__getitem__, instance.kinds), np.float64)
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
    return list(_removals(scenario))


def _removals(scenario: Scenario) -> dict[int, tuple[Hashable, Hashable]]:
    """The member and the group of each of those edges."""
    if scenario.revocation is None or scenario.demotions is None:
        return {}
    instance, edges = scenario.instance, np.array(scenario.privileged_memberships, np.int64)
    edges = edges[instance.blockable[edges]]
    ends = (map(instance.shown, each[edges].tolist()) for each in (instance.tails, instance.heads))
    memberships = dict(zip(edges.tolist(), zip(*ends, strict=True), strict=True))
    of_others = {
        edge: scenario.revocation(edge)
        for edge, (member, _) in memberships.items()
        if "User" not in scenario.objects[member].types
    }
    demotions = scenario.demotions(list(of_others.values()))
    harmless = {edge for edge, revocation in of_others.items() if revocation not in demotions}
    return {edge: ends for edge, ends in memberships.items() if edge not in harmless}


def sparing_administrators(scenario: Scenario) -> Scenario:
    """The scenario in which administrators stay in their groups, with a finding for each group."""
    if scenario.revocation is None:
        return scenario
    removals = _removals(scenario)
    findings = sorted(_findings(scenario, removals.values()))
    scenario = replace(scenario, findings=(*scenario.findings, *findings))
    if not removals:
        return scenario
    blockable = scenario.instance.blockable.copy()
    blockable[list(removals)] = False
    return replace(scenario, instance=replace(scenario.instance, blockable=blockable))


def _findings(scenario: Scenario, spared: Iterable[tuple[Hashable, Hashable]]) -> Iterator[str]:
    """For each group, names its members, and the computers that are in it at any depth."""
    groups, spared_in = scenario.admin_members, defaultdict(set)
    for member, place in spared:
        spared_in[place].add(member)
    everyone = set[str]().union(*groups.values())
    users, computers = (
        {each for each in everyone if kind in scenario.objects[each].types}
        for kind in ("User", "Computer")
    )
    inner = {group: groups.keys() & members for group, members in groups.items()}
    own_computers = {group: members & computers for group, members in groups.items()}
    for group, members in groups.items():
        staying = (members & users) | (members & spared_in[group])
        nested = (own_computers[each] for each in reached([group], inner))
        yield _finding(scenario, group, staying, (members - staying).union(*nested))


def _finding(scenario: Scenario, group: str, staying: Set[str], others: Set[str]) -> str:
    def names(ids: Iterable[str]) -> str:
        return ", ".join(sorted(label_of(scenario, each) for each in ids))

    check = f"Check that each of these members needs to be in {label_of(scenario, group)}"
    if not staying:
        return f"{check}: {names(others)}."
    rest = f" Check these too, which the plan may take out: {names(others)}." if others else ""
    return f"{check}, since the plan takes nobody out of it: {names(staying)}.{rest}"
