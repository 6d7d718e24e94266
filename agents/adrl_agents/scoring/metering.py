"""The environments handed to an agent that is being scored. They count every step."""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn, Self, TypeVar

import numpy as np

from adrl.errors import InputError
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl_envs import ADBlockEnv, ADBlockVectorEnv
from adrl_envs.adblock.episodes import Episodes

_OTHER_PROCESS = "Steps in another process cannot be counted. Use env.batch(num_envs)."
NO_ORACLE = "An agent that is being scored cannot ask for optimal_action()."
_LIMIT_OPTIONS = {"max_decisions", "limit_rule", "budget"}  # They decide which edges a limit picks.

_View = TypeVar("_View")


class OutOfStepsError(Exception):
    """The agent asked for a step past its allowance."""


def edges_of(defense: Defense) -> tuple[int, ...]:
    """The edges that a defence blocks, as indices in its instance."""
    return tuple(edge.index for edge in defense.blocked)


class Meter:
    """Counts an agent's steps against its allowance, and records what help it takes."""

    def __init__(self, allowance: int) -> None:
        self._allowance, self._process = allowance, os.getpid()
        self.steps = 0
        self.graph_was_read = False
        self.solver_was_used = False

    def shows_graph(self, view: _View) -> _View:
        """Record that the agent is given `view`, which holds the graph or a part of it."""
        self.graph_was_read = True
        return view

    def spend(self, steps: int) -> None:
        """Count these steps, or raise `OutOfStepsError` if they would exceed the allowance."""
        if os.getpid() != self._process:  # A fork copies the meter without pickling it.
            raise InputError(_OTHER_PROCESS)
        if self.steps + steps > self._allowance:
            raise OutOfStepsError(f"The agent went past its {self._allowance:,} steps.")
        self.steps += steps

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Copies of the env, such as those in a tree search, share one meter.

    def __reduce__(self) -> NoReturn:
        raise InputError(_OTHER_PROCESS)


class GraphMeter(Meter):
    """A meter for training on one instance. It also records the agent's best defences."""

    def __init__(self, allowance: int, instance: Instance) -> None:
        super().__init__(allowance)
        self.instance = instance
        self.improvements: list[tuple[int, float]] = []
        """The step count and success rate of each new best defence."""
        self.best_edges: tuple[int, ...] = ()
        self.threshold_was_used = False

    def would_improve(self, success_rate: Any) -> Any:
        """Whether a success rate, or each of an array of them, beats the best so far."""
        best = self.improvements[-1][1] if self.improvements else math.inf
        return success_rate < best * (1 - TIE)

    def credit(self, defense: Defense) -> None:
        """Record a defence if it is a new best on the real instance, within the real budget."""
        edges = np.array(edges_of(defense), dtype=np.int64)
        if len(edges) <= self.instance.budget:
            success_rate = score(self.instance, defense.method, edges).success_rate
            if self.would_improve(success_rate):
                self.improvements.append((self.steps, success_rate))
                self.best_edges = edges_of(defense)


class _NotesHelp:
    """Tells the meter when an agent takes help: the graph, for a solver, or the threshold rules."""

    _meter: GraphMeter
    _episodes: Episodes

    def _episodes_under_threshold(self) -> Episodes:
        self._meter.threshold_was_used = True
        return self._episodes

    @property
    def instance(self) -> Instance:
        return self._meter.shows_graph(self._instance)

    @instance.setter
    def instance(self, instance: Instance) -> None:
        self._instance = instance

    def _set_up(self, meter: GraphMeter, initialise: Callable[[], None]) -> None:
        """Run the env's constructor, whose own look at the graph is not the agent's."""
        self._meter, was_read = meter, meter.graph_was_read
        initialise()
        meter.graph_was_read = was_read
        if self._episodes.schedule.max_decisions is not None:  # Solvers pick the edges to decide.
            meter.solver_was_used = True


class MeteredEnv(_NotesHelp, ADBlockEnv):
    """`ADBlock-v0` that counts its steps and refuses `optimal_action()`.

    It is a subclass and not a wrapper, so that steps taken through `unwrapped` are counted too.
    """

    def __init__(self, meter: GraphMeter, **options: Any) -> None:
        self._set_up(meter, partial(super().__init__, meter.instance, **options))
        self._options = options

    @property
    def limited_instance(self) -> Instance:
        return self._meter.shows_graph(super().limited_instance)

    @property
    def defense(self) -> Defense:
        """It names the ends of its edges, and the attacker's best path."""
        return self._meter.shows_graph(super().defense)

    def step(self, action: int) -> Any:
        self._meter.spend(1)
        outcome = super().step(action)
        _, _, ended, _, info = outcome
        if ended and self._meter.would_improve(info["success_rate"]):
            self._meter.credit(super().defense)
        return outcome

    def batch(self, num_envs: int, **options: Any) -> "MeteredVectorEnv":
        """A vector env of the same graph, whose steps come out of the same allowance.

        `options` may raise the budget, but only defences within the real budget are credited.
        """
        if "graph" in options:
            raise InputError("A batch plays the graph that is being scored. Leave out graph=.")
        envs = MeteredVectorEnv(num_envs, self._meter, **self._options | options)
        if envs._schedule.max_decisions is not None and options.keys() & _LIMIT_OPTIONS:
            self._meter.graph_was_read = True  # A solver has read it on the agent's behalf.
        return envs

    def optimal_action(self) -> NoReturn:
        raise InputError(NO_ORACLE)


class MeteredVectorEnv(_NotesHelp, ADBlockVectorEnv):
    """The vector form of `MeteredEnv`. A call of `step` counts as one step for each env."""

    def __init__(self, num_envs: int, meter: GraphMeter, **options: Any) -> None:
        self._set_up(meter, partial(super().__init__, num_envs, meter.instance, **options))

    def defense_of(self, episode: int) -> Defense:
        return self._meter.shows_graph(super().defense_of(episode))

    def step(self, actions: Any) -> Any:
        self._meter.spend(self.num_envs)
        outcome = super().step(actions)
        _, _, ended, _, infos = outcome
        if ended.any():
            final_infos = infos.get("final_info", infos)  # Same-step autoreset nests them.
            fits = self._episodes.block_counts() <= self._meter.instance.budget
            rates = np.where(ended & fits, final_infos["success_rate"], np.inf)
            for episode in np.argsort(rates, kind="stable").tolist():
                if not self._meter.would_improve(rates[episode]):
                    break
                self._meter.credit(super().defense_of(episode))
        return outcome
