"""What to block, and how the attacker fares against it."""

import math
import random
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.errors import whole_number
from adrl.game.attacker import best_attack, entry_rates
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.game.rounding import pivotal_sample

StopReason = Literal["time_limit", "memory_limit", "interrupt"]
Finder = Literal["exact", "policy", "narrowed"]


@dataclass(frozen=True)
class BlockedEdge:
    """One of the user's edges, and the probability of blocking it (1 in a pure defence).

    For Active Directory data the edge is a permission that should be revoked: `source` holds the
    permission `kind` on `target`.
    """

    source: Hashable
    target: Hashable
    kind: str | None
    probability: float
    key: Hashable | None
    """The edge's key in a multigraph, else None."""
    index: int
    """The edge's position in the instance's arrays."""

    def to_dict(self) -> dict[str, Any]:
        fields = ["source", "target", "kind", "probability"]
        if self.key is not None:
            fields.append("key")
        return {name: _plain(getattr(self, name)) for name in fields}


@dataclass(frozen=True, kw_only=True)
class Defense:
    """A defence, scored by the attacker's best response on the user's own graph."""

    method: str
    budget: int
    success_rate: float
    """The chance that the attacker's best attack succeeds against this defence."""
    lower_bound: float
    """No defence of this kind (pure or mixed) within the budget does better by the objective."""
    optimal: bool
    """Whether the objective's value is proven to be the lowest possible."""
    blocked: tuple[BlockedEdge, ...]
    """The edges to block."""
    attack_path: tuple[Hashable, ...]
    """The vertices of the attacker's best path. Empty when no path is left."""
    stopped: StopReason | None = None
    """Why the method ended early, if it did."""
    exposure: float = math.nan
    """The mean, over the entries, of the best success rate from each."""
    objective: str = "worst"
    """What the method minimised: "worst" is `success_rate`, and "exposure" is `exposure`."""
    compiling: bool = False
    """Whether it ran out of time after waiting for code to be compiled, as a first run may."""
    found_by: Finder | None = None
    """Which part of the method `anytime` found it. None for any other method."""

    def sample(self, seed: int | None = None) -> tuple[BlockedEdge, ...]:
        """Draw at most `budget` of the blocked edges, each with its own probability.

        Averaged over many draws, no attack succeeds more often than `success_rate`. The same seed
        always gives the same draw. Leave the seed out when an attacker must not be able to predict
        the draw.
        """
        rng = random.SystemRandom() if seed is None else random.Random(whole_number("seed", seed))
        drawn = pivotal_sample([edge.probability for edge in self.blocked], self.budget, rng)
        return tuple(self.blocked[position] for position in drawn)

    def to_dict(self) -> dict[str, Any]:
        """The defence as plain data, as `adrl solve --json` prints it."""
        return {
            "format_version": 1,
            "method": self.method,
            "budget": self.budget,
            "objective": self.objective,
            "success_rate": self.success_rate,
            "exposure": None if math.isnan(self.exposure) else self.exposure,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "stopped": self.stopped,
            **({"compiling": True} if self.compiling else {}),
            **({"found_by": self.found_by} if self.found_by else {}),
            "attack_path": [_plain(vertex) for vertex in self.attack_path],
            "blocked": [edge.to_dict() for edge in self.blocked],
        }


def score(
    instance: Instance,
    method: str,
    edges: Ints,
    probabilities: Floats | float = 1.0,
    *,
    lower_bound: float = 0.0,
    gap: float = 0.0,
    stopped: StopReason | None = None,
    objective: str = "worst",
    compiling: bool = False,
) -> Defense:
    """Build the `Defense` that blocks `edges`, by playing the attacker's best response to it.

    The defence is marked optimal if the method was not stopped early and the objective's value is
    within `gap` of `lower_bound`.
    """
    blocking = np.zeros(len(instance.tails))
    blocking[edges] = probabilities
    attack = best_attack(instance, blocking)
    exposure = float(entry_rates(instance, blocking).mean())
    value = exposure if objective == "exposure" else attack.success_rate
    bound_met = value <= lower_bound * (1 + 2 * TIE)
    blocked = tuple(
        BlockedEdge(
            source=instance.shown(instance.tails[edge]),
            target=instance.shown(instance.heads[edge]),
            kind=instance.kinds[edge],
            probability=float(blocking[edge]),
            key=None if instance.keys is None else instance.keys[edge],
            index=int(edge),
        )
        for edge in np.flatnonzero(blocking)
    )
    return Defense(
        method=method,
        budget=instance.budget,
        success_rate=attack.success_rate,
        lower_bound=value if bound_met else lower_bound,
        optimal=stopped is None and (bound_met or value <= lower_bound + gap),
        blocked=blocked,
        attack_path=tuple(vertex for vertex in attack.vertices if vertex not in instance.relays),
        stopped=stopped,
        exposure=exposure,
        objective=objective,
        compiling=compiling and stopped == "time_limit",
    )


def _plain(value: object) -> object:
    """Turn a NumPy scalar into a Python one, which JSON can hold."""
    return value.item() if isinstance(value, np.generic) else value
