"""A scenario's edges and paths in its user's terms: real objects, real rights, and names."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.scenario import Revocation, Scenario
from adrl.game.attacker import best_attack
from adrl.game.instance import Instance
from adrl.game.paths import Adjacency
from adrl.plans.instructions import caution, instruction
from adrl.plans.keep import KeepWriter


class Named(NamedTuple):
    id: Hashable
    name: str
    type: str | None


class Action(NamedTuple):
    """One revocation. `keep` is the argument of --keep that rules it out."""

    holder: Named
    right: str | None
    place: Named
    how: str
    enables: str | None
    probability: float
    instruction: str
    caution: str
    note: str
    tool: str
    keep: str


class Step(NamedTuple):
    """A move to `to`. It succeeds at `success_rate` if it is not revoked."""

    kind: str | None
    to: Named
    success_rate: float
    revocable: bool
    revoked_probability: float
    granted_by: str | None
    """The right behind a revocable step, where that is not the step itself."""


class Route(NamedTuple):
    """An attack from the entry `start`. It has no steps if that is a target."""

    success_rate: float
    start: Named
    steps: list[Step]


def named(scenario: Scenario, vertex: Hashable) -> Named:
    vertex = scenario.instance.relays.get(vertex, vertex)
    known = scenario.objects.get(vertex)
    if known is None:
        return Named(vertex, str(vertex), None)
    return Named(vertex, known.label, next(iter(known.types), None))


def actions(scenario: Scenario, edges: Ints, blocking: Floats | None = None) -> list[Action]:
    keep = KeepWriter(scenario)
    found = []
    revocations = [_revocation(scenario, edge) for edge in edges.tolist()]
    demotions = scenario.demotions(revocations) if scenario.demotions else {}
    for edge, revocation in zip(edges.tolist(), revocations, strict=True):
        holder, place = named(scenario, revocation.holder), named(scenario, revocation.place)
        known = scenario.objects.get(place.id)
        shown = revocation._replace(holder=holder.name, place=place.name)
        text, note, tool = instruction(shown, known.types if known else ())
        keys = scenario.instance.keys
        if scenario.revocation is None and keys is not None and keys[edge]:
            text += f" Its key is {keys[edge]}."
        found.append(
            Action(
                holder=holder,
                right=revocation.right or None,
                place=place,
                how=revocation.how,
                enables=revocation.enables or None,
                probability=1.0 if blocking is None else float(blocking[edge]),
                instruction=text,
                caution=caution(shown, demotions[revocation]) if revocation in demotions else "",
                note=note,
                tool=tool,
                keep=keep.rule(revocation),
            )
        )
    return found


def best_route(scenario: Scenario, blocking: Floats) -> Route | None:
    """The best attack, if there is one. The edges into and out of a relay are one step."""
    instance = scenario.instance
    attack = best_attack(instance, blocking)
    if not attack.vertices:
        return None
    steps, first = [], 0
    for last, vertex in enumerate(attack.vertices[1:], start=1):
        if vertex in instance.relays:
            continue
        edges, first = attack.edges[first:last], last
        gates = [edge for edge in edges if instance.blockable[edge]]
        steps.append(
            Step(
                kind=instance.kinds[edges[-1]],
                to=named(scenario, vertex),
                success_rate=float(np.prod(1 - instance.failure_rates[edges])),
                revocable=bool(gates),
                revoked_probability=float(1 - np.prod(1 - blocking[edges])),
                granted_by=_grant(scenario, gates[0]) if gates and len(edges) > 1 else None,
            )
        )
    return Route(attack.success_rate, named(scenario, attack.vertices[0]), steps)


class Reach:
    """Counts the entries that have some path to a target."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._backward = Adjacency(len(instance.vertices), instance.heads, instance.tails)

    def count(self, blocking: Floats) -> int:
        instance = self._instance
        lengths = np.where((instance.failure_rates < 1) & (blocking < 1), 1.0, np.inf)
        distances = self._backward.distances(lengths, instance.target_indices)
        return int(np.isfinite(distances[instance.entry_indices]).sum())


def as_data(value: Any) -> Any:
    """The records above as dictionaries and lists, for JSON."""
    if isinstance(value, Named | Action | Step | Route):
        return {name: as_data(field) for name, field in value._asdict().items()}
    return [as_data(item) for item in value] if isinstance(value, list) else value


def _grant(scenario: Scenario, edge: int) -> str:
    holder, right, place, *_ = _revocation(scenario, edge)
    return f"{right} of {named(scenario, holder).name} on {named(scenario, place).name}"


def _revocation(scenario: Scenario, edge: int) -> Revocation:
    if scenario.revocation is not None:
        return scenario.revocation(edge)
    instance = scenario.instance
    holder: Any = instance.shown(instance.tails[edge])
    place: Any = instance.shown(instance.heads[edge])
    kind = instance.kinds[edge] or ""
    return Revocation(holder, kind, place, "direct", kind)
