"""From a source to a plan: read it, find a defence, and explain that defence."""

import math
import os
import sys
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from threading import Event

import numpy as np

from adrl.arrays import Floats
from adrl.directory.build.scenario import Scenario
from adrl.formats.files import naming
from adrl.game.attacker import best_attack, entry_rates
from adrl.game.defense import Defense
from adrl.loading import Paths, PolicySource, Source, load_scenario, warn_about
from adrl.plans.accepted import accepted_risks
from adrl.plans.comparison.comparing import check_same_directory, compare
from adrl.plans.comparison.stored import EarlierPlan, read_earlier_plan
from adrl.plans.facts import Plan, is_lower
from adrl.plans.gentleness import harshness, sparing_administrators
from adrl.plans.naming import entries_reaching, named_best_attack, named_revocations
from adrl.plans.steps import lowest_rates, unprotected, with_steps
from adrl.solvers import deadline_after
from adrl.solvers.interrupts import interrupt_held
from adrl.solvers.search import GRACE_SECONDS

DEFAULT_SECONDS = 40.0
EXTRA_SECONDS = 2.0
"""The most time for each search that a plan adds: the budget curve, and the improvement."""
_SEARCH_SHARE = 0.85  # Of the time limit. The rest is kept for the frontier and the steps.
# Time is kept back for writing the reports, but never more than half of it.
_REPORT_SECONDS_PER_EDGE, _REPORT_SECONDS_PER_ENTRY = 4e-6, 1e-4
_WORK_PER_SECOND = 600_000  # Of the limit, for the frontier's proofs. They take a tenth of it.
_SECONDS_FOR_NO_LIMIT = 400.0  # With no time limit, the frontier works as it does with this one.
_SECONDS_AFTER_INTERRUPT = 1.0  # For explaining a defence whose search Ctrl-C ended.
FIRST_BUDGET, _LARGEST_GROWN_BUDGET = 10, 640


def plan(
    source: Source,
    budget: int | None = None,
    *,
    entries: Iterable[Hashable] | None = None,
    targets: Iterable[Hashable] | None = None,
    policy: PolicySource = None,
    keep: Iterable[str] = (),
    trial: int = 0,
    assume_add: Iterable[str] = (),
    assume_remove: Iterable[str] = (),
    sessions_from: Paths = (),
    time_limit: float | None = DEFAULT_SECONDS,
    remove_admins: bool = False,
    since: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Plan:
    """Plan the revocations that lower exposure most, in the order to make them.

    The arguments up to `trial`, the warnings and the errors are those of `load`. But a directory's
    budget is 10 unless given, and is doubled until it gains something. `time_limit` is in seconds,
    and covers all but the reading. `remove_admins` lets the plan take users out of administrative
    groups. `since` is the JSON file of an earlier plan to compare with. `progress` prints progress
    and warnings to standard error.

    `assume_add` and `assume_remove` plan as if these rights, each "HOLDER,RIGHT,PLACE", were
    granted or revoked. `sessions_from` adds the sessions of earlier collections.

    >>> import adrl
    >>> for revocation in adrl.plan("figure-1", 2).revocations:
    ...     print(revocation.instruction)
    Block 5 -> 1.
    Block 3 -> 2.
    """
    from adrl.solvers.progress import bounds_shown

    deadline_after(time_limit)  # Refuses a bad limit before the long read.
    earlier = None if since is None else read_earlier_plan(since)
    scenario = load_scenario(
        source,
        budget,
        entries=entries,
        targets=targets,
        policy=policy,
        keep=keep,
        trial=trial,
        assume_add=assume_add,
        assume_remove=assume_remove,
        sessions_from=sessions_from,
        existed=earlier.knew if earlier else None,
        former_entries=earlier.known_entries() if earlier else (),
        progress=progress and sys.stderr.isatty(),
    )
    warn_about(scenario, printed=progress)
    if since is not None and earlier is not None:
        with naming(since):
            check_same_directory(earlier, scenario)
    grow_budget = budget is None and bool(scenario.objects)
    with bounds_shown("exposure") if progress else nullcontext() as watcher:
        deadline = deadline_after(time_limit)
        return find_plan(
            _with_budget(scenario, FIRST_BUDGET) if grow_budget else scenario,
            deadline,
            remove_admins=remove_admins,
            grow_budget=grow_budget,
            earlier=earlier,
            watcher=watcher,
            frontier_seconds=_SECONDS_FOR_NO_LIMIT if deadline == math.inf else time_limit or 0.0,
        )


def find_plan(
    given: Scenario,
    deadline: float,
    *,
    remove_admins: bool = False,
    grow_budget: bool = False,
    earlier: EarlierPlan | None = None,
    watcher: Callable[[float, float], None] | None = None,
    frontier_seconds: float = DEFAULT_SECONDS,
) -> Plan:
    """Find the revocations, and explain them.

    With `grow_budget`, a budget that gains nothing is doubled until it does, while time is left.
    `frontier_seconds` is the time limit that the frontier's allowance of work is worked out from.
    """
    from adrl.solvers.exposure.methods import least_exposure  # HiGHS is slow to load.

    start = time.monotonic()
    deadline -= min(_report_seconds(given), max(deadline - start, 0) / 2)
    search_deadline = start + _SEARCH_SHARE * (deadline - start)
    scenario = given if remove_admins else sparing_administrators(given)
    stuck = list(unprotected(given, scenario))
    can_gain = is_lower(lowest_rates(scenario), entry_rates(scenario.instance)).any()
    while True:
        instance = scenario.instance
        weights = harshness(scenario)
        defense = least_exposure(
            instance, "exact", search_deadline, harshness=weights, watcher=watcher
        )
        can_grow = grow_budget and 0 < instance.budget < _LARGEST_GROWN_BUDGET
        is_stuck = not defense.blocked and can_gain
        if not (can_grow and is_stuck and defense.optimal and time.monotonic() < search_deadline):
            break
        scenario = _with_budget(scenario, 2 * instance.budget)
    work = _WORK_PER_SECOND * max(frontier_seconds, DEFAULT_SECONDS)
    found = replace(
        _plan_with_frontier(scenario, defense, weights, deadline, work), unprotected=stuck
    )
    if earlier is None:
        return found
    with interrupt_held() as pressed:
        since = compare(earlier, scenario, found.revocations)
    return replace(found, since=since, interrupted=found.interrupted or pressed.is_set())


def _plan_with_frontier(
    scenario: Scenario, defense: Defense, weights: Floats, deadline: float, work: float
) -> Plan:
    """The frontier comes first, since it may better the defence. It leaves half of the time."""
    from adrl.plans.early_gain import by_way_of, cliff_missed
    from adrl.plans.frontier import find_frontier, improved_by, with_frontier

    instance = scenario.instance
    with interrupt_held() as pressed:
        halfway = -math.inf if defense.stopped == "interrupt" else _halfway_to(deadline)
        frontier = find_frontier(instance, defense, _seconds_until(halfway, pressed), work)
        defense = improved_by(frontier, instance, defense)
    found = make_plan(scenario, defense, deadline=deadline, interrupted=pressed.is_set())
    try:
        if not found.interrupted and (cliff := cliff_missed(found, frontier)) is not None:
            other = by_way_of(cliff, found, weights, _halfway_to(deadline))
            found = _if_ordered(found, other, deadline)
    except KeyboardInterrupt:
        found = replace(found, interrupted=True)
    with interrupt_held() as pressed:
        found = with_frontier(found, frontier)
    return replace(found, interrupted=found.interrupted or pressed.is_set())


def make_plan(
    scenario: Scenario,
    defense: Defense,
    seconds: float = EXTRA_SECONDS,
    *,
    deadline: float = math.inf,
    interrupted: bool = False,
) -> Plan:
    """Work out the plan for a defence, whichever its objective.

    What is not worked out by `deadline`, or by Ctrl-C, is left out, and the plan says so. For the
    worst attack, the budget curve and the improvement each get at most `seconds`. `interrupted`
    says that Ctrl-C came after the search.
    """
    deadline += GRACE_SECONDS
    interrupted |= defense.stopped == "interrupt"
    if interrupted:
        deadline, seconds = min(deadline, time.monotonic() + _SECONDS_AFTER_INTERRUPT), 0

    with interrupt_held() as pressed:
        found = _bare_plan(scenario, defense)
        seconds_left = _seconds_until(deadline, pressed)
        found = replace(found, accepted=accepted_risks(scenario, seconds_left))
        if found.for_exposure:
            found = with_steps(found, seconds_left)
    interrupted |= pressed.is_set()
    if not found.for_exposure:
        found = _with_extras(found, seconds, -math.inf if pressed.is_set() else deadline)
    return replace(found, interrupted=interrupted or found.interrupted)


def _if_ordered(found: Plan, other: Defense | None, deadline: float) -> Plan:
    """The plan for `other`, if there is such a defence and time to order it, or else `found`."""
    if other is None:
        return found
    traded = make_plan(found.scenario, other, deadline=deadline)
    if all(step.ordered for step in traded.steps):
        return traded
    return replace(found, interrupted=traded.interrupted)


def _report_seconds(scenario: Scenario) -> float:
    edges, entries = len(scenario.instance.tails), len(scenario.instance.entries)
    return _REPORT_SECONDS_PER_EDGE * edges + _REPORT_SECONDS_PER_ENTRY * entries


def _halfway_to(deadline: float) -> float:
    return (time.monotonic() + deadline) / 2


def _seconds_until(deadline: float, pressed: Event) -> Callable[[], float]:
    return lambda: 0.0 if pressed.is_set() else deadline - time.monotonic()


def _with_extras(found: Plan, seconds: float, deadline: float) -> Plan:
    with interrupt_held() as pressed:
        from adrl.plans.obstacle import with_extras, with_obstacle  # Its searches are slow to load.

        found = with_obstacle(found)
    try:
        if not pressed.is_set():
            return with_extras(found, seconds, deadline)
    except KeyboardInterrupt:
        pass
    return replace(found, extras_skipped=True, interrupted=True)


def _bare_plan(scenario: Scenario, defense: Defense) -> Plan:
    instance = scenario.instance
    blocking = np.zeros(len(instance.tails))
    for edge in defense.blocked:
        blocking[edge.index] = edge.probability
    attack_left = named_best_attack(scenario, blocking)
    return Plan(
        scenario=scenario,
        defense=defense,
        blocking=blocking,
        rate_before=best_attack(instance).success_rate,
        exposure_before=float(entry_rates(instance).mean()),
        lowest_exposure=float(lowest_rates(scenario).mean()),
        reaching_before=entries_reaching(instance, np.zeros_like(blocking)),
        reaching_after=entries_reaching(instance, blocking),
        revocations=named_revocations(scenario, np.flatnonzero(blocking), blocking),
        attack_left=attack_left,
        obstacle="no_path" if attack_left is None else None,
    )


def _with_budget(scenario: Scenario, budget: int) -> Scenario:
    return replace(scenario, instance=replace(scenario.instance, budget=budget))
