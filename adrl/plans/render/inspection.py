"""What `adrl inspect` shows: the data that was read, and the instance that was built from it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from adrl.directory.build.scenario import Scenario
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.plans.naming import entries_reaching, named_best_attack, named_object
from adrl.plans.render.coverage import among_checked, caveat, coverage_lines
from adrl.plans.render.data import as_data, remarks
from adrl.plans.render.sentences import ASSUMPTIONS
from adrl.plans.render.terminal import as_text, attack_text, finding_lines, listed
from adrl.reductions.kernel import kernel
from adrl.reductions.preprocess import preprocess
from adrl.reports.defense import fraction

_UNKNOWN = "unknown"


def inspection(scenario: Scenario) -> dict[str, Any]:
    """The facts about a scenario as plain data, as `adrl inspect --json` prints them."""
    instance = scenario.instance
    no_blocking = np.zeros(len(instance.tails))
    attack = named_best_attack(scenario, no_blocking)
    reduced = kernel(preprocess(instance))
    types = _types(scenario.objects.values()) or {_UNKNOWN: len(instance.vertices)}
    kinds = scenario.edges_by_kind or Counter(kind or _UNKNOWN for kind in instance.kinds)
    return {
        **_what_was_read(scenario.files, types, _by_count(kinds)),
        "added_by_kind": _by_count(scenario.added_by_kind),
        "graph": {
            "vertices": len(instance.vertices),
            "edges": len(instance.tails),
            "blockable": int(instance.blockable.sum()),
        },
        "kernel": {
            "vertices": reduced.size,
            "edges": len(reduced.tails),
            "blockable": int(reduced.blockable.sum()),
        },
        "entry_rule": scenario.entry_rule,
        "entries": [as_data(named_object(scenario, vertex)) for vertex in instance.entries],
        "target_rule": scenario.target_rule,
        "targets": [as_data(named_object(scenario, vertex)) for vertex in instance.targets],
        "entries_reaching": entries_reaching(instance, no_blocking),
        "success_rate": attack.success_rate if attack else 0.0,
        "best_attack": as_data(attack),
        **remarks(scenario),
    }


def contents(directory: Directory, missing: str) -> dict[str, Any]:
    """What was read of data that gives no instance. `missing` says which role it lacks."""
    kinds = {kind or _UNKNOWN: count for kind, count in directory.edges_by_kind().items()}
    read = _what_was_read(directory.files, _types(directory.objects), kinds)
    return {**read, "missing": missing, "warnings": directory.warning_sentences()}


def describe_contents(facts: Mapping[str, Any]) -> str:
    """The result of `contents` as text for the terminal."""
    return as_text([*_read_lines(facts), f"No attack was checked. {facts['missing']}"])


def describe_inspection(scenario: Scenario) -> str:
    """The facts about a scenario as text for the terminal."""
    return as_text(_lines(scenario, inspection(scenario)))


def _lines(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    yield from _read_lines(facts)
    yield f"Edges added: {_tally(facts['added_by_kind'])}"
    for role, rule in (("entries", "entry_rule"), ("targets", "target_rule")):
        title = f"{role.title()} ({len(facts[role]):,}), {facts[rule]}"
        yield from listed(title, [vertex["name"] for vertex in facts[role]])
    yield f"Entries that can reach a target: {facts['entries_reaching']:,}"
    yield f"Attacker's success rate: {fraction(facts['success_rate'])}"
    attack = named_best_attack(scenario, np.zeros(len(scenario.instance.tails)))
    yield f"Best attack: {attack_text(attack, among_checked(scenario.coverage))}"
    if warning := caveat(scenario.coverage):
        yield f"{warning} See Coverage below."
    for title, key in (("Attack graph", "graph"), ("Kernel", "kernel")):
        sizes = "{vertices:,} vertices, {edges:,} edges, {blockable:,} that can be revoked"
        yield f"{title}: {sizes.format(**facts[key])}"
    yield from finding_lines(scenario.findings)
    yield from coverage_lines(scenario.coverage)
    yield ASSUMPTIONS


def _by_count(counts: Mapping[str, int]) -> dict[str, int]:
    """The same counts, with the largest first."""
    return dict(Counter(counts).most_common())


def _what_was_read(
    files: Iterable[tuple[str, str]], types: Mapping[str, int], kinds: Mapping[str, int]
) -> dict[str, Any]:
    return {
        "format_version": 1,
        "files": [{"name": name, "format": form} for name, form in files],
        "objects_by_type": _by_count(types),
        "edges_by_kind": kinds,
    }


def _read_lines(facts: Mapping[str, Any]) -> Iterator[str]:
    yield from listed("Files", ["{name} ({format})".format(**file) for file in facts["files"]])
    yield f"Objects: {_tally(facts['objects_by_type'])}"
    yield f"Edges read: {_tally(facts['edges_by_kind'])}"


def _types(objects: Iterable[DirectoryObject]) -> Counter[str]:
    return Counter(next(iter(known.types), _UNKNOWN) for known in objects)


def _tally(counts: Mapping[str, int]) -> str:
    """The total, followed by the count for each name unless no name is known."""
    total = f"{sum(counts.values()):,}"
    if all(name == _UNKNOWN for name in counts):
        return total
    parts = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{total} ({parts})"
