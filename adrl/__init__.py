"""Defend Active Directory by blocking edges. Importing adrl registers its environments."""

import gymnasium

from adrl.errors import InputError
from adrl.game.defense import BlockedEdge, Defense
from adrl.game.instance import Instance
from adrl.loading import load
from adrl.plans.facts import Plan
from adrl.plans.making import plan
from adrl.solvers import solve
from adrl.solvers.curve import budget_curve

__all__ = [
    "BlockedEdge",
    "Defense",
    "InputError",
    "Instance",
    "Plan",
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
