"""What a plan records of its directory, so that a later collection can be compared with it."""

import hashlib
import json
from collections import defaultdict

from adrl.arrays import Floats
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import entry_rates
from adrl.plans.comparison.sightings import evidence_for
from adrl.plans.comparison.stored import Baseline, EntryRates, Ids

_RATE_DIGITS = 12  # Significant ones. Rates that differ only by rounding then share a group.


def baseline_of(scenario: Scenario, blocking: Floats) -> Baseline:
    instance = scenario.instance
    before, after = (entry_rates(instance, each).tolist() for each in (None, blocking))
    rounded = {rate: float(f"{rate:.{_RATE_DIGITS}g}") for rate in {*before, *after}}
    entries_at = defaultdict(list)
    for entry, first, last in zip(instance.entries, before, after, strict=True):
        entries_at[rounded[first], rounded[last]].append(entry)
    return Baseline(
        rates=[
            EntryRates(rates[0], rates[1], Ids.of(entries))
            for rates, entries in sorted(entries_at.items(), reverse=True)
        ],
        administrators=Ids.of(scenario.administrators),
        evidence=evidence_for(scenario, blocking),
        policy=policy_digests(scenario),
        file_types=file_types(scenario),
        date=scenario.directory.date if scenario.directory else None,
    )


def policy_digests(scenario: Scenario) -> dict[str, str]:
    """A digest of each setting. That of `keep` is of the rules in force, from any source."""
    policy = scenario.policy
    settings = {} if policy is None else policy.model_dump(mode="json", exclude={"keep"})
    settings["keep"] = sorted({each.rule for each in scenario.kept})
    return {
        name: hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
        for name, value in settings.items()
    }


def file_types(scenario: Scenario) -> list[str]:
    """The types of the collector's files that were read, such as "users"."""
    return sorted(+scenario.directory.collector_files) if scenario.directory else []
