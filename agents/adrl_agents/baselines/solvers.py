"""The solvers as agents for unseen graphs. They do not train, and are handed each test graph."""

from typing import Any

from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.solvers import solve
from adrl_agents.anytime.method import best_defense
from adrl_agents.anytime.warming import compile_policy, compile_solvers


class _Method:
    def __init__(self, method: str) -> None:
        self._method = method

    def warm_up(self) -> None:
        compile_solvers()

    def solve_graph(self, instance: Instance, time_limit: float) -> Defense:
        return solve(instance, self._method, time_limit)


class _Anytime:
    pretrained = True  # It plays the shipped policy.

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def warm_up(self) -> None:
        compile_solvers()
        compile_policy()

    def solve_graph(self, instance: Instance, time_limit: float) -> Defense:
        return best_defense(instance, time_limit, seed=self._seed)


def cut(env: Any, steps: int, seed: int) -> _Method:
    return _Method("cut")


def exact(env: Any, steps: int, seed: int) -> _Method:
    return _Method("exact")


def anytime(env: Any, steps: int, seed: int) -> _Anytime:
    return _Anytime(seed)
