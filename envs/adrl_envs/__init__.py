"""The game as Gymnasium sees it. `import adrl` registers `ADBlock-v0`, so `gym.make` finds it."""

from adrl_envs.env import ADBlockEnv
from adrl_envs.vector import ADBlockVectorEnv
from adrl_envs.wrappers import RandomMatrix, VectorRandomMatrix, VectorZeroMatrix, ZeroMatrix

__all__ = [
    "ADBlockEnv",
    "ADBlockVectorEnv",
    "RandomMatrix",
    "VectorRandomMatrix",
    "VectorZeroMatrix",
    "ZeroMatrix",
]
