"""Tianshou's PPO, fed whole episodes from the vector environment.

Tianshou's own collector is not used, because its bookkeeping takes far longer than a step does.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium.spaces import flatdim
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray
from tianshou.algorithm import PPO, algorithm_base
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import ReplayBuffer
from tianshou.utils.torch_utils import policy_within_training_step

from adrl.arrays import Floats, Ints
from adrl.game.paths import TIE
from adrl_agents.networks import Actor, Choice, Perceptron
from adrl_agents.ppo.config import TrainConfig
from adrl_envs import ADBlockVectorEnv


class Rollout(NamedTuple):
    """One whole episode from each env, indexed by episode and then by step."""

    observations: NDArray[np.float32]
    actions: Ints
    rewards: Floats
    success_rates: Floats


def episodes_per_update(config: TrainConfig, episode_length: int) -> int:
    """How many episodes are collected for one update. The vector env has one env for each."""
    return max(2, config.steps_per_update // episode_length)


class _FusedAdam(AdamOptimizerFactory):  # type: ignore[misc]
    """Adam that updates all parameters in one kernel call.

    The networks are so small that making a call costs more than its arithmetic.
    """

    def _create_optimizer_for_params(self, params: Any) -> torch.optim.Optimizer:
        parameters = list(params)
        return torch.optim.Adam(parameters, lr=self.lr, fused=not parameters[0].is_meta)


class _TianshouPolicy(DiscreteActorPolicy):  # type: ignore[misc]
    """Tianshou's policy, changed to skip the seconds of compiling at the start of each process."""

    @staticmethod
    def _compile() -> None:
        """Compile nothing ahead, and cache on disk the one compiled loop that PPO uses."""
        # Another version of Tianshou may lack `_gae`, and there may be no folder to cache it in.
        with suppress(AttributeError, RuntimeError):
            algorithm_base._gae.enable_caching()


class Learner:
    """An actor and a critic that PPO trains. Call `collect` and `update` in turn."""

    def __init__(
        self, envs: VectorEnv[Any, Any, Any], config: TrainConfig, device: torch.device
    ) -> None:
        base_env = envs.unwrapped
        assert isinstance(base_env, ADBlockVectorEnv)
        self._envs, self._config, self._length = envs, config, base_env.episode_length
        self.updates = 0
        self._best_rate = math.inf
        self._best_actions: list[int] = []
        self._worst_rate = 0.0
        self._seed()
        torch.set_num_threads(config.threads)
        budget, size = base_env.instance.budget, flatdim(envs.single_observation_space)
        actor = Actor(
            size, config.hidden_sizes, budget, self._length, config.spread_budget, config.step_bias
        )
        self.actor = actor.to(device)
        self.algorithm = PPO(
            policy=_TianshouPolicy(
                actor=self.actor, dist_fn=Choice, action_space=envs.single_action_space
            ),
            critic=Perceptron([size, *config.hidden_sizes, 1]).to(device),
            optim=_FusedAdam(lr=config.learning_rate),
            gamma=config.discount,
            gae_lambda=config.gae_lambda,
            ent_coef=config.entropy_weight,
            max_batchsize=config.steps_per_update,
        )

    def collect(self) -> Rollout:
        """Play one episode in each env."""
        observation, _ = self._envs.reset(seed=self._seed())
        count = self._envs.num_envs
        observations = np.empty((count, self._length + 1, observation.shape[1]), np.float32)
        actions = np.empty((count, self._length), dtype=np.int64)
        rewards = np.empty((count, self._length))
        observations[:, 0] = observation
        replays = math.ceil(self._config.replay_best * count) if self._best_actions else 0
        for step in range(self._length):
            with torch.no_grad():
                block_probability = Choice(self.actor(observation)[0]).probs[:, 1]
                actions[:, step] = torch.bernoulli(block_probability).cpu().numpy()
            # The last envs replay the best episode, which PPO's clipped update would soon forget.
            if replays:
                actions[-replays:, step] = self._best_actions[step]
            observation, rewards[:, step], _, _, infos = self._envs.step(actions[:, step])
            observations[:, step + 1] = observation
        rates = infos["success_rate"]
        self._worst_rate = max(self._worst_rate, float(rates.max()))
        if rates.min() <= self._best_rate:
            self._best_rate = float(rates.min())
            self._best_actions = actions[rates.argmin()].tolist()
        return Rollout(observations, actions, rewards, rates)

    def update(self, rollout: Rollout) -> dict[str, float]:
        """Learn from a rollout, and return figures for the log."""
        self.updates += 1
        rewards = rollout.rewards
        if self._config.normalize_returns:
            if self._worst_rate <= self._best_rate * (1 + TIE):
                # All defences have tied so far. Learning from noise would only narrow exploration.
                return {}
            # Returns often differ by only a few hundredths, which the entropy bonus would outweigh.
            rewards = (rewards - rewards.mean(axis=0)) / (rewards.sum(axis=1).std() + 1e-8)
        ended = np.zeros(rewards.shape, dtype=np.bool_)
        ended[:, -1] = True
        buffer = ReplayBuffer.from_data(
            obs=np.concatenate(rollout.observations[:, :-1]),
            act=rollout.actions.ravel(),
            rew=rewards.ravel(),
            terminated=ended.ravel(),
            truncated=np.zeros(ended.size, dtype=np.bool_),
            done=ended.ravel(),
            obs_next=np.concatenate(rollout.observations[:, 1:]),
        )
        with policy_within_training_step(self.algorithm.policy):
            stats = self.algorithm.update(buffer, self._config.batch_size, self._config.repeats)
        return {
            "actor_loss": stats.actor_loss.mean,
            "critic_loss": stats.vf_loss.mean,
            "entropy": stats.ent_loss.mean,
        }

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold for `restore` to continue from here."""
        seen = [self._best_rate, self._best_actions, self._worst_rate]
        return {"algorithm": self.algorithm.state_dict(), "updates": self.updates, "seen": seen}

    def restore(self, state: dict[str, Any]) -> None:
        self.algorithm.load_state_dict(dict(state["algorithm"]))  # Tianshou pops a key from it.
        self.updates = state["updates"]
        self._best_rate, self._best_actions, self._worst_rate = state["seen"]

    def _seed(self) -> int:
        """Seed torch and NumPy for the next update, and return the seed.

        Each update has a seed of its own, so that a resumed run equals an uninterrupted one.
        """
        seed = int(np.random.SeedSequence([self._config.seed, self.updates]).generate_state(1)[0])
        torch.manual_seed(seed)
        np.random.seed(seed)  # noqa: NPY002 (Tianshou shuffles with the global generator.)
        return seed
