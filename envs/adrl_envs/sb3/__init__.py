"""Our native vector envs for Stable-Baselines3, which is loaded only when one is asked for."""

from typing import TYPE_CHECKING, Any

from gymnasium.vector import VectorEnv

from adrl.errors import require_extra

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def to_sb3(envs: VectorEnv[Any, Any, Any]) -> "VecEnv":
    """A native vector env as a `VecEnv`, for Stable-Baselines3 and for MaskablePPO.

    It plays as a `DummyVecEnv` of single envs with the same seed would. `envs` may be wrapped, and
    may have any `autoreset_mode`.

    >>> import gymnasium as gym
    >>> from adrl_envs import to_sb3
    >>> from stable_baselines3 import PPO
    >>> envs = to_sb3(gym.make_vec("adrl:ADBlock-v0", num_envs=8, graph="figure-1"))
    >>> PPO("MlpPolicy", envs, n_steps=8).learn(64).num_timesteps
    64
    """
    require_extra("sb3", "stable_baselines3")
    from adrl_envs.sb3.vec_env import BatchVecEnv

    return BatchVecEnv(envs)
