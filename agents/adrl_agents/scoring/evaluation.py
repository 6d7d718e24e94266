"""Scoring an agent on one instance. Benchmarks and the paper's tables both score this way."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import adrl
from adrl.errors import InputError, whole_number
from adrl.game.attacker import best_attack
from adrl.game.paths import TIE
from adrl.loading import Source
from adrl.solvers import solve_or_stop
from adrl_agents.scoring.metering import Meter, MeteredEnv, OutOfStepsError
from adrl_envs import ADBlockEnv

DEFAULT_STEPS = 100_000


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one agent did on one instance.

    A regret is a success rate on a scale where 0 is the optimum and 1 is no defence at all.
    """

    undefended_success_rate: float
    optimal_success_rate: float
    policy_success_rate: float | None
    """The success rate against the final policy. None if training went past its allowed steps."""
    improvements: tuple[tuple[int, float], ...]
    """The step count and success rate of each new best defence. The final policy counts too."""
    allowed_steps: int
    env_steps: int
    seconds: float

    @property
    def success_rate(self) -> float:
        """The attacker's success rate against the best defence seen."""
        return self.best_after(self.env_steps)

    @property
    def regret(self) -> float:
        """The regret of the best defence seen."""
        return self.regret_of(self.success_rate)

    @property
    def policy_regret(self) -> float:
        """The regret of the final policy, or 1 if there is no final policy."""
        return 1.0 if self.policy_success_rate is None else self.regret_of(self.policy_success_rate)

    @property
    def solved(self) -> bool:
        """Whether the best defence seen is optimal."""
        return self.regret == 0

    @property
    def steps_to_optimum(self) -> int | None:
        """How many steps it took to see an optimal defence, or None if none was seen."""
        if not self.solved:
            return None
        for steps, rate in self.improvements:
            if self.regret_of(rate) == 0:
                return steps
        return 0  # Blocking nothing is already optimal.

    def best_after(self, steps: float) -> float:
        """The success rate against the best defence seen within that many steps."""
        seen = (rate for spent, rate in self.improvements if spent <= steps)
        return min(seen, default=self.undefended_success_rate)

    def regret_of(self, success_rate: float) -> float:
        """The regret of a defence that leaves the attacker this success rate."""
        return regret(success_rate, self.undefended_success_rate, self.optimal_success_rate)


def regret(success_rate: float, undefended: float, optimum: float) -> float:
    """Where `success_rate` lies on a scale from 0 at the optimum to 1 with no defence."""
    if success_rate <= optimum * (1 + 2 * TIE):
        return 0.0
    return min(1.0, (success_rate - optimum) / (undefended - optimum))


def evaluate(
    agent: Any, graph: Source, *, steps: int = DEFAULT_STEPS, seed: int = 0, **options: Any
) -> Score:
    """Score an agent on one instance.

    Args:
        agent: a policy, or a training function `train(env, steps, seed)` that returns one.
            A function counts as a training function if its first parameter is named `env`.
            A policy is a callable from observation to action, or an object with a `predict`
            method as in Stable-Baselines3.
        graph: anything that `adrl.load` takes.
        steps: how many env steps training may take. Asking for one more step ends the training,
            and the score then has no final policy.
        seed: passed to `train`.
        options: further arguments of `ADBlock-v0`, such as `max_decisions`.

    The policy plays one deterministic episode in an env of its own, and is shown no reward.
    """
    check_agent(agent)
    instance = adrl.load(graph)
    steps = whole_number("steps", steps)
    meter = Meter(steps)
    policy, started = agent, time.monotonic()
    policy_success_rate = None
    try:
        if _is_training_function(agent):
            policy = agent(MeteredEnv(instance, meter, **options), steps, seed)
    except OutOfStepsError:
        pass
    else:
        policy_success_rate = play(policy, ADBlockEnv(instance, **options)).success_rate
        meter.see(policy_success_rate)
    seconds = time.monotonic() - started
    return Score(
        undefended_success_rate=best_attack(instance).success_rate,
        optimal_success_rate=solve_or_stop(instance).success_rate,
        policy_success_rate=policy_success_rate,
        improvements=tuple(meter.improvements),
        allowed_steps=steps,
        env_steps=meter.steps,
        seconds=seconds,
    )


def play(policy: Any, env: ADBlockEnv) -> adrl.Defense:
    """The defence that `policy` builds in one episode."""
    act = _as_function(policy, env)
    observation, _ = env.reset(seed=0)
    for _ in range(env.episode_length):
        action = act(observation)
        array = np.asarray(action)
        observation, *_ = env.step(array.item() if array.size == 1 else action)
    return env.defense


def check_agent(agent: Any) -> None:
    """Raise `InputError` unless `agent` looks like a policy or a training function."""
    if not _is_training_function(agent):
        _check_policy(agent)
    elif not _accepts_arguments(agent, 3):
        raise InputError("A training function must take three arguments: env, steps and seed.")


def _check_policy(policy: Any) -> None:
    if not callable(policy) and not hasattr(policy, "predict"):
        raise InputError(
            f"A policy must be callable or have a predict method; got {policy!r:.80}. "
            "A training function must return one."
        )
    if hasattr(policy, "predict"):
        if not _accepts_arguments(policy.predict, 1) and isinstance(policy, type):
            raise InputError(f"{policy.__name__} is a class. Give an instance of it.")
    elif not _accepts_arguments(policy, 1):
        raise InputError(
            "A policy must take one argument, the observation. "
            "A training function's first parameter must be named env."
        )


def _accepts_arguments(function: Any, count: int) -> bool:
    """Whether `function` takes `count` arguments. True if its signature cannot be read."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # A built-in function may have no signature.
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _is_training_function(agent: Any) -> bool:
    return not hasattr(agent, "predict") and _parameters(agent)[:1] == ["env"]


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # Not callable, or built in.
        return []


def _as_function(policy: Any, env: ADBlockEnv) -> Callable[[Any], Any]:
    """Either kind of policy as a function from observation to action."""
    _check_policy(policy)
    if not hasattr(policy, "predict"):
        act: Callable[[Any], Any] = policy
        return act
    accepted = _parameters(policy.predict)

    def predict(observation: Any) -> Any:
        offered = {"deterministic": True, "action_masks": env.action_masks()}
        keywords = {name: value for name, value in offered.items() if name in accepted}
        answer = policy.predict(observation, **keywords)
        # Stable-Baselines3 returns the action together with a recurrent state.
        return answer[0] if isinstance(answer, tuple) else answer

    return predict
