"""The paper's ablations: hide all the matrices, and leave the budget and the step as they are."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper

from adrl.errors import InputError
from adrl_envs.adblock.env import Observation, env_inside
from adrl_envs.adblock.vector import ADBlockVectorEnv


class _Cover:
    """Overwrites the matrices of one observation, or of a batch of them."""

    def __init__(self, matrices: slice, is_noise: bool) -> None:
        self._matrices = matrices
        self._is_noise = is_noise
        self._rng = np.random.default_rng()

    def seed(self, seed: Any) -> None:
        seeds = [int(each) for each in np.ravel(np.array(seed, object)) if each is not None]
        if seeds:
            # Use a separate stream, so that a policy with the same seed draws different numbers.
            self._rng = np.random.default_rng(seeds).spawn(1)[0]

    def over(self, observations: Observation) -> Observation:
        covered = observations.copy()
        matrices = covered[..., self._matrices]
        matrices[...] = self._rng.random(matrices.shape, np.float32) if self._is_noise else 0
        return covered


class _Ablation(gym.ObservationWrapper[Observation, Any, Observation], RecordConstructorArgs):
    _is_noise: bool

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        inside = env_inside(env, self, "For a batch, use VectorZeroMatrix or VectorRandomMatrix.")
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._cover = _Cover(inside.layout.matrices, self._is_noise)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._cover.seed(seed)
        return self.observation(observation), info

    def observation(self, observation: Observation) -> Observation:
        return self._cover.over(observation)


class ZeroMatrix(_Ablation):
    """Replace all the matrices with zeros."""

    _is_noise = False


class RandomMatrix(_Ablation):
    """Replace all the matrices with new draws from U(0, 1), which `reset(seed=...)` seeds."""

    _is_noise = True


class _VectorAblation(VectorWrapper):
    """Built on `VectorWrapper`, since `VectorObservationWrapper` refuses same-step autoresets."""

    _is_noise: bool

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env.unwrapped, ADBlockVectorEnv):
            raise InputError(
                f"{type(self).__name__} wraps the native vector env of ADBlock-v0, not {env}. "
                "For single envs, use ZeroMatrix or RandomMatrix."
            )
        super().__init__(env)
        self._cover = _Cover(env.unwrapped.layout.matrices, self._is_noise)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self._cover.seed(seed)
        return self._cover.over(observations), infos

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        if "final_obs" in infos:
            finals, ended = infos["final_obs"].copy(), np.flatnonzero(infos["_final_obs"])
            covered = self._cover.over(np.stack(finals[ended]))
            for episode, final in zip(ended, covered, strict=True):
                finals[episode] = final
            infos = infos | {"final_obs": finals}
        return self._cover.over(observations), rewards, terminated, truncated, infos


class VectorZeroMatrix(_VectorAblation):
    """`ZeroMatrix` for the vector env, under any autoreset mode."""

    _is_noise = False


class VectorRandomMatrix(_VectorAblation):
    """`RandomMatrix` for the vector env, under any autoreset mode. All share one generator."""

    _is_noise = True
