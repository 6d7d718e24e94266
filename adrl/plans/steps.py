"""A plan's steps: whom each protects, and whom none can."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import best_attack, entry_rates
from adrl.plans.facts import Plan, Step, Unprotected, is_lower
from adrl.plans.gentleness import administrator_removals
from adrl.plans.naming import NamedAttack, NamedObject, named_attack, named_object
from adrl.plans.ordering import ordered_groups

_MOST_PICTURED = 3  # Of the revocations in one step.

_REASONS = {
    "entry_is_target": "They are targets themselves. Choose other entries or targets.",
    "administrator": "Their best attack can be stopped only by taking an administrator out of a "
    "group. Allow that with --remove-admins.",
    "unrevocable_path": "Nothing on their best attack can be revoked, by the policy, --keep or the "
    "graph's own file. Close it by other means.",
}


def with_steps(plan: Plan) -> Plan:
    """Add the steps, and put the revocations in their order."""
    rates = entry_rates(plan.scenario.instance)
    steps = list(_steps(plan, rates))
    in_order = [revocation for step in steps for revocation in step.revocations]
    # The first rate is rounded as the steps' are, so that one which stays is exactly equal.
    return replace(plan, steps=steps, revocations=in_order, rate_before=float(rates.max()))


def _steps(plan: Plan, rates: Floats) -> Iterator[Step]:
    scenario, instance = plan.scenario, plan.scenario.instance
    edges = np.flatnonzero(plan.blocking)
    named = dict(zip(edges.tolist(), plan.revocations, strict=True))
    blocking = np.zeros(len(instance.tails))
    for group, distances in ordered_groups(instance, edges):
        after = np.exp(-distances)
        helped = np.flatnonzero(is_lower(after, rates))
        helped = helped[np.argsort((after - rates)[helped].round(9), kind="stable")]
        blocking[group] = 1.0
        entry = instance.entry_indices[helped[:1]]
        yield Step(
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


def unprotected(given: Scenario, spared: Scenario) -> Iterator[Unprotected]:
    """`given` is the scenario before administrators were spared, and `spared` is from after."""
    instance = given.instance
    everything, before = instance.blockable.astype(np.float64), entry_rates(instance)
    is_stuck = (before > 0) & ~is_lower(lowest_rates(spared), before)
    reasons = np.full(len(before), "unrevocable_path", dtype=object)
    reasons[is_lower(entry_rates(instance, everything), before)] = "administrator"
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


def lowest_rates(scenario: Scenario) -> Floats:
    """The success rate from each entry if everything that can be revoked were."""
    return entry_rates(scenario.instance, scenario.instance.blockable.astype(np.float64))


def _entries(scenario: Scenario, places: Ints) -> list[NamedObject]:
    return [named_object(scenario, scenario.instance.entries[place]) for place in places.tolist()]
