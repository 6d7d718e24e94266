"""The heuristic solvers as agents. They read the graph instead of playing, so they use no steps."""

from typing import Any

from adrl.solvers import solve_or_stop
from adrl_agents.fixed_policy import FixedPolicy
from adrl_agents.scoring.metering import MeteredEnv


def greedy(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Return a policy that plays the defence of the `greedy` solver."""
    return _solver_policy("greedy", env)


def cut(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Return a policy that plays the defence of the `cut` solver."""
    return _solver_policy("cut", env)


def _solver_policy(method: str, env: MeteredEnv) -> Any:
    blocked = {edge.index for edge in solve_or_stop(env.limited_instance, method).blocked}
    blocks = [edge in blocked for edge in env.decisions]
    if not blocks:  # An episode with nothing to decide still has one step.
        blocks = [False]
    return FixedPolicy(blocks, env.layout.size)
