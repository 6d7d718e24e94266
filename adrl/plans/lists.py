"""The lists beside a plan: who controls Tier Zero, who is exposed, and where attacks converge."""

from collections import defaultdict
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.directory.remedies.advice import label_of
from adrl.game.instance import Instance
from adrl.game.paths import TIE, length_of
from adrl.plans.naming import NamedObject, named_object

_DIGITS = 9  # Figures that agree this far are ranked by name.


class NamedControl(NamedTuple):
    """A `right` on `places` that gives control of Tier Zero, by edges of the kind `enables`."""

    right: str
    enables: str
    places: list[str]
    """Their labels alone, since a large directory's sessions number hundreds of thousands."""


class NamedOutsider(NamedTuple):
    """An account or group outside Tier Zero that controls it directly."""

    holder: NamedObject
    controls: list[NamedControl]
    reached: bool
    """Whether an entry has a path to it. If none has, its rights add nothing to exposure."""


class ExposedEntry(NamedTuple):
    """An entry that has a path to a target, with its best attack's success rate."""

    entry: NamedObject
    before: float
    after: float
    cut_off: bool
    """Whether the plan leaves it no path."""


class ChokePoint(NamedTuple):
    """An object that best attacks pass through, between their entry and their target."""

    object: NamedObject
    entries: float
    """How many entries' best attacks do so. One with several best attacks may count in part."""


def outsiders(scenario: Scenario) -> list[NamedOutsider]:
    """Those that no entry reaches come first, because no step of a plan will name them.

    Users and groups come before computers, whose sessions would bury them.
    """

    label, found = cache(partial(label_of, scenario)), []
    for holder, controls, is_reached in scenario.outsiders:
        places = defaultdict(list)
        for right, place, enables in controls:
            places[right, enables].append(label(place))
        named = [NamedControl(*kind, sorted(labels)) for kind, labels in places.items()]
        found.append(NamedOutsider(named_object(scenario, holder), named, is_reached))
    return sorted(
        found, key=lambda each: (each.reached, each.holder.type == "Computer", each.holder.label)
    )


def exposed_entries(scenario: Scenario, blocking: Floats) -> list[ExposedEntry]:
    """Every entry that has a path before the plan. Those left most exposed by it come first."""
    instance = scenario.instance
    lengths = length_of(instance.failure_rates)
    before, after = (
        instance.backward.distances(each, instance.target_indices)[instance.entry_indices]
        for each in (lengths, lengths + length_of(blocking))
    )
    found = [
        ExposedEntry(named_object(scenario, entry), rate_before, rate_after, is_cut_off)
        for entry, has_path, rate_before, rate_after, is_cut_off in zip(
            instance.entries,
            np.isfinite(before).tolist(),
            np.exp(-before).tolist(),
            np.exp(-after).tolist(),
            np.isinf(after).tolist(),
            strict=True,
        )
        if has_path
    ]
    return sorted(
        found,
        key=lambda row: (-round(row.after, _DIGITS), -round(row.before, _DIGITS), row.entry.label),
    )


def choke_points(scenario: Scenario) -> list[ChokePoint]:
    """The objects on the entries' best attacks with nothing revoked, the busiest first.

    Of equally likely attacks, those with the fewest edges count. Where they fork, each branch takes
    an equal share of what arrives, so the result does not depend on the order of the edges.
    """
    instance = scenario.instance
    edges = _best_edges(instance)
    tails, heads = instance.tails[edges], instance.heads[edges]
    branches = np.bincount(tails, minlength=len(instance.vertices)).tolist()
    starting = np.bincount(instance.entry_indices, minlength=len(instance.vertices)).tolist()
    arriving = [0.0] * len(instance.vertices)
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        arriving[head] += (starting[tail] + arriving[tail]) / branches[tail]
    found = [
        ChokePoint(named_object(scenario, vertex), entries)
        for vertex, entries, onwards in zip(instance.vertices, arriving, branches, strict=True)
        if entries and onwards and vertex not in instance.relays
    ]
    return sorted(found, key=lambda each: (-round(each.entries, _DIGITS), each.object.label))


def _best_edges(instance: Instance) -> Ints:
    """The edges that begin a best attack from their tail. Each comes after those into that tail."""
    tails, heads, targets = instance.tails, instance.heads, instance.target_indices
    lengths = length_of(instance.failure_rates)
    distances = instance.backward.distances(lengths, targets)
    onwards = lengths + distances[heads]
    is_likeliest = np.isfinite(onwards) & (onwards <= distances[tails] + TIE)
    # Edges that never fail can form cycles. Asking for the fewest edges leaves none.
    hops = instance.backward.distances(np.where(is_likeliest, 1.0, np.inf), targets)
    edges = np.flatnonzero(is_likeliest & (hops[tails] == hops[heads] + 1))
    return edges[np.argsort(-hops[tails[edges]], kind="stable")]
