"""The facts of a rollout: its steps, whom each protects, and whom none can."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import best_attack, entry_rates
from adrl.game.defense import Defense
from adrl.game.paths import TIE
from adrl.plans.facts import Plan
from adrl.plans.rollout.gentleness import administrator_removals, harshness, sparing_administrators
from adrl.plans.rollout.ordering import ordered_groups
from adrl.plans.rollout.progress import EarlierPlan, Progress, progress_since
from adrl.plans.steps import (
    NamedAttack,
    NamedObject,
    NamedRevocation,
    ReachCounter,
    named_attack,
    named_best_attack,
    named_object,
    named_revocations,
)

_MOST_PICTURED = 3  # Of the revocations in one step.
_LARGEST_GROWN_BUDGET = 640

_REASONS = {
    "entry_is_target": "They are targets themselves. Choose other entries or targets.",
    "administrator": "Their best attack can be stopped only by taking an administrator out of a "
    "group. Allow that with --remove-admins.",
    "unrevocable_path": "Nothing on their best attack can be revoked, by the policy, --keep or the "
    "graph's own file. Close it by other means.",
}


class RolloutStep(NamedTuple):
    """One revocation, or several that help only together."""

    revocations: list[NamedRevocation]
    protects: list[NamedObject]
    """The entries whose best attack it makes less likely, those that gain most first."""
    cuts_off: int
    """How many of those have no attack left."""
    spent: int
    """The budget that this step and those before it take."""
    exposure: float
    success_rate: float
    paths_cut: list[NamedAttack]


class Unprotected(NamedTuple):
    """Entries whose best attack no revocation can make less likely, all for one reason."""

    reason: str
    explanation: str
    entries: list[NamedObject]
    example: NamedAttack


@dataclass(frozen=True, kw_only=True)
class Rollout:
    plan: Plan
    """The same defence as `adrl solve` would describe it, without a curve or an improvement."""
    exposure_before: float
    lowest_exposure: float
    """The exposure if everything that can be revoked were."""
    steps: list[RolloutStep]
    unprotected: list[Unprotected]
    since: Progress | None


def make_rollout(
    given: Scenario,
    deadline: float,
    *,
    remove_admins: bool = False,
    grow_budget: bool = False,
    earlier: EarlierPlan | None = None,
    watcher: Callable[[float, float], None] | None = None,
) -> Rollout:
    """Find the revocations, and explain them.

    With `grow_budget`, a budget that gains nothing is doubled until it does, while time is left.
    """
    from adrl.solvers.exposure.methods import least_exposure  # HiGHS is slow to load.

    scenario = given if remove_admins else sparing_administrators(given)
    before = entry_rates(scenario.instance)
    lowest = entry_rates(scenario.instance, scenario.instance.blockable.astype(np.float64))
    while True:
        instance = scenario.instance
        defense = least_exposure(
            instance, "exact", deadline, harshness=harshness(scenario), watcher=watcher
        )
        can_grow = grow_budget and 0 < instance.budget < _LARGEST_GROWN_BUDGET
        is_stuck = not defense.blocked and _is_lower(lowest, before).any()
        if not (can_grow and is_stuck and defense.optimal and time.monotonic() < deadline):
            break
        scenario = replace(scenario, instance=replace(instance, budget=2 * instance.budget))
    steps = list(_steps(scenario, defense, before))
    plan = _plan(scenario, defense, before, steps)
    exposure_before = float(before.mean())
    return Rollout(
        plan=plan,
        exposure_before=exposure_before,
        lowest_exposure=float(lowest.mean()),
        steps=steps,
        unprotected=list(_unprotected(given, before, lowest)),
        since=None if earlier is None else progress_since(earlier, plan, exposure_before),
    )


def _plan(scenario: Scenario, defense: Defense, before: Floats, steps: list[RolloutStep]) -> Plan:
    blocking = np.zeros(len(scenario.instance.tails))
    blocking[[edge.index for edge in defense.blocked]] = 1.0
    attack_left, reach = named_best_attack(scenario, blocking), ReachCounter(scenario.instance)
    return Plan(
        scenario=scenario,
        defense=defense,
        rate_before=float(before.max()),
        reaching_before=reach.count(np.zeros_like(blocking)),
        reaching_after=reach.count(blocking),
        revocations=[revocation for step in steps for revocation in step.revocations],
        attack_left=attack_left,
        obstacle="no_path" if attack_left is None else None,
        improvement=None,
        budget_to_close=None,
        curve=[],
    )


def _steps(scenario: Scenario, defense: Defense, rates: Floats) -> Iterator[RolloutStep]:
    instance = scenario.instance
    edges = np.array([edge.index for edge in defense.blocked], dtype=np.int64)
    named = dict(zip(edges.tolist(), named_revocations(scenario, edges), strict=True))
    blocking = np.zeros(len(instance.tails))
    for group, distances in ordered_groups(instance, edges):
        after = np.exp(-distances)
        helped = np.flatnonzero(_is_lower(after, rates))
        helped = helped[np.argsort((after - rates)[helped].round(9), kind="stable")]
        blocking[group] = 1.0
        entry = instance.entry_indices[helped[:1]]
        yield RolloutStep(
            revocations=[named[edge] for edge in group.tolist()],
            protects=_entries(scenario, helped),
            cuts_off=int(np.isinf(distances[helped]).sum()),
            spent=int(instance.costs @ blocking),
            exposure=float(after.mean()),
            success_rate=float(after.max()),
            paths_cut=list(_paths_cut(scenario, blocking, group[:_MOST_PICTURED], entry)),
        )
        rates = after


def _paths_cut(
    scenario: Scenario, blocking: Floats, group: Ints, entry: Ints
) -> Iterator[NamedAttack]:
    """For each edge of a group, the attack from `entry` that only that edge's revocation stops."""
    for edge in group:
        others = blocking.copy()
        others[edge] = 0.0
        attack = best_attack(scenario.instance, others, entry)
        if edge in attack.edges:
            yield named_attack(scenario, attack, blocking)


def _unprotected(given: Scenario, before: Floats, lowest: Floats) -> Iterator[Unprotected]:
    """`given` is the scenario before administrators were spared, and `lowest` is from after."""
    instance = given.instance
    everything = instance.blockable.astype(np.float64)
    is_stuck = (before > 0) & ~_is_lower(lowest, before)
    reasons = np.full(len(before), "unrevocable_path", dtype=object)
    reasons[_is_lower(entry_rates(instance, everything), before)] = "administrator"
    reasons[np.isin(instance.entry_indices, instance.target_indices)] = "entry_is_target"
    for reason, explanation in _REASONS.items():
        stuck = np.flatnonzero(is_stuck & (reasons == reason))
        if len(stuck):
            blocking = everything.copy()
            if reason == "administrator":
                blocking[administrator_removals(given)] = 0.0
            attack = best_attack(instance, blocking, instance.entry_indices[stuck])
            example = named_attack(given, attack, blocking)
            yield Unprotected(reason, explanation, _entries(given, stuck), example)


def _entries(scenario: Scenario, places: Ints) -> list[NamedObject]:
    return [named_object(scenario, scenario.instance.entries[place]) for place in places.tolist()]


def _is_lower(rates: Floats, others: Floats) -> Bools:
    return rates < others * (1 - TIE)
