"""Scoring an agent on graphs that it has never seen, after one training on other graphs."""

import math
import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from adrl.errors import InputError
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.generators.hard import grid
from adrl_agents.defending.search import DEFAULT_EPISODES, defend, defend_until
from adrl_agents.policies import declares, is_solver
from adrl_agents.scoring.clock import Stopwatch
from adrl_agents.scoring.evaluation import Score, trained
from adrl_agents.scoring.metering import edges_of
from adrl_agents.scoring.unseen_env import MeteredThresholdEnv, SeededMeter
from adrl_envs import Problem

UNTIMED_SOLVER_SECONDS = 60
"""A solver's time limit on a problem that has none."""

_MOST_LATENESS = 0.25  # As a share of the time limit. No solver can stop at the very moment.


class Timeline:
    """Call it with each new best defence. It notes the seconds since it was made, and the rate."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self.points: list[tuple[float, float]] = []

    def __call__(self, defense: Defense) -> None:
        self.points.append((time.monotonic() - self._started, defense.success_rate))


def score_on_unseen_graphs(
    agent: Any, problems: Sequence[Problem], steps: int, seed: int
) -> list[Score]:
    """Train the agent once, and score the defence that its policy finds on each problem."""
    meter, stopwatch = SeededMeter(steps, seed), Stopwatch()
    policy = trained(agent, lambda: MeteredThresholdEnv(meter), steps, seed)
    training_seconds, steps_taken = stopwatch.seconds, meter.steps
    is_shown_test_graphs = is_solver(policy) or _env_options(policy).get("observation") == "graph"
    _warm_up(policy)
    scores = []
    for problem in problems:
        instance, stopwatch = problem.instance, Stopwatch()
        timeline = Timeline()
        defense = _defense_of(policy, instance, problem.seconds, seed, timeline)
        blocked = None if defense is None else edges_of(defense)
        scored = Score(
            undefended_success_rate=problem.undefended_success_rate,
            optimal_success_rate=problem.optimal_success_rate,
            proven=problem.proven,
            policy_success_rate=None if defense is None else defense.success_rate,
            improvements=() if defense is None else ((steps_taken, defense.success_rate),),
            blocked=blocked or (),
            policy_blocked=blocked,
            allowed_steps=steps,
            env_steps=steps_taken,
            seconds=training_seconds + stopwatch.seconds,
            read_graph=meter.graph_was_read or is_shown_test_graphs,
            used_solver=is_solver(policy) or declares("used_solver", agent, policy),
            timeline=tuple(timeline.points),
            pretrained=declares("pretrained", agent, policy),
        )
        scores.append(scored)
    return scores


def _env_options(policy: Any) -> dict[str, Any]:
    return getattr(policy, "env_options", {})


def _warm_up(policy: Any) -> None:
    """Load and compile what the policy will need, so that no clock counts it."""
    if hasattr(policy, "warm_up"):
        policy.warm_up()
    if policy is not None and not is_solver(policy):
        defend(grid(4, budget=2, seed=0), _StandIn(policy), episodes=1)


class _StandIn:
    """Plays in a policy's env. The policy itself may draw numbers, which would change its score."""

    def __init__(self, policy: Any) -> None:
        self.env_options = _env_options(policy)

    def __call__(self, observation: Any) -> int:
        return 0


def _defense_of(
    policy: Any, instance: Instance, seconds: float | None, seed: int, timeline: Timeline
) -> Defense | None:
    """The defence to score. None if training left no policy, or a solver's answer came too late."""
    if policy is None:
        return None
    if is_solver(policy):
        defense = _solved(policy, instance, seconds or UNTIMED_SOLVER_SECONDS)
        if defense is not None:
            timeline(defense)
        return defense
    if seconds is None:
        deadline, episodes = math.inf, DEFAULT_EPISODES
    else:
        deadline, episodes = time.monotonic() + seconds, sys.maxsize
    return _unless_interrupted(defend_until(deadline, instance, policy, episodes, seed, timeline))


def _solved(solver: Any, instance: Instance, seconds: float) -> Defense | None:
    started = time.monotonic()
    answer = solver.solve_graph(instance, seconds)
    if isinstance(answer, Defense):
        if any(edge.probability < 1 for edge in _unless_interrupted(answer).blocked):
            raise InputError("solve_graph returned a mixed defence. Only a pure one is scored.")
        answer = edges_of(answer)
    edges = _checked_edges(answer, instance)  # Before the clock stops, as a generator works here.
    if time.monotonic() - started > seconds * (1 + _MOST_LATENESS):
        return None
    return score(instance, "solver", np.array(edges, np.int64))


def _checked_edges(answer: Any, instance: Instance) -> list[int]:
    blockable = set(np.flatnonzero(instance.blockable).tolist())
    edges: list[Any] = list(answer) if np.iterable(answer) else [None]
    is_index = (isinstance(edge, int | np.integer) and not isinstance(edge, bool) for edge in edges)
    if not all(is_index) or not blockable.issuperset(edges):
        raise InputError(
            "solve_graph must return a Defense, or the indices of blockable edges; "
            f"got {answer!r:.60}."
        )
    edges = sorted(set(edges))
    if len(edges) > instance.budget:
        raise InputError(
            f"solve_graph blocked {len(edges)} edges, but the budget is {instance.budget}."
        )
    return edges


def _unless_interrupted(defense: Defense) -> Defense:
    """Ctrl-C must end the scoring, and not leave a poor defence as the agent's."""
    if defense.stopped == "interrupt":
        raise KeyboardInterrupt
    return defense
