"""Learning from whole episodes of `ADBlock-v0` on one graph."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium.spaces import flatdim
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl_agents.networks import Actor, Perceptron
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.exploration import Explorer
from adrl_agents.ppo.learner import Learner, Steps, seeded_weights
from adrl_agents.ppo.policy import TrainedPolicy
from adrl_envs import ADBlockVectorEnv

# Exploring grows to its full share over this many updates without a new best defence.
_PATIENCE = 20


class Rollout(NamedTuple):
    """One whole episode from each env, indexed by episode and then by step."""

    observations: NDArray[np.float32]
    actions: Ints
    rewards: Floats
    success_rates: Floats
    learned: int
    """How many of the first episodes PPO learns from. The others are the explorer's."""


class PlainRewardTrainer:
    """Feeds a new learner with episodes from `envs`. Call `collect` and `update` in turn."""

    def __init__(
        self, envs: VectorEnv[Any, Any, Any], config: TrainConfig, device: torch.device
    ) -> None:
        base_env = envs.unwrapped
        assert isinstance(base_env, ADBlockVectorEnv)
        self._envs, self._config, self._length = envs, config, base_env.episode_length
        self._best_rate = math.inf
        self._best_actions: list[int] = []
        self._worst_rate = 0.0
        budget, size = base_env.budget, flatdim(envs.single_observation_space)
        self._explorer = Explorer(self._length, budget)
        self._last_improved = 0
        hidden = config.hidden_sizes
        with seeded_weights(config):
            self.actor = Actor(
                size, hidden, budget, self._length, config.spread_budget, config.step_bias
            )
            critic = Perceptron([size, *hidden, 1])
        self.learner = Learner(self.actor, critic, config, device)

    def collect(self) -> Rollout:
        """Play one episode in each env."""
        seed = self.learner.begin_update()
        observation, _ = self._envs.reset(seed=seed)
        count = self._envs.num_envs
        observations = np.empty((count, self._length + 1, observation.shape[1]), np.float32)
        actions = np.empty((count, self._length), dtype=np.int64)
        rewards = np.empty((count, self._length))
        observations[:, 0] = observation
        replays = math.ceil(self._config.replay_best * count) if self._best_actions else 0
        sampled = learned = count
        if replays:
            # What the explorer finds reaches the policy only through the replays.
            stalled = min(1, (self.learner.updates - self._last_improved) / _PATIENCE)
            share = self._config.explore * stalled
            untried = self._explorer.propose(int(share * (count - replays)), seed)
            learned = count - len(untried)
            sampled = learned - replays
            # PPO's clipped update would soon forget the best episode if it were not replayed.
            actions[sampled:learned] = self._best_actions
            actions[learned:] = untried
        for step in range(self._length):
            actions[:sampled, step] = self.learner.sample(observation)[:sampled]
            observation, rewards[:, step], _, _, infos = self._envs.step(actions[:, step])
            observations[:, step + 1] = observation
        rates = infos["success_rate"]
        self._worst_rate = max(self._worst_rate, float(rates.max()))
        if rates.min() < self._best_rate * (1 - TIE):
            self._last_improved = self.learner.updates
        if rates.min() <= self._best_rate:
            self._best_rate = float(rates.min())
            self._best_actions = actions[rates.argmin()].tolist()
        if self._config.explore and self._config.replay_best:
            self._explorer.see(actions, rates, self._best_rate)
        return Rollout(observations, actions, rewards, rates, learned)

    def update(self, rollout: Rollout) -> dict[str, float]:
        """Learn from a rollout, and return figures for the log."""
        observations, actions, rewards, success_rates, learned = rollout
        observations, rewards = observations[:learned], rewards[:learned]
        figures = {"mean_success_rate": float(success_rates[:learned].mean())}
        if self._config.normalize_returns:
            if self._worst_rate <= self._best_rate * (1 + TIE):
                # All defences have tied so far. Learning from noise would only narrow exploration.
                self.learner.skip_update()
                return figures
            # Returns often differ by only a few hundredths, which the entropy bonus would outweigh.
            rewards = (rewards - rewards.mean(axis=0)) / (rewards.sum(axis=1).std() + 1e-8)
        ended = np.zeros(rewards.shape, dtype=np.bool_)
        ended[:, -1] = True
        steps = Steps(
            observations=np.concatenate(observations[:, :-1]),
            actions=actions[:learned].ravel(),
            rewards=rewards.ravel(),
            next_observations=np.concatenate(observations[:, 1:]),
            terminated=ended.ravel(),
            truncated=np.zeros(ended.size, dtype=np.bool_),
        )
        return figures | self.learner.update(steps)

    def policy(self) -> TrainedPolicy:
        return TrainedPolicy(self.actor)

    def state(self) -> dict[str, Any]:
        """What `restore` needs beside the learner's state."""
        return {
            "seen": [self._best_rate, self._best_actions, self._worst_rate],
            "explorer": self._explorer.state(),
            "last_improved": self._last_improved,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._best_rate, self._best_actions, self._worst_rate = state["seen"]
        if "explorer" in state:  # A checkpoint of version 1 has none.
            self._explorer.restore(state["explorer"])
            self._last_improved = state["last_improved"]
