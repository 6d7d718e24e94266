"""Random search as an agent."""

from typing import Any

import numpy as np

from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.scoring.metering import MeteredEnv

_BATCH_SIZE = 128


def random_search(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Try random defences, and return a policy that plays the best of them.

    Each episode spends the whole budget on edges that are drawn uniformly.
    """
    rng, length = np.random.default_rng(seed), env.episode_length
    best_rate, best_blocks = np.inf, np.zeros(length, dtype=np.bool_)
    episodes_left = steps // length
    envs = None
    while episodes_left > 0:
        count = min(episodes_left, _BATCH_SIZE)
        if envs is None or envs.num_envs != count:
            envs = env.batch(count)
        envs.reset()
        # Each row is a random permutation, so it has `budget` values below the budget.
        permutations = rng.random((count, length)).argsort(axis=1)
        blocks = permutations < env.budget
        for actions in blocks.T:
            *_, infos = envs.step(actions)
        rates = infos["success_rate"]
        if rates.min() < best_rate:
            best_rate, best_blocks = rates.min(), blocks[rates.argmin()]
        episodes_left -= count
    return FixedPolicy(best_blocks, env.layout.size)
