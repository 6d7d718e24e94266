"""Recognising the kinds of agent and policy that users bring, and asking a policy for actions."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from adrl.arrays import Bools
from adrl.errors import InputError


class _Env(Protocol):
    def action_masks(self) -> Bools: ...


def player(policy: Any, env: _Env) -> Callable[[Any], Any]:
    """A function from observation to action, for one episode of `policy` in `env`."""
    if not hasattr(policy, "predict"):
        if not callable(policy):
            raise InputError(
                "An object with only search_episodes or solve_graph cannot play here. "
                "Enter it on the track 'unseen'."
            )
        return lambda observation: _plain(policy(observation))
    accepted = _parameters(policy.predict)
    state, is_first = None, True

    def predict(observation: Any) -> Any:
        nonlocal state, is_first
        offered = {
            "deterministic": True,
            "action_masks": env.action_masks(),
            "state": state,
            "episode_start": np.array([is_first]),
        }
        keywords = {name: value for name, value in offered.items() if name in accepted}
        answer, is_first = policy.predict(observation, **keywords), False
        if not isinstance(answer, tuple):
            return _plain(answer)
        # Stable-Baselines3 returns the action together with a recurrent state.
        state = answer[1] if len(answer) > 1 else None
        return _plain(answer[0])

    return predict


def _plain(action: Any) -> Any:
    """The one number that an array, a list or a tensor on any device holds.

    Anything else is left as it is, for the env to refuse.
    """
    with suppress(ValueError, RuntimeError):
        return action.item() if hasattr(action, "item") else np.asarray(action).item()
    return action


def check_agent(agent: Any) -> None:
    """Raise `InputError` unless `agent` looks like a policy or a training function."""
    if not is_training_function(agent):
        check_policy(agent)
    elif not _accepts_arguments(agent, 3):
        raise InputError("A training function must take three arguments: env, steps and seed.")


def check_policy(policy: Any) -> None:
    """Raise `InputError` unless `policy` is a function of an observation, or has `predict`.

    A searcher and a solver pass too, because a training for unseen graphs may return them.
    """
    if is_searcher(policy) or is_solver(policy):
        if isinstance(policy, type):
            raise InputError(f"{policy.__name__} is a class. Give an instance of it.")
        return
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


def is_training_function(agent: Any) -> bool:
    """Whether `agent` is a function whose first parameter is named `env`."""
    return not hasattr(agent, "predict") and _parameters(agent)[:1] == ["env"]


def is_searcher(policy: Any) -> bool:
    """Whether `policy` steps the env itself, by `search_episodes(env, steps)`."""
    return hasattr(policy, "search_episodes")


def is_solver(policy: Any) -> bool:
    """Whether `policy` is handed the whole problem, by `solve_graph(instance, time_limit)`."""
    return hasattr(policy, "solve_graph")


def declares(mark: str, agent: Any, policy: Any) -> bool:
    """Whether an agent, or the policy that it returned, has the attribute `mark` set to True."""
    return any(getattr(each, mark, False) is True for each in (agent, policy))


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # Not callable, or built in.
        return []
