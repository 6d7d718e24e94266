"""An instance's edges and attacks in the user's terms: objects, rights and their names."""

import hashlib
import json
import math
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.policy.keep import keep_rule
from adrl.directory.remedies.advice import advise, label_of
from adrl.errors import InputError
from adrl.game.attacker import Attack, best_attack
from adrl.game.instance import Instance
from adrl.text import plain

_ID_LENGTH = 12


class NamedObject(NamedTuple):
    """A vertex as the user knows it. It has a type only if it is an object of a directory."""

    id: Hashable
    name: str
    type: str | None
    label: str
    """The name to show. If another object has the same name, it adds what tells the two apart."""
    distinguished_name: str | None


class NamedRevocation(NamedTuple):
    """Taking away the `right` that `holder` has on `place`, with the advice on how to do it."""

    holder: NamedObject
    right: str | None
    place: NamedObject
    how: str
    enables: str | None
    probability: float
    instruction: str
    caution: str
    note: str
    tool: str
    keep: str
    """The argument of --keep that rules this revocation out."""
    cost: int
    id: str
    """Depends only on the right, its holder and where it is set, so later plans give the same."""
    accounts: int | None
    """How many enabled accounts lose the right. None if the data cannot tell."""
    all_counted: bool
    """If false, more accounts may lose it than the data shows."""
    impact: str
    """Who loses the right, in words."""
    undo: str
    related: tuple[NamedObject, ...]
    """The templates, CAs and group policies concerned, besides the holder and the place."""


class Move(NamedTuple):
    """One move of an attack, which takes the attacker to the object `to`."""

    kind: str | None
    to: NamedObject
    success_rate: float
    """The chance that the step works if it is not revoked."""
    revocable: bool
    revoked_probability: float
    granted_by: str | None
    """The right that must be revoked to stop a step through a relay. None for other steps."""
    revoked_by: str | None
    """The id of the revocation that blocks the step, if one does."""


class NamedAttack(NamedTuple):
    """An attack from the entry `start`. It has no steps if that entry is itself a target."""

    success_rate: float
    start: NamedObject
    steps: list[Move]


def named_object(scenario: Scenario, vertex: Hashable) -> NamedObject:
    """The object that a vertex stands for. A relay is shown as the object it belongs to."""
    vertex = scenario.instance.relays.get(vertex, vertex)
    known = scenario.objects.get(vertex)
    if known is None:
        return NamedObject(vertex, str(vertex), None, str(vertex), None)
    label, path = label_of(scenario, vertex), known.facts.get("distinguishedname")
    return NamedObject(vertex, known.label, next(iter(known.types), None), label, path)


def named_revocations(
    scenario: Scenario, edge_ids: Ints, blocking: Floats | None = None
) -> list[NamedRevocation]:
    """The revocation that blocks each of these edges.

    `blocking` holds the probability of blocking each edge of the instance. Without it, every
    revocation is certain.
    """
    costs, principals = scenario.instance.costs, scenario.evidence and scenario.evidence.principals

    def name_or_id(each: NamedObject) -> Any:
        """For --keep: the name, or the id if the name needs escapes or fits another object too."""
        known = scenario.objects.get(each.id)
        if principals and known is not None and "~" not in keep_rule(known.label, "", ""):
            with suppress(InputError):  # Raised if the name is ambiguous.
                if principals.objects[principals.names.find(known.label, "object")] is known:
                    return known.label
        return each.id

    found = []
    revocations = [_revocation(scenario, edge) for edge in edge_ids.tolist()]
    all_advice = advise(scenario, revocations)
    for edge, revocation, advice in zip(edge_ids.tolist(), revocations, all_advice, strict=True):
        holder = named_object(scenario, revocation.holder)
        place = named_object(scenario, revocation.place)
        key = _key(scenario, edge)
        found.append(
            NamedRevocation(
                holder=holder,
                right=revocation.right or None,
                place=place,
                how=revocation.how,
                enables=revocation.enables or None,
                probability=1.0 if blocking is None else float(blocking[edge]),
                instruction=f"{advice.action} Its key is {key}." if key else advice.action,
                caution=advice.caution,
                note=f"{advice.note} {scenario.lapse_remark(edge)}".strip(),
                tool=advice.tool,
                keep=keep_rule(name_or_id(holder), revocation.right, name_or_id(place)),
                cost=int(costs[edge]),
                id=revocation_id(scenario, edge),
                accounts=advice.impact.accounts,
                all_counted=advice.impact.all_counted,
                impact=advice.impact.sentence,
                undo=advice.undo,
                related=tuple(named_object(scenario, each) for each in advice.related),
            )
        )
    return found


def revocation_id(scenario: Scenario, edge: int) -> str:
    """The id of the revocation that blocks an edge. No name and no position goes into it."""
    revocation = _revocation(scenario, edge)
    if scenario.lasting_key is not None:
        parts = scenario.lasting_key(revocation)
    else:
        holder, right, place = revocation[:3]
        parts = str(holder), plain(right), str(place), str(_key(scenario, edge) or "")
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:_ID_LENGTH]


def named_best_attack(scenario: Scenario, blocking: Floats) -> NamedAttack | None:
    """The best attack against `blocking`, or None if no attack is left."""
    attack = best_attack(scenario.instance, blocking)
    return named_attack(scenario, attack, blocking) if attack.vertices else None


def named_attack(scenario: Scenario, attack: Attack, blocking: Floats) -> NamedAttack:
    """An attack, and what `blocking` does to it. The edges through relays are one step."""
    instance = scenario.instance
    steps, first, path = [], 0, attack.edges.tolist()
    for last, vertex in enumerate(attack.vertices[1:], start=1):
        if vertex in instance.relays:
            continue
        edges = path[first:last]
        first = last
        blockable = [edge for edge in edges if instance.blockable[edge]]
        revoked = next((edge for edge in blockable if blocking.item(edge)), None)
        granted_by = None
        if blockable and len(edges) > 1:
            granted_by = _describe_right(scenario, blockable[0])
        steps.append(
            Move(
                kind=_kind_of_step(instance, edges),
                to=named_object(scenario, vertex),
                success_rate=math.prod(1 - instance.failure_rates.item(edge) for edge in edges),
                revocable=bool(blockable),
                revoked_probability=1 - math.prod(1 - blocking.item(edge) for edge in edges),
                granted_by=granted_by,
                revoked_by=None if revoked is None else revocation_id(scenario, revoked),
            )
        )
    return NamedAttack(attack.success_rate, named_object(scenario, attack.vertices[0]), steps)


def entries_reaching(instance: Instance, blocking: Floats) -> int:
    """How many entries have some path to a target.

    An edge stays passable unless it is certain to fail or certain to be blocked.
    """
    lengths = np.where((instance.failure_rates < 1) & (blocking < 1), 1.0, np.inf)
    distances = instance.backward.distances(lengths, instance.target_indices)
    return int(np.isfinite(distances[instance.entry_indices]).sum())


def _kind_of_step(instance: Instance, edges: list[int]) -> str | None:
    """The kind of the step's edge that can fail. Its other edges only lead through relays.

    A group policy that is followed down through containers is a step of its link's kind.
    """
    named = [edge for edge in edges if instance.kinds[edge] == "GPLink"] or edges
    return instance.kinds[max(reversed(named), key=instance.failure_rates.item)]


def _describe_right(scenario: Scenario, edge: int) -> str:
    revocation = _revocation(scenario, edge)
    holder = named_object(scenario, revocation.holder)
    place = named_object(scenario, revocation.place)
    return f"{revocation.right} of {holder.label} on {place.label}"


def _revocation(scenario: Scenario, edge: int) -> Revocation:
    """What to revoke to block an edge. Outside a directory, that is just the edge itself."""
    if scenario.revocation is not None:
        return scenario.revocation(edge)
    instance = scenario.instance
    holder: Any = instance.shown(instance.tails[edge])
    place: Any = instance.shown(instance.heads[edge])
    kind = instance.kinds[edge] or ""
    return Revocation(holder=holder, right=kind, place=place, how="direct", enables=kind)


def _key(scenario: Scenario, edge: int) -> Hashable:
    """Outside a directory, what tells an edge from those parallel to it."""
    keys = scenario.instance.keys
    return keys[edge] if scenario.revocation is None and keys is not None else None
