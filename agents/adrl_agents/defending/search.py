"""From a policy that meets thresholds to a defence within a budget."""

import math
import os
import time
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from adrl.arrays import Bools
from adrl.errors import InputError, whole_number
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.reductions.preprocess import check_equal_costs
from adrl.solvers import LEARNED
from adrl_agents.defending.policy import SHIPPED_RUN, ThresholdPolicy, read_policy
from adrl_agents.policies import check_policy, player
from adrl_envs.threshold.env import ADThresholdEnv

DEFAULT_EPISODES = 12

PolicySource: TypeAlias = Any
"""A run folder, a function from observation to action, an object with `predict`, or None."""

_WHOLE_EPISODES = 8  # Of every `DEFAULT_EPISODES`, this many are played on the whole graph.
_MOST_BUDGETS = 2  # An episode that needs more than this many budgets suggests no useful edges.

# These two are shares of what the best defence has gained over no defence.
_CLOSE_ENOUGH = 0.02  # Bisection ends once the rates still in doubt span no more than this.
_NARROWED_REACH = 0.1  # The most that narrowing is expected to gain.


def defend(
    instance: Instance, policy: PolicySource = None, episodes: int = DEFAULT_EPISODES, seed: int = 0
) -> Defense:
    """Find a defence within the instance's budget by playing episodes of `ADThreshold-v0`.

    No solver is called, and nothing is proven. Of every twelve episodes, the first eight bisect on
    the threshold. The other four try for a slightly lower one on a narrowed graph, where only the
    edges that earlier episodes blocked can be blocked.

    Args:
        instance: from `adrl.load`.
        policy: a run folder of `general.yaml`, a function from an observation to an action such as
            `one_rule`, or an object with a `predict` method. The default is the policy that ships
            with adrl. A policy's `env_options`, if it has them, choose its kind of observation.
        episodes: the most episodes to play.
        seed: for sampling the policy's actions. A policy of your own is called as it is.
    """
    defense = defend_until(math.inf, instance, policy, episodes, seed)
    if defense.stopped == "interrupt":
        raise KeyboardInterrupt
    return defense


def defend_until(
    deadline: float,
    instance: Instance,
    policy: PolicySource = None,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
) -> Defense:
    """Like `defend`, but `deadline` or Ctrl-C ends it with the best defence found so far."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"defend needs an Instance, not a {type(instance).__name__}. Get one from adrl.load."
        )
    check_equal_costs(instance)
    episodes = whole_number("episodes", episodes, minimum=1)
    rng = np.random.default_rng(whole_number("seed", seed))
    search = _ThresholdSearch(instance, policy_from(policy), rng, deadline)
    stopped: StopReason | None = None
    try:
        for episode in range(episodes):
            if not search.can_improve():
                break
            if episode % DEFAULT_EPISODES < _WHOLE_EPISODES:
                search.play_whole_graph()
            else:
                search.play_narrowed_graph()
    except TimeoutError:
        stopped = "time_limit"
    except KeyboardInterrupt:
        stopped = "interrupt"
    blocked = np.array([edge.index for edge in search.best.blocked], dtype=np.int64)
    return score(instance, LEARNED, blocked, stopped=stopped)


def policy_from(source: PolicySource) -> Any:
    if callable(source) or hasattr(source, "predict"):
        check_policy(source)
        return source
    if source is not None and not isinstance(source, str | os.PathLike):
        raise InputError(f"policy must be a run folder or a function; got {source!r:.60}.")
    return read_policy(SHIPPED_RUN if source is None else source)


class _Arena:
    """A graph to play on, and the thresholds that the policy could not afford there."""

    def __init__(self, instance: Instance, policy: Any) -> None:
        self.instance, self._options = instance, getattr(policy, "env_options", {})
        self.missed: list[float] = []
        self.unstoppable = best_attack(instance, instance.blockable.astype(float)).success_rate

    @cached_property
    def env(self) -> ADThresholdEnv:
        return ADThresholdEnv([self.instance], **self._options)

    def can_beat(self, rate: float) -> bool:
        return rate > max(self.unstoppable * (1 + 8 * TIE), 1e-300)


class _ThresholdSearch:
    """The best defence so far, and the episodes that try to improve on it."""

    def __init__(
        self,
        instance: Instance,
        policy: Any,
        rng: np.random.Generator,
        deadline: float,
    ) -> None:
        self._instance, self._policy, self._rng, self._deadline = instance, policy, rng, deadline
        self.best = score(instance, LEARNED, np.zeros(0, np.int64))
        self._undefended = self.best.success_rate
        self._whole = _Arena(instance, policy)
        self._narrowed: _Arena | None = None
        self._ever_blocked: Bools = np.zeros_like(instance.blockable)

    def can_improve(self) -> bool:
        return self._instance.budget > 0 and self._whole.can_beat(self.best.success_rate)

    def play_whole_graph(self) -> None:
        self._narrowed = None
        self._play(self._whole, 0.0, _MOST_BUDGETS * self._instance.budget)

    def play_narrowed_graph(self) -> None:
        """Let the policy combine the edges of earlier episodes. With few edges it seldom errs."""
        if self._narrowed is None:
            narrowed = replace(self._instance, blockable=self._ever_blocked.copy())
            self._narrowed = _Arena(narrowed, self._policy)
        best = self.best.success_rate
        if self._narrowed.can_beat(best):
            lowest = best - _NARROWED_REACH * (self._undefended - best)
            self._play(self._narrowed, lowest, self._instance.budget)
        else:
            self.play_whole_graph()

    def _play(self, arena: _Arena, lowest: float, most_blocks: int) -> None:
        """Play the next threshold of a bisection between `lowest` and the best success rate."""
        best = self.best.success_rate
        lowest = max([lowest, arena.unstoppable, *(rate for rate in arena.missed if rate <= best)])
        threshold = (best + lowest) / 2
        is_close = best - lowest <= _CLOSE_ENOUGH * (self._undefended - lowest)
        if is_close or not arena.can_beat(threshold):
            threshold = best
        defense = self._episode(arena.env, threshold, most_blocks)
        if defense is not None:
            self._ever_blocked[[edge.index for edge in defense.blocked]] = True
        if defense is not None and len(defense.blocked) <= self._instance.budget:
            self.best = defense
        else:
            arena.missed.append(threshold)

    def _episode(self, env: ADThresholdEnv, threshold: float, most_blocks: int) -> Defense | None:
        """The defence that one episode builds, or None once it is sure to need too many blocks."""
        observation, info = env.reset(options={"threshold": threshold})
        is_ours = isinstance(self._policy, ThresholdPolicy)
        act, ended = self._sample if is_ours else player(self._policy, env), False
        while info["lower_bound"] <= most_blocks:
            if ended:
                return env.defense
            if time.monotonic() >= self._deadline:
                raise TimeoutError
            observation, _, ended, _, info = env.step(act(observation))
        return None

    def _sample(self, observation: Any) -> int:
        return int(self._policy.logit(observation) + self._rng.logistic() > 0)
