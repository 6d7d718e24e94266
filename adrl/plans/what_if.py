"""What the assumed rights change: a scenario beside the same one without them."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from adrl.arrays import Floats
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import entry_rates
from adrl.game.paths import TIE
from adrl.plans.comparison.administrators import members_of_wide_groups
from adrl.plans.naming import NamedObject, named_object
from adrl.plans.rates import rates_to


class NamedAssumption(NamedTuple):
    change: str
    holder: NamedObject
    right: str
    place: NamedObject
    remark: str
    holder_rate_without: float
    """The success rate from the holder, which need not be an entry, with no assumption."""
    holder_rate_with: float


class WhatIf(NamedTuple):
    """Both exposures are before any revocation, and over the entries as they are in the data.

    An entry that becomes an administrator stays among them, with a success rate of 1.
    """

    assumed: list[NamedAssumption]
    exposure_without: float
    exposure_with: float
    entry_count: int
    entries_raised: list[NamedObject]
    """The entries whose best attack becomes likelier, those that change most first."""
    entries_lowered: list[NamedObject]
    new_admins: list[NamedObject]
    former_admins: list[NamedObject]


def what_if(scenario: Scenario) -> WhatIf | None:
    """None if nothing was assumed."""
    real = scenario.unassumed
    if real is None:
        return None
    entries, assumed = real.instance.entries, scenario.amendments.assumed
    promoted = scenario.administrators - real.administrators
    promoted |= members_of_wide_groups(scenario.directory, promoted) - real.administrators
    holders = [each.holder for each in assumed]
    before, after = entry_rates(real.instance), _rates(scenario, entries)
    after[[entry in promoted for entry in entries]] = 1.0
    of_holders = zip(
        _rates(real, holders).tolist(), _rates(scenario, holders).tolist(), strict=True
    )

    def above(rates: Floats, others: Floats) -> list[NamedObject]:
        order = np.argsort(others - rates, kind="stable")
        order = order[(rates * (1 - TIE) > others)[order]]
        return [named_object(scenario, entries[entry]) for entry in order.tolist()]

    def named(ids: Iterable[Hashable]) -> list[NamedObject]:
        return sorted((named_object(scenario, each) for each in ids), key=lambda each: each.label)

    return WhatIf(
        assumed=[
            NamedAssumption(
                change,
                named_object(scenario, holder),
                right,
                named_object(scenario, place),
                remark,
                *rates,
            )
            for (change, holder, right, place, remark), rates in zip(
                assumed, of_holders, strict=True
            )
        ],
        exposure_without=float(before.mean()),
        exposure_with=float(after.mean()),
        entry_count=len(entries),
        entries_raised=above(after, before),
        entries_lowered=above(before, after),
        new_admins=named(promoted),
        former_admins=named(real.administrators - scenario.administrators),
    )


def _rates(scenario: Scenario, starts: Iterable[Hashable]) -> Floats:
    """The success rate of the best attack from each of these objects."""
    instance = scenario.instance
    positions = {vertex: position for position, vertex in enumerate(instance.vertices)}
    return rates_to(instance, instance.target_indices)[[positions[start] for start in starts]]
