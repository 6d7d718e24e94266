"""What `adrl inspect` shows: the data that was read, and the instance that was built from it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from adrl.directory.build.scenario import Scenario
from adrl.plans.contents import UNKNOWN, tally
from adrl.plans.coverage import among_checked, caveat, coverage_lines, coverage_to_dict
from adrl.plans.sentences import ASSUMPTIONS
from adrl.plans.steps import ReachCounter, as_data, named_best_attack, named_object
from adrl.plans.terminal import as_text, attack_text, listed
from adrl.reductions.kernel import kernel
from adrl.reductions.preprocess import preprocess
from adrl.reports.defense import fraction


def inspection(scenario: Scenario) -> dict[str, Any]:
    """The facts about a scenario as plain data, as `adrl inspect --json` prints them."""
    instance = scenario.instance
    no_blocking = np.zeros(len(instance.tails))
    attack = named_best_attack(scenario, no_blocking)
    reduced = kernel(preprocess(instance))
    types = Counter(next(iter(known.types), UNKNOWN) for known in scenario.objects.values())
    kinds = scenario.edges_by_kind or Counter(kind or UNKNOWN for kind in instance.kinds)
    return {
        "format_version": 1,
        "files": [{"name": name, "format": form} for name, form in scenario.files],
        "objects_by_type": _by_count(types or {UNKNOWN: len(instance.vertices)}),
        "edges_by_kind": _by_count(kinds),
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
        "entries_reaching": ReachCounter(instance).count(no_blocking),
        "success_rate": attack.success_rate if attack else 0.0,
        "best_attack": as_data(attack),
        "coverage": coverage_to_dict(scenario.coverage),
        "findings": list(scenario.findings),
        "warnings": list(scenario.warnings),
        "assumptions": ASSUMPTIONS,
    }


def describe_inspection(scenario: Scenario) -> str:
    """The facts about a scenario as text for the terminal."""
    return as_text(_lines(scenario, inspection(scenario)))


def _lines(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    yield from listed("Files", [f"{name} ({form})" for name, form in scenario.files])
    yield f"Objects: {tally(facts['objects_by_type'])}"
    yield f"Edges read: {tally(facts['edges_by_kind'])}"
    yield f"Edges added: {tally(facts['added_by_kind'])}"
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
    yield from listed("Findings", scenario.findings)
    yield from coverage_lines(scenario.coverage)
    yield ASSUMPTIONS


def _by_count(counts: Mapping[str, int]) -> dict[str, int]:
    """The same counts, with the largest first."""
    return dict(Counter(counts).most_common())
