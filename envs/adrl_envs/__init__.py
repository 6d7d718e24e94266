"""The game as Gymnasium sees it. `import adrl` registers `ADBlock-v0`, so `gym.make` finds it."""

from adrl_envs.adblock.env import ADBlockEnv
from adrl_envs.adblock.observation import ObservationLayout
from adrl_envs.adblock.vector import ADBlockVectorEnv
from adrl_envs.adblock.wrappers import (
    RandomMatrix,
    VectorRandomMatrix,
    VectorZeroMatrix,
    ZeroMatrix,
)
from adrl_envs.general.env import DecompositionEnv
from adrl_envs.general.independent_set import IndependentSet
from adrl_envs.general.rules import Rules
from adrl_envs.suites.problems import Problem, suite

__all__ = [
    "ADBlockEnv",
    "ADBlockVectorEnv",
    "DecompositionEnv",
    "IndependentSet",
    "ObservationLayout",
    "Problem",
    "RandomMatrix",
    "Rules",
    "VectorRandomMatrix",
    "VectorZeroMatrix",
    "ZeroMatrix",
    "suite",
]
