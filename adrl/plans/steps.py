"""A plan's steps: whom each protects, and whom none can."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import best_attack, entry_rates
from adrl.game.instance import Instance
from adrl.plans.distances import distances_without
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


def with_steps(plan: Plan, seconds_left: Callable[[], float]) -> Plan:
    """Add the steps, and put the revocations in their order, as far as the time allows."""
    scenario, instance = plan.scenario, plan.scenario.instance
    edges = np.flatnonzero(plan.blocking)
    named = dict(zip(edges.tolist(), plan.revocations, strict=True))
    rates = first_rates = entry_rates(instance)
    steps, cuts, spent = [], [], 0
    for group, distances, is_ordered in _groups(instance, edges, seconds_left):
        after = np.exp(-distances)
        helped = np.flatnonzero(is_lower(after, rates))
        helped = helped[np.argsort((after - rates)[helped].round(9), kind="stable")]
        spent += int(instance.costs[group].sum())
        step = Step(
            revocations=[named[edge] for edge in group.tolist()],
            edges=group,
            protects=_entries(scenario, helped),
            cuts_off=int(np.isinf(distances[helped]).sum()),
            spent=spent,
            exposure=float(after.mean()),
            success_rate=float(after.max()),
            paths_cut=[],
            ordered=is_ordered,
        )
        steps.append(step)
        cuts.append((group, instance.entry_indices[helped[:1]]))
        rates = after
    blocking = np.zeros(len(instance.tails))
    for step, (group, entry) in zip(steps, cuts, strict=True):  # The order matters more than these.
        if seconds_left() <= 0:
            break
        blocking[group] = 1.0
        step.paths_cut.extend(_paths_cut(scenario, blocking, group[:_MOST_PICTURED], entry))
    in_order = [revocation for step in steps for revocation in step.revocations]
    # The first rate is rounded as the steps' are, so that one which stays is exactly equal.
    return replace(plan, steps=steps, revocations=in_order, rate_before=float(first_rates.max()))


def _groups(
    instance: Instance, edges: Ints, seconds_left: Callable[[], float]
) -> Iterator[tuple[Ints, Floats, bool]]:
    """The ordered groups, and then any edges that are left, marked as not ordered."""
    left = set(edges.tolist())
    for group, distances in ordered_groups(instance, edges, seconds_left):
        left.difference_update(group.tolist())
        yield group, distances, True
    if left:
        distances = distances_without(instance, edges)[instance.entry_indices]
        yield np.array(sorted(left)), distances, False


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
