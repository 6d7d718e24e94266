"""An actor and a critic that PPO trains on the steps it is given.

Tianshou's own collector is not used, because its bookkeeping takes far longer than a step does.
Nothing here changes the global random generators of torch or NumPy.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from tianshou.data import ReplayBuffer
from tianshou.utils.torch_utils import policy_within_training_step
from torch import nn

from adrl.arrays import Bools, Floats, Ints
from adrl_agents.networks import Choice
from adrl_agents.ppo.algorithm import DevicePPO
from adrl_agents.ppo.config import TrainConfig


class Steps(NamedTuple):
    """The steps for one update, one in each row. Each env's steps are consecutive and in order.

    An env's last row must be terminated or truncated, or the next env's rewards would count as its
    future. After a truncated row, the critic's value of the next observation stands for the rest.
    """

    observations: NDArray[np.float32]
    actions: Ints
    rewards: Floats
    next_observations: NDArray[np.float32]
    terminated: Bools
    truncated: Bools


class Learner:
    """PPO for any actor whose output `Choice` reads, and any critic that gives one value a row.

    For each update, call `begin_update`, play with `sample`, and pass the steps to `update`.
    """

    def __init__(
        self, actor: nn.Module, critic: nn.Module, config: TrainConfig, device: torch.device
    ) -> None:
        self.actor = actor.to(device)
        self.algorithm = DevicePPO(self.actor, critic.to(device), config)
        self.updates = 0
        self._config = config
        self._sampler = torch.Generator()
        self.begin_update()

    def begin_update(self) -> int:
        """Seed the sampling and the shuffling of the next update, and return a seed for the envs.

        Each update has a seed of its own, so that a resumed run equals an uninterrupted one.
        """
        seed = _update_seed(self._config, self.updates)
        self._sampler.manual_seed(seed)
        self.algorithm.shuffler.seed(seed)
        return seed

    def sample(self, observations: NDArray[np.float32]) -> Ints:
        """Draw an action for each observation. The draw is made on the CPU, whatever the device."""
        with torch.no_grad():
            block_probability = Choice(self.actor(observations)[0]).probs[:, 1].cpu()
        return torch.bernoulli(block_probability, generator=self._sampler).numpy().astype(np.int64)

    def update(
        self,
        steps: Steps,
        learning_rate: float | None = None,
        entropy_weight: float | None = None,
        imitated: Bools | bool = False,
    ) -> dict[str, float]:
        """Learn from `steps`, by default with the config's settings. Return figures for the log.

        The actions of the `imitated` steps are made likelier, whatever their advantage.
        """
        self.updates += 1
        config = self._config
        self.algorithm.set_learning_rate(
            config.learning_rate if learning_rate is None else learning_rate
        )
        self.algorithm.ent_coef = (
            config.entropy_weight if entropy_weight is None else entropy_weight
        )
        self.algorithm.imitated = imitated
        buffer = ReplayBuffer.from_data(
            obs=steps.observations,
            act=steps.actions,
            rew=steps.rewards,
            terminated=steps.terminated,
            truncated=steps.truncated,
            done=steps.terminated | steps.truncated,
            obs_next=steps.next_observations,
        )
        with policy_within_training_step(self.algorithm.policy):
            stats = self.algorithm.update(buffer, config.batch_size, config.repeats)
        return {
            "actor_loss": stats.actor_loss.mean,
            "critic_loss": stats.vf_loss.mean,
            "entropy": stats.ent_loss.mean,
        }

    def skip_update(self) -> None:
        """Learn nothing, but move on to the next update's seed."""
        self.updates += 1

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold for `restore` to continue from here."""
        return {"algorithm": self.algorithm.state_dict(), "updates": self.updates}

    def restore(self, state: dict[str, Any]) -> None:
        self.algorithm.load_state_dict(dict(state["algorithm"]))  # Tianshou pops a key from it.
        self.updates = state["updates"]


@contextmanager
def seeded_weights(config: TrainConfig) -> Iterator[None]:
    """Networks that are built inside this block take their first weights from the run's seed."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(_update_seed(config, 0))
        yield


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Let torch use `count` threads inside this block, and the caller's number after it."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _update_seed(config: TrainConfig, update: int) -> int:
    return int(np.random.SeedSequence([config.seed, update]).generate_state(1)[0])
