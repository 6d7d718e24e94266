"""The environments handed to an agent that is being scored. They count every step."""

import math
from typing import Any, NoReturn, Self

from adrl.errors import InputError
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl_envs import ADBlockEnv, ADBlockVectorEnv


class OutOfStepsError(Exception):
    """The agent asked for a step past its allowance."""


class Meter:
    def __init__(self, allowance: int) -> None:
        self._allowance = allowance
        self.steps = 0
        self.improvements: list[tuple[int, float]] = []
        """The step count and success rate of each new best defence."""

    def spend(self, steps: int) -> None:
        if self.steps + steps > self._allowance:
            raise OutOfStepsError(f"The agent went past its {self._allowance:,} steps.")
        self.steps += steps

    def see(self, success_rate: float) -> None:
        best = self.improvements[-1][1] if self.improvements else math.inf
        if success_rate < best * (1 - TIE):
            self.improvements.append((self.steps, success_rate))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # A copy of the env, as a tree search makes, spends the same allowance.

    def __reduce__(self) -> NoReturn:
        raise InputError("Steps in another process cannot be counted. Use env.batch(num_envs).")


class MeteredEnv(ADBlockEnv):
    """`ADBlock-v0` with no oracle. A subclass, so that `unwrapped` is counted too."""

    def __init__(self, instance: Instance, meter: Meter, **options: Any) -> None:
        super().__init__(instance, **options)
        self._meter, self._options = meter, options

    def step(self, action: int) -> Any:
        self._meter.spend(1)
        outcome = super().step(action)
        if "success_rate" in outcome[-1]:
            self._meter.see(outcome[-1]["success_rate"])
        return outcome

    def batch(self, num_envs: int, **options: Any) -> "MeteredVectorEnv":
        """A vector env of the same game, whose steps come out of the same allowance."""
        return MeteredVectorEnv(num_envs, self.instance, self._meter, **self._options | options)

    def optimal_action(self) -> NoReturn:
        raise InputError("An agent that is being scored cannot ask for optimal_action().")


class MeteredVectorEnv(ADBlockVectorEnv):
    def __init__(self, num_envs: int, instance: Instance, meter: Meter, **options: Any) -> None:
        super().__init__(num_envs, instance, **options)
        self._meter = meter

    def step(self, actions: Any) -> Any:
        self._meter.spend(self.num_envs)
        outcome = super().step(actions)
        ended, infos = outcome[2], outcome[-1]
        if ended.any():
            self._meter.see(float(infos.get("final_info", infos)["success_rate"][ended].min()))
        return outcome
