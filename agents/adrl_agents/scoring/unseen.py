"""Scoring an agent on graphs that it has never seen, after one training on other graphs."""

import math
import time
from collections.abc import Sequence
from typing import Any, NoReturn

from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl_agents.defending.search import defend_until
from adrl_agents.scoring.evaluation import Score, trained
from adrl_agents.scoring.metering import NO_ORACLE, Meter
from adrl_envs import ADThresholdEnv, ADThresholdVectorEnv, Problem
from adrl_envs.suites.problems import UNSEEN_TRAINING_GRAPHS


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
    """Train the agent once, and score what `defend` makes of its policy on each problem."""
    meter, started = Meter(steps), time.monotonic()
    policy = trained(agent, lambda: MeteredThresholdEnv(meter), steps, seed)
    training_seconds, steps_taken = time.monotonic() - started, meter.steps
    scores = []
    for problem in problems:
        instance, started = problem.instance, time.monotonic()
        rate, timeline = None, Timeline()
        if policy is not None:
            defense = defend_until(math.inf, instance, policy, seed=seed, on_improvement=timeline)
            if defense.stopped == "interrupt":
                raise KeyboardInterrupt
            rate = defense.success_rate
        score = Score(
            undefended_success_rate=problem.undefended_success_rate,
            optimal_success_rate=problem.optimal_success_rate,
            policy_success_rate=rate,
            improvements=() if rate is None else ((steps_taken, rate),),
            allowed_steps=steps,
            env_steps=steps_taken,
            seconds=training_seconds + time.monotonic() - started,
            read_graph=False,  # A policy is shown only observations of a test graph.
            timeline=tuple(timeline.points),
        )
        scores.append(score)
    return scores


class MeteredThresholdEnv(ADThresholdEnv):
    """`ADThreshold-v0` on the training graphs. It counts its steps and has no oracle."""

    def __init__(self, meter: Meter) -> None:
        super().__init__(UNSEEN_TRAINING_GRAPHS)
        self._meter = meter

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


class MeteredThresholdVectorEnv(ADThresholdVectorEnv):
    """The vector form. A call of `step` counts as one step for each env."""

    def __init__(self, num_envs: int, meter: Meter, **options: Any) -> None:
        super().__init__(num_envs, UNSEEN_TRAINING_GRAPHS, **options)
        self._meter = meter

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> Any:
        _refuse_other_graphs(options)
        return super().reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        self._meter.spend(self.num_envs)
        return super().step(actions)


def _refuse_other_graphs(options: Any) -> None:
    if isinstance(options, dict) and options.keys() & {"graph", "graphs"}:
        raise InputError("An agent that is being scored trains only on the graphs that env draws.")
