"""Agents that play under a threshold without PPO's network, to show how much of the gain is its."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adrl.arrays import Bools
from adrl_agents.baselines.climbing import COPIES, MOST_SWAPS
from adrl_agents.baselines.trainer import batches_for, ppo
from adrl_agents.defending.policy import one_rule
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.ppo.config import SHIPPED, load_config
from adrl_agents.ppo.descent import FIRST_LOGIT, Descent, Rows
from adrl_agents.scoring.metering import MeteredEnv
from adrl_envs import VectorUnderThreshold
from adrl_envs.threshold.features import FEATURES


def threshold_logits(env: MeteredEnv, steps: int, seed: int) -> Any:
    """The baseline `ppo` with blind networks, so that it learns only one logit for each step."""
    return ppo(env, steps, seed, load_config(SHIPPED / "threshold.yaml", inputs=()))


def threshold_random(env: MeteredEnv, steps: int, seed: int) -> Any:
    """The baseline `ppo` with no learning: its thresholds, and the policy that it starts from."""
    return _descend(env, steps, seed, lambda bound_gains: FIRST_LOGIT)


def threshold_one_rule(env: MeteredEnv, steps: int, seed: int) -> Any:
    """The baseline `ppo` with the one rule in place of its policy."""
    ((weights, bias),) = one_rule.layers
    weight = weights[FEATURES.index("bound_gain")]
    return _descend(env, steps, seed, lambda bound_gains: weight * bound_gains + bias)


def threshold_hill_climber(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Climb towards the fewest blocks that beat the best defence so far.

    Each round plays eight copies of an episode with a few choices reversed. The copy with the
    fewest blocks replaces it, unless it has more.
    """
    rng, length = np.random.default_rng(seed), env.episode_length
    count = max(1, min(COPIES, steps // length))
    envs = VectorUnderThreshold(env.batch(count))
    blocks, asked, best_blocks = np.zeros((3, length), np.bool_)
    size = np.inf
    for _ in range(steps // (count * length)):
        best_rate = envs.best_success_rate
        wishes = np.array([_changed(blocks, asked, rng) for _ in range(count)])
        played, was_asked = np.zeros((2, count, length), np.bool_)
        envs.reset()
        for step in range(length):
            was_asked[:, step] = envs.action_masks().all(axis=1)
            _, played[:, step], _, _, infos = envs.step(wishes[:, step])
        sizes = played.sum(axis=1)
        chosen = sizes.argmin()
        if envs.best_success_rate < best_rate:
            chosen = np.where(infos["within_budget"], infos["success_rate"], np.inf).argmin()
            blocks = best_blocks = played[chosen]
            asked, size = was_asked[chosen], np.inf  # The threshold falls, so sizes start again.
        elif sizes[chosen] <= size:
            blocks, asked, size = played[chosen], was_asked[chosen], sizes[chosen]
    return FixedPolicy(best_blocks, env.layout.size)


def _changed(blocks: Bools, asked: Bools, rng: np.random.Generator) -> Bools:
    """A copy that keeps a few of the blocked edges, and blocks a few that were kept by choice."""
    copy = blocks.copy()
    for steps in (np.flatnonzero(blocks), np.flatnonzero(asked & ~blocks)):
        reversed_steps = rng.permutation(steps)[: rng.integers(MOST_SWAPS + 1)]
        copy[reversed_steps] = ~blocks[reversed_steps]
    return copy


def _descend(env: MeteredEnv, steps: int, seed: int, rule: Callable[[Rows], Any]) -> FixedPolicy:
    """Play PPO's batches with a `rule` from `bound_gain` to logit. Return the best defence seen."""
    config = load_config(SHIPPED / "threshold.yaml")
    num_envs, batches = batches_for(config, env.episode_length, steps)
    descent, rng = Descent(env.batch(num_envs)), np.random.default_rng(seed)
    place = descent.envs.layout.slices["bound_gain"].start
    for _ in range(batches):
        # With nothing to learn there is nothing to settle, so the progress stays at 0.
        descent.play(lambda rows, step: rule(rows[:, place]), 0, rng)
    return descent.best_policy()
