"""Playing batches of episodes under a threshold that falls as better defences are found.

Nothing here learns, so PPO and the baselines that it is compared with all play this way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE
from adrl_agents.fixed_policy import FixedPolicy
from adrl_envs import ADBlockVectorEnv, VectorUnderThreshold

Rows = NDArray[np.float32]
Logits = Callable[[Rows, int], Any]
"""The logit of blocking, for each of some observations that are all at the given step."""

FIRST_LOGIT = -1.0
"""Where an untrained policy starts. Most edges are better kept."""
SETTLING = 0.1
"""The share of a run, at its end, in which the policy practises the best defence's threshold."""

# The first batches spread their thresholds widely, since nothing yet says what the budget can buy.
_PROBING_BATCHES = 3
_PROBED_LENGTHS = 0.003, 1.5
# Later, half of a batch aims past the best defence and a quarter aims short of it, by up to these
# shares of the gain so far. At one threshold alone, too many defences have the same size.
_AHEAD, _BEHIND = 0.2, 0.1
_MARGIN = 10 * TIE  # A defence meets a threshold that is this much easier than its own rate.
_SMALLEST_RATE = 1e-300


class Choices(NamedTuple):
    """The steps that allowed both actions. Each episode's are consecutive and in order."""

    observations: Rows
    steps: Ints
    episodes: Ints
    actions: Ints
    prices: Floats
    """How much each choice raised the lower bound on its episode's blocks."""


class Batch(NamedTuple):
    """One whole episode from each env."""

    choices: Choices
    blocks: Bools
    """Whether each step blocked its edge, indexed by episode and then by step."""
    success_rates: Floats
    """It is infinite for an episode that went over the budget."""


class Descent:
    """Chooses the thresholds of each batch, plays it, and keeps the best defence in budget."""

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        assert isinstance(envs.unwrapped, ADBlockVectorEnv)
        self.envs = VectorUnderThreshold(envs)
        self.episode_length = envs.unwrapped.episode_length
        self.plain_layout = envs.unwrapped.layout
        self._undefended_length = _length_of(self.envs.best_success_rate)
        self._best_length = self._undefended_length
        self._best_blocks = np.zeros(self.episode_length, np.bool_)
        self._batches = 0

    def play(
        self, logits: Logits, progress: float, rng: np.random.Generator, replays: int = 0
    ) -> Batch:
        """Sample a batch, when `progress` of the run is done.

        While the run is settling, the first `replays` episodes repeat the best defence.
        """
        is_settling = progress >= 1 - SETTLING
        noise = rng.logistic(size=(self.episode_length, self.envs.num_envs))
        if is_settling:
            noise[:, :replays] = np.where(self._best_blocks, -np.inf, np.inf)[:, None]
        batch = self._play(logits, self._aims(is_settling, rng), noise)
        self._batches += 1
        best = int(batch.success_rates.argmin())
        if (length := _length_of(batch.success_rates[best])) > self._best_length + TIE:
            self._best_length, self._best_blocks = length, batch.blocks[best]
        return batch

    def best_policy(self) -> FixedPolicy:
        """A policy for the plain env that plays the best defence seen."""
        return FixedPolicy(self._best_blocks, self.plain_layout.size)

    def final_policy(self, logits: Logits) -> FixedPolicy:
        """The likeliest actions, under the hardest threshold at which they fit the budget.

        Nothing in an episode is random, so those actions are a policy for the plain env. Finding
        the threshold takes one batch. Before the first batch of training, nothing is blocked.
        """
        if not self._batches:
            return self.best_policy()
        count, gain = self.envs.num_envs, self._best_length - self._undefended_length
        lengths = self._best_length - _MARGIN - gain * np.linspace(0, 1, count) ** 2
        batch = self._play(logits, lengths, np.zeros((self.episode_length, count)))
        best = int(batch.success_rates.argmin())
        blocks = batch.blocks[best] & np.isfinite(batch.success_rates[best])
        return FixedPolicy(blocks, self.plain_layout.size)

    def state(self) -> list[Any]:
        return [self._best_length, self._best_blocks.tolist(), self._batches]

    def restore(self, state: list[Any]) -> None:
        self._best_length, blocks, self._batches = state
        self._best_blocks = np.array(blocks)

    def _aims(self, is_settling: bool, rng: np.random.Generator) -> Floats:
        """Each episode's threshold, as a length."""
        count, gain = self.envs.num_envs, self._best_length - self._undefended_length
        lengths = np.full(count, self._best_length)
        if self._batches < _PROBING_BATCHES:
            lengths += np.geomspace(*_PROBED_LENGTHS, count) / 4**self._batches
        elif is_settling:
            lengths -= _MARGIN
        else:
            lengths[count // 2 :] += gain * _AHEAD * rng.random()
            lengths[: count // 4] -= gain * _BEHIND * rng.random()
        return lengths

    def _play(self, logits: Logits, lengths: Floats, noise: Floats) -> Batch:
        """Play a batch in which an edge is blocked if its logit exceeds the step's `noise`."""
        envs, lowest = self.envs, self.envs.lowest_threshold
        # If an attack is certain and unblockable, no threshold can be met, and none is asked for.
        thresholds = np.clip(np.exp(-lengths), lowest, 1) if lowest <= 1 else None
        observations, infos = envs.reset(seed=self._batches, options={"threshold": thresholds})
        blocks = np.zeros(noise.shape, np.bool_)
        asked, bounds = np.zeros_like(blocks), np.empty((len(noise) + 1, envs.num_envs))
        rows = [observations[:0]]
        for step in range(self.episode_length):
            bounds[step] = infos["lower_bound"]
            asked[step] = infos["action_mask"].all(axis=1)
            if (episodes := asked[step].nonzero()[0]).size:
                rows.append(observations[episodes])
                blocks[step, episodes] = logits(rows[-1], step) > noise[step, episodes]
            observations, rewards, _, _, infos = envs.step(blocks[step])
            blocks[step] = rewards
        bounds[-1] = infos["lower_bound"]
        steps, episodes = asked.nonzero()
        order = np.argsort(episodes, kind="stable")
        choices = Choices(
            observations=np.concatenate(rows)[order],
            steps=steps[order],
            episodes=episodes[order],
            actions=blocks.T[asked.T].astype(np.int64),
            prices=np.diff(bounds, axis=0).T[asked.T],
        )
        rates = np.where(infos["within_budget"], infos["success_rate"], np.inf)
        return Batch(choices, blocks.T, rates)


def _length_of(success_rate: float) -> float:
    return float(-np.log(max(success_rate, _SMALLEST_RATE)))
