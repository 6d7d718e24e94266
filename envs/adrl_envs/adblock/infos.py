"""A wrapper for recorders, such as Minari's, that need the same info keys at every step."""

from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from adrl_envs.adblock.env import Observation, env_inside

# Not 0, which would claim that no attack is left, nor NaN, which trainers and checkers refuse.
_UNTIL_THE_LAST_STEP = {"success_rate": 1.0}


class SameInfoKeys(gym.Wrapper[Observation, Any, Observation, Any], RecordConstructorArgs):
    """Give `info["success_rate"]` at every reset and step. It is 1 until the last step."""

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        env_inside(env, self, "ADThreshold-v0 needs no wrapper.")
        RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, _UNTIL_THE_LAST_STEP | info

    def step(self, action: Any) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, _UNTIL_THE_LAST_STEP | info
