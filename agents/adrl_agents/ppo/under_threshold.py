"""Learning on one graph under a threshold, from a price for each block."""

import math
from typing import Any

import numpy as np
import torch
from gymnasium.vector import VectorEnv

from adrl.arrays import Ints
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.networks import StepActor, StepNetwork
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.descent import FIRST_LOGIT, SETTLING, Batch, Descent, Logits
from adrl_agents.ppo.learner import Learner, Steps, seeded_weights
from adrl_envs.actions import BLOCK
from adrl_envs.under_threshold.referee import PATH_FEATURES


class UnderThresholdTrainer:
    """Feeds a new learner with the open choices of `envs`. Call `collect` and `update` in turn.

    As in training across graphs, a choice is charged the rise in the lower bound, and one that
    finishes its part of the graph counts as the end of an episode.
    """

    def __init__(
        self, envs: VectorEnv[Any, Any, Any], config: TrainConfig, device: torch.device
    ) -> None:
        self._config = config
        self._descent = Descent(envs)
        self._columns = self._input_columns()
        length = self._descent.episode_length
        self._total_updates = max(1, config.total_steps // (envs.num_envs * length))
        self._replays = math.ceil(config.replay_best * envs.num_envs)
        shape = len(self._columns), config.hidden_sizes, length, config.step_bias
        with seeded_weights(config):
            self._actor, critic = StepActor(*shape), StepNetwork(*shape)
        self._actor.logit.body.start_near(FIRST_LOGIT)
        self.learner = Learner(self._actor, critic, config, device)

    def collect(self) -> Batch:
        """Play one episode in each env."""
        rng = np.random.default_rng(self.learner.begin_update())
        return self._descent.play(self._logits(), self._progress(), rng, self._replays)

    def update(self, batch: Batch) -> dict[str, float]:
        """Learn from a batch, and return figures for the log."""
        figures = {
            "mean_blocks": float(batch.blocks.sum(axis=1).mean()),
            "within_budget": float(np.isfinite(batch.success_rates).mean()),
        }
        choices = batch.choices
        if not len(choices.actions):
            self.learner.skip_update()
            return figures
        fields = self._descent.envs.layout.read(choices.observations)
        left_in_part = np.where(
            choices.actions == BLOCK, fields.if_blocked_undecided, fields.if_kept_undecided
        )
        inputs = np.column_stack((choices.observations[:, self._columns], choices.steps))
        inputs = inputs.astype(np.float32)
        steps = Steps(
            observations=inputs,
            actions=choices.actions,
            rewards=-choices.prices,
            next_observations=np.roll(inputs, -1, axis=0),
            terminated=left_in_part == 0,
            truncated=np.zeros(len(inputs), np.bool_),
        )
        exploring = max(0.0, 1 - self._progress() / (1 - SETTLING))
        imitated = (choices.episodes < self._replays) & (exploring == 0)
        entropy_weight = self._config.entropy_weight * exploring
        return figures | self.learner.update(steps, None, entropy_weight, imitated)

    def policy(self) -> FixedPolicy:
        """The actor's play, as a policy for the plain env. This takes one batch of steps."""
        return self._descent.final_policy(self._logits())

    def state(self) -> dict[str, Any]:
        """What `restore` needs beside the learner's state."""
        return {"descent": self._descent.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._descent.restore(state["descent"])

    def _progress(self) -> float:
        return self.learner.updates / self._total_updates

    def _logits(self) -> Logits:
        on_host = self._actor.logit.on_host()
        return lambda observations, step: on_host(observations[:, self._columns], step)

    def _input_columns(self) -> Ints:
        """The places in an observation that the networks see."""
        slices, matrices = self._descent.envs.layout.slices, self._descent.plain_layout.matrices
        columns = {
            "features": [slices[name].start for name in PATH_FEATURES],
            "matrices": list(range(matrices.start, matrices.stop)),
        }
        seen = [column for name in self._config.inputs for column in columns[name]]
        # A network needs some input. This one is 1 at every step that the networks are asked about.
        return np.array(seen or [slices["can_keep"].start])
