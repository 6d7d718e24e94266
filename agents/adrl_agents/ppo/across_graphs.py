"""PPO on a vector env of ADThreshold-v0."""

from typing import Any

import numpy as np
import torch
from gymnasium.vector import VectorEnv

from adrl.arrays import Bools, Ints
from adrl_agents.defending.neighbourhood import neighbourhoods
from adrl_agents.defending.policy import ThresholdPolicy
from adrl_agents.networks import GraphActor, GraphNetwork, Perceptron, ThresholdActor
from adrl_agents.ppo.config import TrainConfig
from adrl_agents.ppo.learner import Learner, Steps, seeded_weights
from adrl_agents.ppo.policy import policy_of
from adrl_envs.actions import BLOCK
from adrl_envs.threshold.observation import feature_layout

_STEPS_PER_ENV = 32
_LAYOUT = feature_layout()


def envs_per_update(config: TrainConfig) -> int:
    return max(1, config.steps_per_update // _STEPS_PER_ENV)


def observation_of(config: TrainConfig) -> str:
    """The `observation` that the trainer's envs must have."""
    return "graph" if config.observation == "graph" else "features"


class AcrossGraphsTrainer:
    """Plays a few steps in every env, and learns from them. The envs must autoreset next-step.

    Two things keep a decision's credit close to it, however large the graph is. The reward that
    PPO sees is minus the rise in `info["lower_bound"]`, which over an episode is the env's own
    return plus a constant. And a decision that finishes its part counts as the end of an episode,
    because it cannot affect the other parts. The graph observation does not tell when that is, so
    there only the episode's last decision counts as an end.
    """

    def __init__(
        self, envs: VectorEnv[Any, Any, Any], config: TrainConfig, device: torch.device
    ) -> None:
        self._envs, self._config = envs, config
        self._reads_graph = observation_of(config) == "graph"
        self._actor: GraphActor | ThresholdActor
        critic: torch.nn.Module
        sizes = config.hidden_sizes
        with seeded_weights(config):
            if self._reads_graph:
                self._actor, critic = GraphActor(sizes), GraphNetwork(sizes)
            else:
                self._actor = ThresholdActor(_LAYOUT.size, sizes)
                critic = Perceptron([_LAYOUT.size, *sizes, 1])
        self.learner = Learner(self._actor, critic, config, device)
        self.steps_per_update = envs.num_envs * _STEPS_PER_ENV
        self._last: tuple[Any, Any, Any] | None = None

    def restart_episodes(self) -> None:
        """Let the next update begin with new episodes, which depend only on its seed."""
        self._last = None

    def train_once(self) -> dict[str, float]:
        """Collect steps and learn from them. The learning rate falls to 0 over `total_steps`."""
        steps = self._collect(self.learner.begin_update())
        done = self.learner.updates * self.steps_per_update / self._config.total_steps
        if len(steps.actions) < 2:  # Advantages cannot be standardised.
            self.learner.skip_update()
            return {}
        figures = self.learner.update(steps, self._config.learning_rate * max(0.0, 1 - done))
        return figures | {"blocks_over_bound": -float(steps.rewards.mean())}

    def policy(self) -> ThresholdPolicy:
        """A copy of the actor that needs no torch."""
        return policy_of(self._actor.shape, self._actor.state_dict())

    def _collect(self, seed: int) -> Steps:
        if self._last is None:
            self._last = self._moment(*self._envs.reset(seed=seed))
        moments, chosen = [self._last], []
        for _ in range(_STEPS_PER_ENV):
            chosen.append(self.learner.sample(moments[-1][0]))
            observation, _, _, _, infos = self._envs.step(chosen[-1])
            moments.append(self._moment(observation, infos))
        self._last = moments[-1]

        # From here on, each array is indexed by env and then by step.
        observations, bounds, asked = (
            np.stack(each, axis=1) for each in zip(*moments, strict=True)
        )
        actions = np.stack(chosen, axis=1)
        terminated = (
            ~asked[:, 1:] if self._reads_graph else _ends_part(observations[:, :-1], actions)
        )
        truncated = np.zeros_like(terminated)
        truncated[:, -1] = ~terminated[:, -1]
        decided = asked[:, :-1]  # The other steps only reset their env, or had nothing to decide.
        return Steps(
            observations=observations[:, :-1][decided],
            actions=actions[decided],
            rewards=-np.diff(bounds, axis=1)[decided],
            next_observations=observations[:, 1:][decided],
            terminated=terminated[decided],
            truncated=truncated[decided],
        )

    def _moment(self, observations: Any, infos: dict[str, Any]) -> tuple[Any, Any, Any]:
        """For each env: the networks' input, the lower bound, and whether an edge is asked."""
        inputs = neighbourhoods(observations) if self._reads_graph else observations
        return inputs, infos["lower_bound"], infos["action_mask"][:, BLOCK] == 1


def _ends_part(features: Any, actions: Ints) -> Bools:
    fields = _LAYOUT.read(features)
    left = np.where(actions == BLOCK, fields.if_blocked_undecided, fields.if_kept_undecided)
    return np.asarray(left == 0)
