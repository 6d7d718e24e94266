"""Comparing a new collection with an earlier plan. Objects are matched by id, never by name."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

from adrl.directory.build.scenario import Coverage, Scenario
from adrl.errors import InputError
from adrl.formats.files import check_version, decode, naming, parse_json
from adrl.plans.naming import NamedRevocation
from adrl.text import plain

_PLAN_VERSION = 1
_DOMAIN_SID = '"S-1-5-21-'

_Rate = Annotated[float, msgspec.Meta(ge=0, le=1)]


class _Object(msgspec.Struct):
    id: Any
    name: str


class EarlierRevocation(msgspec.Struct):
    holder: _Object
    right: str | None
    place: _Object
    instruction: str


class _Gap(msgspec.Struct):
    attacks: list[str]
    missing: int | None


class _Coverage(msgspec.Struct):
    not_checked: list[str]
    gaps: list[_Gap]


class EarlierPlan(msgspec.Struct):
    """What is needed of the JSON that `adrl plan` wrote."""

    exposure: _Rate
    exposure_before: _Rate
    target_ids: list[Any]
    revocations: list[EarlierRevocation]
    entry_count: int
    coverage: _Coverage | None


class Comparison(NamedTuple):
    exposure_then: float
    exposure_promised: float
    exposure_now: float
    done: list[EarlierRevocation]
    """The right is gone, or no longer gives an attacker anything."""
    missing: list[EarlierRevocation]
    """The new data does not show the right, but may just have failed to collect it."""
    still_open: list[EarlierRevocation]
    new: list[NamedRevocation]
    """The new plan's revocations that the earlier one did not have."""
    less_checked: list[str]
    """The attacks on which the new data is less complete than the earlier data was."""
    entries_then: int
    entries_now: int


def read_earlier_plan(path: str | os.PathLike[str]) -> EarlierPlan:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"since is the path of a plan's JSON; got a {type(path).__name__}.")
    with naming(path):
        stored = parse_json(decode(Path(path).read_bytes()))
        if isinstance(stored, dict) and "format_version" in stored:
            check_version(stored["format_version"], _PLAN_VERSION)
        try:
            return msgspec.convert(stored, EarlierPlan)
        except msgspec.ValidationError as error:
            raise InputError(
                f"this is not a whole plan ({error}). Give the JSON that adrl plan wrote."
            ) from None


def check_same_directory(earlier: EarlierPlan, scenario: Scenario) -> None:
    """Refuse a plan that has none of its targets in this data."""
    targets = set(map(_key, earlier.target_ids))
    # Built-in groups have the same id in any two directories that share a name.
    distinctive = {target for target in targets if target.startswith(_DOMAIN_SID)} or targets
    if distinctive.isdisjoint(map(_key, scenario.instance.vertices)):
        raise InputError(
            "none of this plan's targets is in the data, so it is for another directory. "
            "Give a plan that was made for this one."
        )


def compare(
    earlier: EarlierPlan, scenario: Scenario, planned: list[NamedRevocation], exposure_now: float
) -> Comparison:
    instance = scenario.instance
    positions = {_key(vertex): position for position, vertex in enumerate(instance.vertices)}
    shown = np.arange(len(positions))
    for relay, vertex in instance.relays.items():
        shown[positions[_key(relay)]] = positions[_key(vertex)]
    holders, places = shown[instance.tails], shown[instance.heads]
    less_checked = _less_checked(earlier.coverage, scenario.coverage)
    done: list[EarlierRevocation] = []
    still_open: list[EarlierRevocation] = []
    missing: list[EarlierRevocation] = []
    for revocation in earlier.revocations:
        holder, right, place = _identity(revocation)
        if holder not in positions or place not in positions:
            missing.append(revocation)
            continue
        edges = np.flatnonzero((holders == positions[holder]) & (places == positions[place]))
        is_open = any(plain(instance.kinds[edge] or "") == right for edge in edges)
        gone = missing if less_checked else done
        (still_open if is_open else gone).append(revocation)
    known = set(map(_identity, earlier.revocations))
    new = [revocation for revocation in planned if _identity(revocation) not in known]
    return Comparison(
        exposure_then=earlier.exposure_before,
        exposure_promised=earlier.exposure,
        exposure_now=exposure_now,
        done=done,
        missing=missing,
        still_open=still_open,
        new=new,
        less_checked=less_checked,
        entries_then=earlier.entry_count,
        entries_now=len(instance.entries),
    )


def _less_checked(then: _Coverage | None, now: Coverage | None) -> list[str]:
    if then is None or now is None:
        return []

    def shortfall(coverage: _Coverage | Coverage, attack: str) -> float:
        if attack in coverage.not_checked:
            return np.inf
        return sum(gap.missing or 1 for gap in coverage.gaps if attack in gap.attacks)

    attacks = (*now.checked_in_part, *now.not_checked)
    return [attack for attack in attacks if shortfall(now, attack) > shortfall(then, attack)]


def _identity(revocation: EarlierRevocation | NamedRevocation) -> tuple[str, str, str]:
    return _key(revocation.holder.id), plain(revocation.right or ""), _key(revocation.place.id)


def _key(vertex: object) -> str:
    """An id as JSON spells it, in which a tuple is the same as a list."""
    return json.dumps(vertex, default=lambda scalar: scalar.item())
