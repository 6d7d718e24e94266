"""Random search as an agent."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from adrl.arrays import Bools, Floats
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.scoring.metering import MeteredEnv
from adrl_envs import ADBlockVectorEnv

_BATCH_SIZE = 128


def random_search(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Try random defences, and return a policy that plays the best of them.

    Each episode spends the whole budget on edges that are drawn uniformly.
    """
    rng, length = np.random.default_rng(seed), env.episode_length
    best_rate, best_blocks = np.inf, np.zeros(length, dtype=np.bool_)
    for envs in batches(env, steps, _BATCH_SIZE):
        # Each row is a random permutation, so it has `budget` values below the budget.
        permutations = rng.random((envs.num_envs, length)).argsort(axis=1)
        blocks = permutations < env.budget
        rates = play_defences(envs, blocks)
        if rates.min() < best_rate:
            best_rate, best_blocks = rates.min(), blocks[rates.argmin()]
    return FixedPolicy(best_blocks, env.layout.size)


def batches(env: MeteredEnv, steps: int, size: int) -> Iterator[ADBlockVectorEnv]:
    """The vector env for each batch of `size` episodes within `steps`. The last may be smaller."""
    full, rest = divmod(steps // env.episode_length, size)
    if full:
        yield from itertools.repeat(env.batch(size), full)
    if rest:
        yield env.batch(rest)


def play_defences(envs: ADBlockVectorEnv, defences: Bools) -> Floats:
    """Play one episode for each row of `defences`, and return their success rates."""
    envs.reset()
    for actions in defences.T:
        *_, infos = envs.step(actions)
    return np.asarray(infos["success_rate"])
