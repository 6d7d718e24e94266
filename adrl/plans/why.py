"""Why one account is exposed: its best attack, and what each change to that attack would leave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.directory.build.scenario import Scenario
from adrl.errors import InputError
from adrl.game.attacker import Attack, best_attack
from adrl.plans.gentleness import harshness
from adrl.plans.naming import (
    NamedAttack,
    NamedObject,
    NamedRevocation,
    named_attack,
    named_best_attack,
    named_object,
    named_revocations,
)


class Grant(NamedTuple):
    """A right or a setting that a step rests on, and where it is set."""

    holder: NamedObject
    right: str
    place: NamedObject
    how: str
    revocable: bool
    note: str


class ExplainedStep(NamedTuple):
    start: NamedObject
    kind: str | None
    to: NamedObject
    success_rate: float
    set_by: list[Grant]


class Cut(NamedTuple):
    """One revocation that stops the best attack, made alone."""

    step: int
    """The number of the step that it stops, from 1."""
    revocation: NamedRevocation
    success_rate: float
    """The account's success rate afterwards."""
    attack_left: NamedAttack | None


class Why(NamedTuple):
    entry: NamedObject
    is_target: bool
    is_administrator: bool
    is_disabled: bool
    is_only_mentioned: bool
    """Whether the collection names the account, but has no record of it."""
    success_rate: float
    steps: list[ExplainedStep]
    cuts: list[Cut]
    """Those that leave least come first."""
    cure: list[NamedRevocation] | None
    """The cheapest revocations that together leave the account no path. None if none do."""
    unrevocable_attack: NamedAttack | None
    """The best attack that is left if everything is revoked that can be."""


def explain(scenario: Scenario) -> Why:
    """Explain the best attack from the scenario's one entry."""
    instance = scenario.instance
    if len(instance.entries) != 1:
        raise InputError(
            f"adrl why explains one account, but --entry chose {len(instance.entries):,}. "
            "Give one name or SID."
        )
    (entry,) = instance.entries
    attack, known = best_attack(instance), scenario.objects.get(entry)
    steps, cuts = [], []
    for number, (step, edges) in enumerate(_steps(scenario, attack), start=1):
        steps.append(step)
        cuts += [_cut(scenario, number, edge) for edge in edges if instance.blockable[edge]]
    unrevocable = named_best_attack(scenario, instance.blockable.astype(np.float64))
    is_collection = bool(scenario.directory and scenario.directory.collector_files)
    return Why(
        entry=named_object(scenario, entry),
        is_target=entry in instance.targets,
        is_administrator=entry in scenario.administrators,
        is_disabled=known is not None and known.facts.get("enabled") is False,
        is_only_mentioned=is_collection and known is not None and not known.types,
        success_rate=attack.success_rate,
        steps=steps,
        cuts=sorted(cuts, key=lambda cut: round(cut.success_rate, 9)),
        cure=None if unrevocable else named_revocations(scenario, _cure(scenario)),
        unrevocable_attack=unrevocable,
    )


def _steps(scenario: Scenario, attack: Attack) -> Iterator[tuple[ExplainedStep, list[int]]]:
    """Each step of the attack, with the edges that lead it through relays."""
    if not attack.vertices:
        return
    instance = scenario.instance
    named = named_attack(scenario, attack, np.zeros(len(instance.tails)))
    ends = [at for at, vertex in enumerate(attack.vertices) if vertex not in instance.relays]
    start = named.start
    for move, first, last in zip(named.steps, ends, ends[1:], strict=False):
        edges = attack.edges[first:last].tolist()
        grants = list(_grants(scenario, edges))
        yield ExplainedStep(start, move.kind, move.to, move.success_rate, grants), edges
        start = move.to


def _grants(scenario: Scenario, edges: list[int]) -> Iterator[Grant]:
    for edge in edges:
        if scenario.revocation is None or edge >= scenario.gate_count:
            continue
        holder, right, place, how, _ = scenario.revocation(edge)
        if right:
            named = named_object(scenario, holder), named_object(scenario, place)
            note = scenario.amendments.note(holder, right, place)
            revocable = bool(scenario.instance.blockable[edge])
            yield Grant(named[0], right, named[1], how, revocable, note)


def _cut(scenario: Scenario, step: int, edge: int) -> Cut:
    blocking = np.zeros(len(scenario.instance.tails))
    blocking[edge] = 1.0
    left = named_best_attack(scenario, blocking)
    (revocation,) = named_revocations(scenario, np.array([edge]))
    return Cut(step, revocation, left.success_rate if left else 0.0, left)


def _cure(scenario: Scenario) -> Ints:
    """A minimum cut, with the fewest sweeping changes, and then nearest to the account.

    Every attack must have a blockable edge.
    """
    from adrl.reductions.cuts import minimum_cut
    from adrl.reductions.preprocess import live_part, merge_targets

    instance = scenario.instance
    network = replace(merge_targets(instance), block_costs=instance.block_costs)
    network = live_part(network.subgraph(np.isfinite(network.lengths)))
    cheapest = minimum_cut(network, int(network.costs.sum())) if len(network.tails) else None
    if cheapest is None:
        return np.empty(0, dtype=np.int64)
    # With no budget, the whole part of an edge's harshness says how sweeping it is.
    sweep = harshness(replace(scenario, instance=replace(instance, budget=0))).astype(np.int64) - 1
    weights = instance.costs * (sweep[cheapest].sum() + 1) + sweep
    weighted = replace(network, block_costs=weights)
    gentlest = minimum_cut(weighted, weighted.cost_of(cheapest), near_target=False)
    return cheapest if gentlest is None else gentlest
