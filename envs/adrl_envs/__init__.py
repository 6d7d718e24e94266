"""The game as Gymnasium sees it. `import adrl` registers the ids for `gym.make`."""

from adrl_envs.adblock.env import ADBlockEnv
from adrl_envs.adblock.infos import SameInfoKeys
from adrl_envs.adblock.observation import ObservationLayout
from adrl_envs.adblock.vector import ADBlockVectorEnv
from adrl_envs.adblock.wrappers import (
    RandomMatrix,
    VectorRandomMatrix,
    VectorZeroMatrix,
    ZeroMatrix,
)
from adrl_envs.dynamic_programs.env import DecompositionEnv
from adrl_envs.dynamic_programs.independent_set import IndependentSet
from adrl_envs.dynamic_programs.rules import Rules
from adrl_envs.families import family
from adrl_envs.sb3 import to_sb3
from adrl_envs.suites.problems import Problem, suite
from adrl_envs.threshold.env import ADThresholdEnv
from adrl_envs.threshold.vector import ADThresholdVectorEnv
from adrl_envs.under_threshold.single import UnderThreshold
from adrl_envs.under_threshold.vector import VectorUnderThreshold

__all__ = [
    "ADBlockEnv",
    "ADBlockVectorEnv",
    "ADThresholdEnv",
    "ADThresholdVectorEnv",
    "DecompositionEnv",
    "IndependentSet",
    "ObservationLayout",
    "Problem",
    "RandomMatrix",
    "Rules",
    "SameInfoKeys",
    "UnderThreshold",
    "VectorRandomMatrix",
    "VectorUnderThreshold",
    "VectorZeroMatrix",
    "ZeroMatrix",
    "family",
    "suite",
    "to_sb3",
]
