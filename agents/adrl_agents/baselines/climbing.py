"""Local search as an agent: a hill climber and simulated annealing.

Both hold one defence that spends the whole budget, and change it by swaps. A swap keeps one
blocked edge and blocks one kept edge. They learn a defence's success rate only by playing it.
"""

from typing import Any

import numpy as np

from adrl.arrays import Bools
from adrl.game.paths import TIE
from adrl_agents.baselines.sampling import batches, play_defences
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.scoring.metering import MeteredEnv

COPIES = 8
MOST_SWAPS = 3
_FIRST_TEMPERATURE = 0.02
"""As a share of the mean rise in success rate, so that it suits graphs of every scale."""


def hill_climber(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Climb from a random defence, and return a policy that plays the best defence found.

    Each round plays eight copies of the defence with a few swaps each. The best copy replaces the
    defence unless it is worse. Accepting ties matters, since most swaps miss the best attack.
    """
    rng = np.random.default_rng(seed)
    blocks, rate = _random_defence(env, rng), np.inf
    for envs in batches(env, steps, COPIES):
        copies = np.array([_swapped(blocks, rng) for _ in range(envs.num_envs)])
        rates = play_defences(envs, copies)
        if rates.min() <= rate * (1 + TIE):
            blocks, rate = copies[rates.argmin()], rates.min()
    return FixedPolicy(blocks, env.layout.size)


def annealing(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Anneal from a random defence, and return a policy that plays the best defence found.

    Each episode plays the defence with a few swaps. A worse result is accepted with probability
    `exp(-rise / temperature)`, and the temperature falls linearly to zero over the allowed steps.
    """
    rng = np.random.default_rng(seed)
    blocks, rate = _random_defence(env, rng), np.inf
    best_blocks, best_rate = blocks, rate
    total_rise, rises = 0.0, 0
    episodes, envs = steps // env.episode_length, env.batch(1)
    for episode in range(episodes):
        tried = _swapped(blocks, rng)
        (tried_rate,) = play_defences(envs, tried[None])
        if tried_rate > rate * (1 + TIE):
            rise = tried_rate - rate
            total_rise, rises = total_rise + rise, rises + 1
            temperature = _FIRST_TEMPERATURE * (1 - episode / episodes) * total_rise / rises
            if rng.random() >= np.exp(-rise / temperature):
                continue
        blocks, rate = tried, tried_rate
        if rate < best_rate:
            best_blocks, best_rate = blocks, rate
    return FixedPolicy(best_blocks, env.layout.size)


def _random_defence(env: MeteredEnv, rng: np.random.Generator) -> Bools:
    """A flag for each decision, with as many of them set as the budget allows."""
    return rng.permutation(env.episode_length) < env.budget


def _swapped(blocks: Bools, rng: np.random.Generator) -> Bools:
    """A copy of the defence with a few random swaps, or with none if none is possible."""
    blocked, kept = np.flatnonzero(blocks), np.flatnonzero(~blocks)
    swaps = min(int(rng.integers(1, MOST_SWAPS + 1)), len(blocked), len(kept))
    copy = blocks.copy()
    copy[rng.choice(blocked, swaps, replace=False)] = False
    copy[rng.choice(kept, swaps, replace=False)] = True
    return copy
