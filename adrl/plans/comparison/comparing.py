"""Setting an earlier plan beside a new collection."""

from collections import defaultdict
from typing import NamedTuple

import msgspec
import numpy as np

from adrl.arrays import Floats
from adrl.directory.build.scenario import Coverage, Scenario
from adrl.directory.coverage.lack import SESSIONS
from adrl.errors import InputError
from adrl.game.attacker import entry_rates
from adrl.plans.comparison.administrators import new_administrators
from adrl.plans.comparison.baseline import file_types, policy_digests
from adrl.plans.comparison.stored import (
    Baseline,
    EarlierCoverage,
    EarlierPlan,
    EarlierRevocation,
    key_of,
)
from adrl.plans.comparison.verdicts import Judge, positions_by_key
from adrl.plans.naming import NamedObject, NamedRevocation, named_object
from adrl.plans.rates import rates_to
from adrl.text import plain

_DOMAIN_SID = "S-1-5-21-"
_ADMINISTRATORS_RATE = 1.0  # An entry that has become an administrator needs no attack.


class SharedExposure(NamedTuple):
    """Exposure over the entries of both plans, to the earlier targets that are still in the data.

    An entry that has become an administrator stays among them, with a success rate of 1.
    """

    entries: int
    exposure_then: float
    exposure_promised: float
    exposure_now: float


class Comparison(NamedTuple):
    new_admins: list[NamedObject]
    """The objects that have become administrators or targets, directly or through groups."""
    exposure_then: float
    exposure_promised: float
    exposure_now: float
    """The new plan's exposure, in which entries that became administrators are still counted."""
    shared: SharedExposure | None
    """None if the earlier plan is too old, or has no entry or no target in common with this one."""
    riskier_entries: list[NamedObject]
    """The new entries that have a likelier attack than any earlier entry had."""
    riskier_former_entries: list[NamedObject]
    """The enabled accounts that are no longer entries, and whose attack has become likelier."""
    done: list[EarlierRevocation]
    """The data shows that the right is gone."""
    missing: list[EarlierRevocation]
    """The data shows neither the right nor that it is gone."""
    still_open: list[EarlierRevocation]
    accepted: list[EarlierRevocation]
    """The right is still there, and a keep rule now keeps it."""
    new: list[NamedRevocation]
    """The new plan's revocations that the earlier one did not have."""
    less_checked: list[str]
    """The attacks on which the new data is less complete than the earlier data was."""
    files_missing: list[str]
    """The types of collector file that only the earlier data had."""
    entries_then: int
    entries_now: int
    targets_added: int
    targets_removed: int
    targets_missing: int
    """How many of the removed targets are not in the new data at all."""
    policy_changes: list[str]
    """The settings in which the two policies differ."""
    counts_assumptions: bool
    """Whether the new exposure, administrators and targets are those after assumed changes."""
    too_old: bool
    """Whether the earlier plan has no baseline."""


def check_same_directory(earlier: EarlierPlan, scenario: Scenario) -> None:
    """Refuse a plan that has none of its targets in this data."""
    targets = set(map(key_of, earlier.target_ids))
    # Built-in groups have the same id in any two directories that share a name.
    distinctive = {target for target in targets if target.startswith(_DOMAIN_SID)} or targets
    if distinctive.isdisjoint(map(key_of, scenario.instance.vertices)):
        raise InputError(
            "none of this plan's targets is in the data, so it is for another directory. "
            "Give a plan that was made for this one."
        )


def compare(earlier: EarlierPlan, scenario: Scenario, planned: list[NamedRevocation]) -> Comparison:
    instance, baseline = scenario.instance, earlier.baseline
    positions, judge = positions_by_key(instance), Judge(earlier, scenario)
    by_state: defaultdict[str, list[EarlierRevocation]] = defaultdict(list)
    for revocation in earlier.revocations:
        state, reason = judge.verdict(revocation)
        by_state[state].append(msgspec.structs.replace(revocation, reason=reason))
    known = {name for revocation in earlier.revocations for name in _identities(revocation)}

    new_admins = new_administrators(earlier, scenario)
    promoted = {key_of(each.id) for each in new_admins} & earlier.known_entries()
    as_admins = dict.fromkeys(promoted, _ADMINISTRATORS_RATE)
    entries = list(map(key_of, instance.entries))
    rates = dict(zip(entries, entry_rates(instance).tolist(), strict=True)) | as_admins
    targets_then = set(map(key_of, earlier.target_ids))
    targets_now = set(map(key_of, instance.targets))
    targets = [positions[target] for target in targets_then if target in positions]
    to_earlier_targets = rates_to(instance, targets).tolist()
    comparable = {entry: to_earlier_targets[positions[entry]] for entry in entries} | as_admins
    former = {
        entry: to_earlier_targets[positions[entry]]
        for entry in earlier.known_entries() - comparable.keys()
        if entry in positions
    }
    policy_then, policy_now = baseline.policy if baseline else {}, policy_digests(scenario)
    return Comparison(
        new_admins=new_admins,
        exposure_then=earlier.exposure_before,
        exposure_promised=earlier.exposure,
        exposure_now=float(np.mean(list(rates.values()))),
        shared=_shared_exposure(baseline, comparable) if baseline and targets else None,
        riskier_entries=_riskier_entries(earlier, scenario, comparable),
        riskier_former_entries=_riskier_former_entries(earlier, scenario, former),
        done=by_state["done"],
        missing=by_state["missing"],
        still_open=by_state["still_open"],
        accepted=by_state["accepted"],
        new=[revocation for revocation in planned if known.isdisjoint(_identities(revocation))],
        less_checked=_less_checked(earlier, scenario),
        files_missing=sorted({*baseline.file_types} - {*file_types(scenario)}) if baseline else [],
        entries_then=earlier.entry_count,
        entries_now=len(instance.entries),
        targets_added=len(targets_now - targets_then),
        targets_removed=len(targets_then - targets_now),
        targets_missing=len(targets_then) - len(targets),
        policy_changes=[
            name for name, now in policy_now.items() if policy_then.get(name, now) != now
        ],
        counts_assumptions=scenario.unassumed is not None,
        too_old=baseline is None,
    )


def has_risen(rate: float, earlier: float) -> bool:
    """Whether a rate is above one of a baseline, by more than that one's rounding."""
    return rate > earlier * (1 + 1e-9)


def _riskier_entries(
    earlier: EarlierPlan, scenario: Scenario, now: dict[str, float]
) -> list[NamedObject]:
    if earlier.baseline is None:
        return []
    highest = max((group.before for group in earlier.baseline.rates), default=0.0)
    riskier = {entry for entry, rate in now.items() if has_risen(rate, highest)}
    riskier -= earlier.known_entries()
    entries = (entry for entry in scenario.instance.entries if key_of(entry) in riskier)
    return [named_object(scenario, entry) for entry in entries]


def _riskier_former_entries(
    earlier: EarlierPlan, scenario: Scenario, now: dict[str, float]
) -> list[NamedObject]:
    """One owned mark takes every other account out of the entries, but not out of harm's way."""
    riskier = (
        entry
        for group in (earlier.baseline.rates if earlier.baseline else ())
        for entry in group.entries
        if has_risen(now.get(entry, 0.0), group.before)
    )
    accounts = filter(None, map(scenario.objects.get, riskier))
    enabled = (known.id for known in accounts if known.facts.get("enabled") is not False)
    return [named_object(scenario, entry) for entry in enabled]


def _shared_exposure(baseline: Baseline, now: dict[str, float]) -> SharedExposure | None:
    rows = [
        (group.before, group.after, now[entry])
        for group in baseline.rates
        for entry in group.entries
        if entry in now
    ]
    return SharedExposure(len(rows), *np.mean(rows, axis=0).tolist()) if rows else None


def _less_checked(earlier: EarlierPlan, scenario: Scenario) -> list[str]:
    attacks = _with_more_gaps(earlier, scenario.coverage)
    collections_then = earlier.source.session_collections if earlier.source else 1
    if scenario.amendments.collections < collections_then and SESSIONS not in attacks:
        return [*attacks, SESSIONS]
    return attacks


def _with_more_gaps(earlier: EarlierPlan, now: Coverage | None) -> list[str]:
    if (then := earlier.coverage) is None or now is None:
        return []
    known = {*then.checked, *then.checked_in_part}
    if earlier.baseline is None:  # It was blind to gaps that are now found in the same data.
        return [attack for attack in now.not_checked if attack in known]

    def shortfall(coverage: EarlierCoverage | Coverage, attack: str) -> Floats:
        """How many objects lack data, and what share. A growing directory raises only the first."""
        if attack in coverage.not_checked:
            return np.full(2, np.inf)
        gaps = [
            (gap.missing or 1, gap.total or 1) for gap in coverage.gaps if attack in gap.attacks
        ]
        return np.array([sum(count for count, _ in gaps), sum(count / of for count, of in gaps)])

    attacks = (each for each in (*now.checked_in_part, *now.not_checked) if each in known)
    return [each for each in attacks if (shortfall(now, each) > shortfall(then, each)).all()]


def _identities(revocation: EarlierRevocation | NamedRevocation) -> tuple[object, ...]:
    """Its id, which outlasts a stand-in for its place, and its parts, for a plan without ids."""
    holder, place = key_of(revocation.holder.id), key_of(revocation.place.id)
    return revocation.id, (holder, plain(revocation.right or ""), place)
