"""The baselines for unseen graphs. Each is a `train(env, steps, seed)` on `ADThreshold-v0`."""

from typing import Any

import numpy as np

from adrl.errors import require_extra
from adrl_agents.defending import policy
from adrl_agents.ppo.config import SHIPPED, TrainConfig, load_config
from adrl_agents.scoring.unseen_env import MeteredThresholdEnv
from adrl_envs.actions import KEEP


def one_rule(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Return the one rule, which needs no training."""
    return policy.one_rule


def shipped(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Return the policy that ships with adrl, which was trained beforehand."""
    return policy.read_policy(policy.SHIPPED_RUN)


def always_keep(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Return a policy that leaves every block to the env's rule."""
    return lambda observation: KEEP


def coin_toss(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Return a policy that blocks half the edges that it is asked about."""
    rng = np.random.default_rng(seed)
    return lambda observation: int(rng.integers(2))


def ppo(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Train as general.yaml does, but on the track's graphs and for its steps."""
    return _trained(load_config(SHIPPED / "general.yaml"), env, steps, seed)


def graph_network(env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    """Train as graph-network.yaml does. Its steps are costly, so it takes no more than those."""
    config = load_config(SHIPPED / "graph-network.yaml")
    return _trained(config, env, min(steps, config.total_steps), seed)


def _trained(config: TrainConfig, env: MeteredThresholdEnv, steps: int, seed: int) -> Any:
    require_extra("train", "torch", "tianshou")
    from adrl_agents.networks import find_device
    from adrl_agents.ppo.across_graphs import AcrossGraphsTrainer, envs_per_update, observation_of
    from adrl_agents.ppo.learner import torch_threads

    config = config.model_copy(update={"seed": seed, "total_steps": steps})
    envs = env.batch(envs_per_update(config), observation=observation_of(config))
    with torch_threads(config.threads):
        trainer = AcrossGraphsTrainer(envs, config, find_device(config.device))
        for _ in range(steps // trainer.steps_per_update):
            trainer.train_once()
    return trainer.policy()
