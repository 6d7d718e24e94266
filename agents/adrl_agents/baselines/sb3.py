"""Stable-Baselines3's agents as baselines. Each is a `train(env, steps, seed)`.

They do not discount rewards, and the settings in this file size their updates for a short
training. Every other setting is the library's default.
"""

import copy
from typing import Any

from adrl.errors import require_extra
from adrl_agents.scoring.metering import MeteredEnv
from adrl_envs import to_sb3

_ENVS = 32
_PPO = {"n_steps": 64, "batch_size": 512, "n_epochs": 4, "learning_rate": 1e-3}
_DQN = {"train_freq": 4, "batch_size": 128, "learning_rate": 1e-3, "target_update_interval": 1024}


def ppo(env: Any, steps: int, seed: int) -> Any:
    require_extra("sb3", "stable_baselines3")
    from stable_baselines3 import PPO

    return _learn(PPO, env, steps, seed, _PPO["n_steps"], **_PPO)


def maskable_ppo(env: MeteredEnv, steps: int, seed: int) -> Any:
    require_extra("sb3", "sb3_contrib")
    from sb3_contrib import MaskablePPO

    return _learn(MaskablePPO, env, steps, seed, _PPO["n_steps"], **_PPO)


def dqn(env: MeteredEnv, steps: int, seed: int) -> Any:
    require_extra("sb3", "stable_baselines3")
    from stable_baselines3 import DQN

    return _learn(DQN, env, steps, seed, _DQN["train_freq"], buffer_size=max(steps, 1), **_DQN)


def _learn(
    algorithm: Any, env: Any, steps: int, seed: int, rollout_length: float, **settings: Any
) -> Any:
    """Train `algorithm`, which takes `rollout_length` steps in each env between its updates."""
    from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

    if isinstance(env, MeteredEnv):
        # A batch would learn the same, but would round steps_to_optimum up to its size.
        envs: VecEnv = DummyVecEnv([lambda: copy.deepcopy(env)] * _ENVS)
    else:
        envs = to_sb3(env.batch(_ENVS))
    model = algorithm("MlpPolicy", envs, gamma=1.0, seed=seed, device="cpu", **settings)
    # Ask for whole rollouts only: SB3 finishes any that it begins, even past the allowance.
    return model.learn(steps - steps % int(_ENVS * rollout_length))
