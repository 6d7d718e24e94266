"""The benchmark suite: instances whose optimum is proven. A released version never changes."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any

from adrl.errors import InputError, suggestion
from adrl.game.instance import Instance
from adrl.generators.hard import layered, vertex_cover
from adrl.generators.presets import family_trial

TIERS = ("easy", "medium", "hard")
NEWEST_VERSION = 1

_GENERATORS: dict[str, Any] = {
    "protocol": family_trial,
    "layered": layered,
    "vertex-cover": vertex_cover,
}


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One instance of the suite, with the success rates under no defence and under the best one."""

    name: str
    tier: str
    version: int
    generator: str
    arguments: dict[str, Any]
    """The keyword arguments from which the generator builds the instance."""
    undefended_success_rate: float
    optimal_success_rate: float
    fingerprint: str
    """The digest that the instance had when this version of the suite was released."""

    @cached_property
    def instance(self) -> Instance:
        """The instance, which is generated on first use and checked against `fingerprint`."""
        instance: Instance = _GENERATORS[self.generator](**self.arguments)
        if fingerprint(instance) != self.fingerprint:
            raise RuntimeError(
                f"The instance generated for {self.name} does not match its stored fingerprint, "
                "so its scores could not be compared with earlier ones."
            )
        return instance


def suite(tier: str | None = None, version: int = 1) -> list[Problem]:
    """The problems of one tier (easy, medium or hard), or of all three if `tier` is None."""
    if tier is not None and tier not in TIERS:
        raise InputError(f"There is no tier {tier!r}; {suggestion(tier, TIERS)}")
    if version not in range(1, NEWEST_VERSION + 1):
        raise InputError(f"There is no suite version {version!r}. The newest is {NEWEST_VERSION}.")
    table = json.loads(files(__package__).joinpath(f"suite-v{version:.0f}.json").read_bytes())
    rows = table["problems"]
    if tier is not None:
        rows = [row for row in rows if row["tier"] == tier]
    return [Problem(version=int(version), **row) for row in rows]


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
