"""The game as Gymnasium sees it. `import adrl` registers `ADBlock-v0`, so `gym.make` finds it."""

from adrl_envs.env import ADBlockEnv
from adrl_envs.general import DecompositionEnv, Rules
from adrl_envs.independent_set import IndependentSet
from adrl_envs.suites import Problem, suite
from adrl_envs.vector import ADBlockVectorEnv
from adrl_envs.wrappers import RandomMatrix, VectorRandomMatrix, VectorZeroMatrix, ZeroMatrix

__all__ = [
    "ADBlockEnv",
    "ADBlockVectorEnv",
    "DecompositionEnv",
    "IndependentSet",
    "Problem",
    "RandomMatrix",
    "Rules",
    "VectorRandomMatrix",
    "VectorZeroMatrix",
    "ZeroMatrix",
    "suite",
]
