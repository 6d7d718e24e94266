"""adrl's own PPO trainer as an agent."""

from collections.abc import Callable
from typing import Any

from gymnasium.vector import VectorEnv

from adrl.errors import require_extra
from adrl_agents.ppo.config import SHIPPED, TrainConfig, load_config
from adrl_agents.scoring.metering import MeteredEnv

Wrap = Callable[[VectorEnv[Any, Any, Any]], VectorEnv[Any, Any, Any]]


def ppo(
    env: MeteredEnv,
    steps: int,
    seed: int,
    config: TrainConfig | None = None,
    wrap: Wrap | None = None,
) -> Any:
    """Train PPO without writing a run folder, and return its policy.

    `config` defaults to suite.yaml. If `wrap` is given, PPO trains on `wrap(vector_env)`.
    """
    require_extra("train", "torch", "tianshou")
    from adrl_agents.networks import find_device
    from adrl_agents.ppo.episodes import EpisodeTrainer, episodes_per_update
    from adrl_agents.ppo.learner import torch_threads
    from adrl_agents.ppo.policy import TrainedPolicy

    config = config or load_config(SHIPPED / "suite.yaml")
    config = config.model_copy(update={"seed": seed, "total_steps": steps})
    num_envs = episodes_per_update(config, env.episode_length)
    envs = env.batch(num_envs, dense_reward=config.dense_reward)
    with torch_threads(config.threads):
        trainer = EpisodeTrainer(wrap(envs) if wrap else envs, config, find_device(config.device))
        for _ in range(steps // (num_envs * env.episode_length)):
            trainer.update(trainer.collect())
    return TrainedPolicy(trainer.actor)
