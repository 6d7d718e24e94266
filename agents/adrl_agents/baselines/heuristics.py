"""Heuristics and ready policies as agents. They read the graph and do not play, so use no steps."""

from typing import Any

from adrl.game.defense import Defense
from adrl.solvers import solve_or_stop
from adrl_agents.defending import policy
from adrl_agents.defending.search import defend
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.scoring.metering import MeteredEnv


def greedy(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Return a policy that plays the defence of the `greedy` solver."""
    return _solver_policy("greedy", env)


def cut(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Return a policy that plays the defence of the `cut` solver."""
    return _solver_policy("cut", env)


def one_rule(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Return a policy that plays the defence that `defend` finds with the one rule."""
    return _replaying(defend(env.limited_instance, policy.one_rule, seed=seed), env)


def shipped(env: MeteredEnv, steps: int, seed: int) -> Any:
    """The same with the policy that ships with adrl."""
    return trained_before(policy.read_policy(policy.SHIPPED_RUN), env, steps, seed)


def trained_before(ready: Any, env: MeteredEnv, steps: int, seed: int) -> Any:
    """The same with any policy that was trained across graphs."""
    replaying = _replaying(defend(env.limited_instance, ready, seed=seed), env)
    replaying.pretrained = True
    return replaying


def _solver_policy(method: str, env: MeteredEnv) -> Any:
    replaying = _replaying(solve_or_stop(env.limited_instance, method), env)
    replaying.used_solver = True
    return replaying


def _replaying(defense: Defense, env: MeteredEnv) -> FixedPolicy:
    blocked = {edge.index for edge in defense.blocked}
    blocks = [edge in blocked for edge in env.decisions]
    if not blocks:  # An episode with nothing to decide still has one step.
        blocks = [False]
    return FixedPolicy(blocks, env.layout.size)
