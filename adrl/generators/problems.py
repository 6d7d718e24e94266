"""The problems of the benchmark suite, built from stored tables. A released table never changes."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from adrl.game.instance import Instance
from adrl.generators.domain import all_users
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.generators.presets import series_trial

VERSIONS = (1, 2, 3)

GENERATORS: dict[str, Any] = {
    "protocol": series_trial,
    "layered": layered,
    "vertex-cover": vertex_cover,
    "grid": grid,
    "tangle": tangle,
    "all-users": all_users,
}


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One instance of the suite, with the success rates under no defence and under the best one."""

    name: str
    tier: str
    version: int
    track: str = "single"
    """Whether an agent trains on this very instance ("single") or on others ("unseen")."""
    generator: str
    arguments: dict[str, Any]
    """The keyword arguments from which the generator builds the instance."""
    undefended_success_rate: float
    optimal_success_rate: float
    """The optimum. If the problem is not `proven`, this is the best success rate known."""
    fingerprint: str
    """The digest that the instance had when this version of the suite was released."""
    lower_bound: float | None = None
    """No defence does better than this. It is given only where the optimum is not proven."""
    best_known_defense: tuple[int, ...] = ()
    """Where the optimum is not proven, the indices of the edges that the best defence blocks."""
    seconds: float | None = None
    """The wall time that every agent gets on this problem. None if it is not timed."""

    @property
    def proven(self) -> bool:
        """Whether `optimal_success_rate` is proven to be the optimum."""
        return self.lower_bound is None

    @cached_property
    def instance(self) -> Instance:
        """The instance, which is generated on first use and checked against `fingerprint`."""
        instance: Instance = GENERATORS[self.generator](**self.arguments)
        if fingerprint(instance) != self.fingerprint:
            raise RuntimeError(
                f"The instance generated for {self.name} does not match its stored fingerprint, "
                "so its scores could not be compared with earlier ones."
            )
        return instance


def problems_of(version: int) -> list[Problem]:
    """The problems of one version, on both tracks. Those that it takes over come first."""
    table = json.loads(Path(__file__).with_name(f"suite-v{version}.json").read_bytes())
    older = problems_of(table["extends"]) if "extends" in table else []
    problems = [replace(problem, version=version) for problem in older]
    for row in table["problems"]:
        row["best_known_defense"] = tuple(row.get("best_known_defense", ()))
        problems.append(Problem(version=version, **row))
    return problems


def problems_by_name() -> dict[str, Problem]:
    """Every problem, as the first version that holds it has it. The names are in lower case."""
    problems: dict[str, Problem] = {}
    for version in VERSIONS:
        for problem in problems_of(version):
            problems.setdefault(problem.name, problem)
    return problems


@cache
def problem_names() -> tuple[str, ...]:
    """The name of every problem. It is cached because each load of a file looks here."""
    return tuple(problems_by_name())


def fingerprint(instance: Instance) -> str:
    """A digest of the instance's edges, entries, targets and budget, the same on every machine.

    The names of vertices and the kinds of edges do not affect it.
    """
    digest = hashlib.sha256(f"{len(instance.vertices)} {instance.budget}".encode())
    for numbers in (
        instance.tails,
        instance.heads,
        instance.failure_rates,
        instance.blockable,
        instance.entry_indices,
        instance.target_indices,
    ):
        digest.update(f" {len(numbers)} ".encode() + numbers.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
