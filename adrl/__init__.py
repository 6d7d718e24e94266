"""Defend Active Directory by blocking edges. Importing adrl registers its environments."""

from adrl import startup as startup  # First, since the imports below take a second.

# isort: split
from typing import TYPE_CHECKING

import gymnasium

from adrl.errors import InputError
from adrl.game.defense import BlockedEdge, Defense
from adrl.game.instance import Instance
from adrl.loading import load
from adrl.solvers import solve
from adrl.solvers.curve import budget_curve

if TYPE_CHECKING:
    from adrl.plans.making import plan
else:

    def __getattr__(name: str) -> object:
        """Plans need all that adrl knows of directories, so they load on first use."""
        if name != "plan":
            raise AttributeError(f"module 'adrl' has no attribute {name!r}")
        from adrl.plans.making import plan

        return plan


__all__ = [
    "BlockedEdge",
    "Defense",
    "InputError",
    "Instance",
    "budget_curve",
    "load",
    "plan",
    "solve",
]

gymnasium.register(
    "ADBlock-v0",
    entry_point="adrl_envs.env:ADBlockEnv",
    vector_entry_point="adrl_envs.vector:ADBlockVectorEnv",
)
gymnasium.register(
    "ADThreshold-v0",
    entry_point="adrl_envs:ADThresholdEnv",
    vector_entry_point="adrl_envs:ADThresholdVectorEnv",
)
