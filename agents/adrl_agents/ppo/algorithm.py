"""Tianshou's PPO, changed so that a GPU never waits for the host during an update."""

from contextlib import suppress
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from tianshou.algorithm import PPO, algorithm_base
from tianshou.algorithm.modelfree.a2c import A2CTrainingStats
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, ReplayBuffer, SequenceSummaryStats
from torch import nn

from adrl.arrays import Bools, Ints
from adrl_agents.networks import Choice
from adrl_agents.ppo.config import TrainConfig

_IMITATED_ADVANTAGE = 1.0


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


class DevicePPO(PPO):  # type: ignore[misc]
    """PPO with Tianshou's loss, whose batch stays on the device for the whole update.

    Tianshou copies each minibatch to the device and reads four losses back after it. It also
    shuffles with NumPy's global generator, where this class uses `shuffler`.
    """

    def __init__(self, actor: nn.Module, critic: nn.Module, config: TrainConfig) -> None:
        super().__init__(
            policy=_TianshouPolicy(actor=actor, dist_fn=Choice, action_space=Discrete(2)),
            critic=critic,
            optim=_FusedAdam(lr=config.learning_rate),
            gamma=config.discount,
            gae_lambda=config.gae_lambda,
            ent_coef=config.entropy_weight,
            # Under a threshold, advantages are in blocks, and the entropy's weight is too.
            advantage_normalization=not config.under_threshold,
        )
        self.shuffler = np.random.RandomState(0)
        self.imitated: Bools | bool = False
        """Marks the steps of the next update whose actions are to be made likelier in any case."""

    def set_learning_rate(self, learning_rate: float) -> None:
        for group in self.optim._optim.param_groups:
            group["lr"] = learning_rate

    def _to_device(self, array: Any, dtype: torch.dtype = torch.float32) -> torch.Tensor:
        return torch.as_tensor(array, dtype=dtype, device=next(self.parameters()).device)

    @torch.no_grad()
    def _preprocess_batch(self, batch: Batch, buffer: ReplayBuffer, indices: Ints) -> Batch:
        observations, actions = self._to_device(batch.obs), self._to_device(batch.act)
        values, next_values = (
            self.critic(observations),
            self.critic(self._to_device(batch.obs_next)),
        )
        returns, advantages = self.compute_episodic_return(
            batch, buffer, indices, next_values, values, self.gamma, self.gae_lambda
        )
        advantages = np.where(self.imitated, _IMITATED_ADVANTAGE, advantages)
        return Batch(
            obs=observations,
            act=actions,
            returns=self._to_device(returns),
            adv=self._to_device(advantages),
            logp_old=Choice(self.policy.actor(observations)[0]).log_prob(actions),
        )

    def _update_with_batch(self, batch: Batch, batch_size: int, repeat: int) -> A2CTrainingStats:
        count = len(batch)
        orders = np.stack([self.shuffler.permutation(count) for _ in range(repeat)])
        # Steps that would not fill a minibatch join the last one.
        starts = list(range(batch_size, count - batch_size + 1, batch_size))
        losses = []
        for order in self._to_device(orders, torch.int64):
            for rows in order.tensor_split(starts):
                minibatch_losses = self._losses(batch, rows)
                self.optim.step(minibatch_losses[0])
                losses.append(torch.stack(minibatch_losses).detach())
        summaries = map(SequenceSummaryStats.from_sequence, torch.stack(losses).T.cpu().numpy())
        names = ("loss", "actor_loss", "vf_loss", "ent_loss")
        return A2CTrainingStats(
            **dict(zip(names, summaries, strict=True)), gradient_steps=len(losses)
        )

    def _losses(self, batch: Batch, rows: torch.Tensor) -> list[torch.Tensor]:
        """A minibatch's whole loss, and then its parts: actor's loss, critic's loss and entropy."""
        observations, advantages = batch.obs[rows], batch.adv[rows]
        if self.advantage_normalization:
            advantages = (advantages - advantages.mean()) / (advantages.std() + self._eps)
        choice = Choice(self.policy.actor(observations)[0])
        ratios = (choice.log_prob(batch.act[rows]) - batch.logp_old[rows]).exp()
        clipped = ratios.clamp(1 - self.eps_clip, 1 + self.eps_clip)
        actor_loss = -torch.min(ratios * advantages, clipped * advantages).mean()
        critic_loss = (batch.returns[rows] - self.critic(observations).flatten()).pow(2).mean()
        entropy = choice.entropy().mean()
        loss = actor_loss + self.vf_coef * critic_loss - self.ent_coef * entropy
        return [loss, actor_loss, critic_loss, entropy]
