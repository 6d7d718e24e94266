"""The envs in which an agent trains for unseen graphs. They count steps, and start from a seed."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl_agents.scoring.metering import NO_ORACLE, Meter
from adrl_envs import ADThresholdEnv, ADThresholdVectorEnv
from adrl_envs.suites.problems import UNSEEN_TRAINING_GRAPHS


class SeededMeter(Meter):
    """A meter that also hands out seeds, which all follow from the job's."""

    def __init__(self, allowance: int, seed: int) -> None:
        super().__init__(allowance)
        # Spawned, so that they are unrelated to what the agent draws from the same seed.
        (self._seeds,) = np.random.default_rng(seed).spawn(1)

    def next_seed(self) -> int:
        return int(self._seeds.integers(2**32))


class _SeededByMeter:
    """Where Gymnasium would seed an env from the system's entropy, this asks the meter.

    It waits for the first draw, so that the copies of a new env draw different graphs.
    """

    _meter: SeededMeter
    _np_random: np.random.Generator | None
    _np_random_seed: int | None

    @property
    def np_random(self) -> np.random.Generator:
        if self._np_random is None:
            self._np_random_seed = self._meter.next_seed()
            self._np_random = np.random.default_rng(self._np_random_seed)
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1  # Gymnasium's code for unknown.


class MeteredThresholdEnv(_SeededByMeter, ADThresholdEnv):
    """`ADThreshold-v0` on the training graphs. It counts its steps and has no oracle."""

    def __init__(self, meter: SeededMeter) -> None:
        super().__init__(UNSEEN_TRAINING_GRAPHS)
        self._meter = meter
        self.action_space.seed(meter.next_seed())

    @property
    def instance(self) -> Instance:
        return self._meter.shows_graph(super().instance)

    @property
    def defense(self) -> Defense:
        return self._meter.shows_graph(super().defense)

    def render(self) -> Any:
        return self._meter.shows_graph(super().render()) if self.render_mode else super().render()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        _refuse_other_graphs(options)
        return super().reset(seed=seed, options=options)

    def step(self, action: int) -> Any:
        self._meter.spend(1)
        return super().step(action)

    def batch(self, num_envs: int, **options: Any) -> "MeteredThresholdVectorEnv":
        """A vector env of the same graphs, whose steps come out of the same allowance."""
        _refuse_other_graphs(options)
        return MeteredThresholdVectorEnv(num_envs, self._meter, **options)

    def optimal_action(self) -> NoReturn:
        raise InputError(NO_ORACLE)


class MeteredThresholdVectorEnv(_SeededByMeter, ADThresholdVectorEnv):
    """The vector form. A call of `step` counts as one step for each env."""

    def __init__(self, num_envs: int, meter: SeededMeter, **options: Any) -> None:
        super().__init__(num_envs, UNSEEN_TRAINING_GRAPHS, **options)
        self._meter = meter
        self.action_space.seed(meter.next_seed())
        self.single_action_space.seed(meter.next_seed())
        meter.graph_was_read |= options.get("observation") == "graph"

    def instance_of(self, episode: int) -> Instance:
        return self._meter.shows_graph(super().instance_of(episode))

    def defense_of(self, episode: int) -> Defense:
        return self._meter.shows_graph(super().defense_of(episode))

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> Any:
        _refuse_other_graphs(options)
        return super().reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        self._meter.spend(self.num_envs)
        return super().step(actions)


def _refuse_other_graphs(options: Any) -> None:
    if isinstance(options, Mapping) and options.keys() & {"graph", "graphs"}:
        raise InputError("An agent that is being scored trains only on the graphs that env draws.")
