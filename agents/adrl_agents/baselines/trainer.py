"""adrl's own PPO trainer as an agent."""

from collections.abc import Callable
from typing import Any

from gymnasium.vector import VectorEnv

from adrl.errors import require_extra
from adrl_agents.ppo.config import SHIPPED, TrainConfig, load_config
from adrl_agents.scoring.metering import MeteredEnv

Wrap = Callable[[VectorEnv[Any, Any, Any]], VectorEnv[Any, Any, Any]]

_FEWEST_UPDATES = 50  # Under a threshold, a short allowance is better spent on smaller batches.


def ppo(
    env: MeteredEnv,
    steps: int,
    seed: int,
    config: TrainConfig | None = None,
    wrap: Wrap | None = None,
) -> Any:
    """Train PPO without writing a run folder, and return its policy.

    `config` defaults to threshold.yaml. If `wrap` is given, PPO trains on `wrap(vector_env)`.
    """
    require_extra("train", "torch", "tianshou")
    from adrl_agents.networks import find_device
    from adrl_agents.ppo.learner import torch_threads
    from adrl_agents.ppo.one_graph import trainer_for

    config = config or load_config(SHIPPED / "threshold.yaml")
    num_envs, batches = batches_for(config, env.episode_length, steps)
    config = config.model_copy(
        update={"seed": seed, "total_steps": batches * num_envs * env.episode_length}
    )
    envs = env.batch(num_envs, dense_reward=config.dense_reward)
    with torch_threads(config.threads):
        trainer = trainer_for(wrap(envs) if wrap else envs, config, find_device(config.device))
        for _ in range(batches):
            trainer.update(trainer.collect())
        return trainer.policy()


def plain_ppo(env: MeteredEnv, steps: int, seed: int) -> Any:
    """PPO on the env's own reward, with suite.yaml."""
    return ppo(env, steps, seed, load_config(SHIPPED / "suite.yaml"))


def batches_for(config: TrainConfig, episode_length: int, steps: int) -> tuple[int, int]:
    """How many episodes a batch holds, and how many batches can train within `steps`."""
    if not config.under_threshold:
        num_envs = config.episodes_per_update(episode_length)
        return num_envs, steps // (num_envs * episode_length)
    episodes = steps // episode_length
    num_envs = min(config.episodes_per_update(episode_length), max(4, episodes // _FEWEST_UPDATES))
    num_envs = max(1, min(num_envs, episodes // 2))
    return num_envs, max(0, episodes // num_envs - 1)  # The final policy takes the last batch.
