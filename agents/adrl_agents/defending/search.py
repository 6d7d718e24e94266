"""From a policy that meets thresholds to a defence within a budget."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from adrl.arrays import Bools
from adrl.errors import InputError, whole_number
from adrl.game.attacker import best_attack
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.reductions.network import Network
from adrl.reductions.preprocess import check_equal_costs, preprocess
from adrl.solvers import LEARNED
from adrl.solvers.compiling import run_compiled
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.search import Search, StopSearchError
from adrl_agents.defending.policy import SHIPPED_RUN, ThresholdPolicy, read_policy
from adrl_agents.defending.searching import searched_defense
from adrl_agents.policies import check_policy, is_searcher, player
from adrl_envs.threshold.env import ADThresholdEnv
from adrl_envs.threshold.graph import PreparedGraph

DEFAULT_EPISODES = 12

PolicySource: TypeAlias = Any
"""A run folder, a function from observation to action, an object with `predict`, or None."""

_WHOLE_EPISODES = 8  # Of every `DEFAULT_EPISODES`, this many are played on the whole graph.
_LARGE = 5_000  # With no more edges than this, an episode is quick at any threshold.
_MOST_BUDGETS = 2  # An episode that needs more than this many budgets suggests no useful edges.

# These are shares of what the best defence has gained over no defence.
_CLOSE_ENOUGH = 0.02  # Bisection ends once the rates still in doubt span no more than this.
_NARROWED_REACH = 0.1  # The most that narrowing is expected to gain.
_LEAST_REACH = 0.3  # How far below the best defence a bisection on a wide graph reaches at least.

_FIRST_BLOCKS = 8  # A wide graph's first threshold allows this many blocks to each disjoint attack.


def defend(
    instance: Instance, policy: PolicySource = None, episodes: int = DEFAULT_EPISODES, seed: int = 0
) -> Defense:
    """Find a defence within the instance's budget by playing episodes of `ADThreshold-v0`.

    No solver is called, and nothing is proven. Of every twelve episodes, the first eight bisect on
    the threshold. The other four try for a slightly lower one on a narrowed graph, where only the
    edges that earlier episodes blocked can be blocked. On a large, wide graph the thresholds come
    down from the top, so that the first episodes are quick and fit the budget.

    Args:
        instance: from `adrl.load`.
        policy: a run folder of `general.yaml`, a function from an observation to an action such as
            `one_rule`, or an object with a `predict` or `search_episodes` method. The default is
            the policy that ships with adrl. A policy's `env_options`, if it has them, choose its
            kind of observation.
        episodes: the most episodes to play.
        seed: for sampling the policy's actions. A policy of your own is called as it is.

    >>> import adrl
    >>> from adrl_agents import defend
    >>> round(defend(adrl.load("figure-1")).success_rate, 2)
    0.76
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
    on_improvement: Callable[[Defense], None] = lambda defense: None,
) -> Defense:
    """Like `defend`, but `deadline` or Ctrl-C ends it with the best defence found so far.

    `on_improvement` is given each new best defence.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"defend needs an Instance, not a {type(instance).__name__}. Get one from adrl.load."
        )
    check_equal_costs(instance)
    episodes = whole_number("episodes", episodes, minimum=1)
    rng = np.random.default_rng(whole_number("seed", seed))
    search = _ThresholdSearch(instance, policy_from(policy), rng, deadline, on_improvement)
    # Nothing is solved on `clock`. It ends the wait for the environment to be compiled.
    clock = None if deadline == math.inf else Search(search.network, 0, deadline)
    stopped: StopReason | None = None
    try:
        if clock is None:
            search.play(episodes)
        else:
            run_compiled(lambda: search.play(episodes), clock)
    except (TimeoutError, StopSearchError):
        stopped = "time_limit"
    except KeyboardInterrupt:
        stopped = "interrupt"
    blocked = np.array([edge.index for edge in search.best.blocked], dtype=np.int64)
    return score(
        instance, LEARNED, blocked, stopped=stopped, compiling=clock is not None and clock.compiling
    )


def policy_from(source: PolicySource) -> Any:
    if callable(source) or hasattr(source, "predict") or is_searcher(source):
        check_policy(source)
        return source
    if source is not None and not isinstance(source, str | os.PathLike):
        raise InputError(f"policy must be a run folder or a function; got {source!r:.60}.")
    return read_policy(SHIPPED_RUN if source is None else source)


class _Arena:
    """A graph to play on, and the thresholds that the policy could not afford there."""

    def __init__(self, instance: Instance, policy: Any, check_time: Callable[[], None]) -> None:
        self.instance, self._options = instance, getattr(policy, "env_options", {})
        self._check_time = check_time
        self.missed: list[float] = []
        self.unstoppable = best_attack(instance, instance.blockable.astype(float)).success_rate

    @cached_property
    def env(self) -> ADThresholdEnv:
        graphs: list[Any] = [self._prepared]
        return ADThresholdEnv(graphs, **self._options)

    @cached_property
    def _prepared(self) -> PreparedGraph:
        return PreparedGraph(self.instance, self.network, self._check_time)

    @cached_property
    def network(self) -> Network:
        return preprocess(self.instance)

    @cached_property
    def is_wide(self) -> bool:
        """Whether it is too wide for the environment to walk a tree decomposition."""
        return len(self.network.tails) > _LARGE and self._prepared.decomposition is None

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
        on_improvement: Callable[[Defense], None] = lambda defense: None,
    ) -> None:
        self._on_improvement = on_improvement
        self._instance, self._policy, self._rng, self._deadline = instance, policy, rng, deadline
        self.best = score(instance, LEARNED, np.zeros(0, np.int64))
        self._undefended = self.best.success_rate
        self._whole = _Arena(instance, policy, self._check_time)
        self._narrowed: _Arena | None = None
        self._ever_blocked: Bools = np.zeros_like(instance.blockable)

    @property
    def network(self) -> Network:
        return self._whole.network

    def play(self, episodes: int) -> None:
        for episode in range(episodes):
            if not self._can_improve():
                break
            self._check_time()
            if episode % DEFAULT_EPISODES < _WHOLE_EPISODES:
                self._play_whole_graph()
            else:
                self._play_narrowed_graph()

    def _check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError

    def _can_improve(self) -> bool:
        return self._instance.budget > 0 and self._whole.can_beat(self.best.success_rate)

    def _play_whole_graph(self) -> None:
        self._narrowed = None
        lowest = self._within_reach() if self._whole.is_wide and not self._whole.missed else 0.0
        self._play(self._whole, lowest, _MOST_BUDGETS * self._instance.budget)

    def _within_reach(self) -> float:
        """A success rate that the policy can probably get halfway to, from the best so far.

        On a wide graph, an episode at a low threshold takes very long. So until one is over the
        budget, the thresholds come down from the top.
        """
        best, budget = self.best.success_rate, self._instance.budget
        if self.best.blocked:
            spare = 1 - len(self.best.blocked) / budget
            return max(0.0, best - max(2 * spare, _LEAST_REACH) * (self._undefended - best))
        network = self._whole.network
        attacks = islice(disjoint_attacks(network, network.lengths), 1 + budget // _FIRST_BLOCKS)
        return max(0.0, 2 * math.exp(-max(length for length, _ in attacks)) - best)

    def _play_narrowed_graph(self) -> None:
        """Let the policy combine the edges of earlier episodes. With few edges it seldom errs."""
        if self._narrowed is None:
            narrowed = replace(self._instance, blockable=self._ever_blocked.copy())
            self._narrowed = _Arena(narrowed, self._policy, self._check_time)
        best = self.best.success_rate
        if self._narrowed.can_beat(best):
            lowest = best - _NARROWED_REACH * (self._undefended - best)
            self._play(self._narrowed, lowest, self._instance.budget)
        else:
            self._play_whole_graph()

    def _play(self, arena: _Arena, lowest: float, most_blocks: int) -> None:
        """Play the next threshold of a bisection between `lowest` and the best success rate."""
        best = self.best.success_rate
        lowest = max([lowest, arena.unstoppable, *(rate for rate in arena.missed if rate <= best)])
        threshold = (best + lowest) / 2
        is_close = best - lowest <= _CLOSE_ENOUGH * (self._undefended - lowest)
        if is_close or not arena.can_beat(threshold):
            threshold = best
        defense = self._episode(arena, threshold, most_blocks)
        if defense is not None:
            self._ever_blocked[[edge.index for edge in defense.blocked]] = True
        if defense is not None and len(defense.blocked) <= self._instance.budget:
            self.best = defense
            self._on_improvement(defense)
        else:
            arena.missed.append(threshold)

    def _episode(self, arena: _Arena, threshold: float, most_blocks: int) -> Defense | None:
        """The defence that one episode builds, or None once it is sure to need too many blocks."""
        env = arena.env
        self._check_time()
        observation, info = env.reset(options={"threshold": threshold})
        if info["lower_bound"] > most_blocks:
            return None
        if is_searcher(self._policy):
            edges = int(arena.network.blockable.sum())
            return searched_defense(self._policy, env, edges, most_blocks, self._deadline)
        is_ours = isinstance(self._policy, ThresholdPolicy)
        act, ended = self._sample if is_ours else player(self._policy, env), False
        while info["lower_bound"] <= most_blocks:
            if ended:
                return env.defense
            self._check_time()
            observation, _, ended, _, info = env.step(act(observation))
        return None

    def _sample(self, observation: Any) -> int:
        return int(self._policy.logit(observation) + self._rng.logistic() > 0)
