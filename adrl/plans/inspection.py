"""What was read, and the game that was made of it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from adrl.directory.scenario import Scenario
from adrl.plans.sentences import ASSUMPTIONS
from adrl.plans.steps import Reach, as_data, best_route, named
from adrl.plans.terminal import as_text, listed, path_text
from adrl.reductions.kernel import kernel
from adrl.reductions.preprocess import preprocess
from adrl.reports.defense import fraction

_UNKNOWN = "unknown"


def inspection(scenario: Scenario) -> dict[str, Any]:
    instance = scenario.instance
    nothing = np.zeros(len(instance.tails))
    route = best_route(scenario, nothing)
    core = kernel(preprocess(instance))
    types = Counter(next(iter(known.types), _UNKNOWN) for known in scenario.objects.values())
    kinds = scenario.edges_by_kind or Counter(kind or _UNKNOWN for kind in instance.kinds)
    return {
        "format_version": 1,
        "files": [{"name": name, "format": form} for name, form in scenario.files],
        "objects_by_type": _by_count(types or {_UNKNOWN: len(instance.vertices)}),
        "edges_by_kind": _by_count(kinds),
        "added_by_kind": _by_count(scenario.added_by_kind),
        "graph": {
            "vertices": len(instance.vertices),
            "edges": len(instance.tails),
            "blockable": int(instance.blockable.sum()),
        },
        "kernel": {
            "vertices": core.size,
            "edges": len(core.tails),
            "blockable": int(core.blockable.sum()),
        },
        "entry_rule": scenario.entry_rule,
        "entries": [as_data(named(scenario, vertex)) for vertex in instance.entries],
        "target_rule": scenario.target_rule,
        "targets": [as_data(named(scenario, vertex)) for vertex in instance.targets],
        "entries_reaching": Reach(instance).count(nothing),
        "success_rate": route.success_rate if route else 0.0,
        "best_attack": as_data(route),
        "findings": list(scenario.findings),
        "warnings": list(scenario.warnings),
        "assumptions": ASSUMPTIONS,
    }


def describe_inspection(scenario: Scenario) -> str:
    return as_text(_lines(scenario, inspection(scenario)))


def _lines(scenario: Scenario, facts: dict[str, Any]) -> Iterator[str]:
    yield from listed("Files", [f"{name} ({form})" for name, form in scenario.files])
    yield f"Objects: {_tally(facts['objects_by_type'])}"
    yield f"Edges read: {_tally(facts['edges_by_kind'])}"
    yield f"Edges added: {_tally(facts['added_by_kind'])}"
    for role, rule in (("entries", "entry_rule"), ("targets", "target_rule")):
        title = f"{role.title()} ({len(facts[role]):,}), {facts[rule]}"
        yield from listed(title, [vertex["name"] for vertex in facts[role]])
    yield f"Entries that can reach a target: {facts['entries_reaching']:,}"
    yield f"Attacker's success rate: {fraction(facts['success_rate'])}"
    yield f"Best attack: {path_text(best_route(scenario, np.zeros(facts['graph']['edges'])))}"
    for title, key in (("Attack graph", "graph"), ("Kernel", "kernel")):
        sizes = "{vertices:,} vertices, {edges:,} edges, {blockable:,} that can be revoked"
        yield f"{title}: {sizes.format(**facts[key])}"
    yield from listed("Findings", scenario.findings)
    yield ASSUMPTIONS


def _by_count(counts: Mapping[str, int]) -> dict[str, int]:
    return dict(Counter(counts).most_common())


def _tally(counts: dict[str, int]) -> str:
    parts = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{sum(counts.values()):,}" + f" ({parts})" * bool(counts.keys() - {_UNKNOWN})
