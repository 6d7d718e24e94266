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
    """Counts an agent's steps against its allowance, and records its best defences."""

    def __init__(self, allowance: int) -> None:
        self._allowance = allowance
        self.steps = 0
        self.improvements: list[tuple[int, float]] = []
        """The step count and success rate of each new best defence."""

    def spend(self, steps: int) -> None:
        """Count these steps, or raise `OutOfStepsError` if they would exceed the allowance."""
        if self.steps + steps > self._allowance:
            raise OutOfStepsError(f"The agent went past its {self._allowance:,} steps.")
        self.steps += steps

    def see(self, success_rate: float) -> None:
        """Record the success rate of a finished episode if it is a new best."""
        best = self.improvements[-1][1] if self.improvements else math.inf
        if success_rate < best * (1 - TIE):
            self.improvements.append((self.steps, success_rate))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Copies of the env, such as those in a tree search, share one meter.

    def __reduce__(self) -> NoReturn:
        raise InputError("Steps in another process cannot be counted. Use env.batch(num_envs).")


class MeteredEnv(ADBlockEnv):
    """`ADBlock-v0` that counts its steps and refuses `optimal_action()`.

    It is a subclass and not a wrapper, so that steps taken through `unwrapped` are counted too.
    """

    def __init__(self, instance: Instance, meter: Meter, **options: Any) -> None:
        super().__init__(instance, **options)
        self._meter, self._options = meter, options

    def step(self, action: int) -> Any:
        self._meter.spend(1)
        outcome = super().step(action)
        *_, info = outcome
        if "success_rate" in info:
            self._meter.see(info["success_rate"])
        return outcome

    def batch(self, num_envs: int, **options: Any) -> "MeteredVectorEnv":
        """A vector env of the same game, whose steps come out of the same allowance."""
        return MeteredVectorEnv(num_envs, self.instance, self._meter, **self._options | options)

    def optimal_action(self) -> NoReturn:
        raise InputError("An agent that is being scored cannot ask for optimal_action().")


class MeteredVectorEnv(ADBlockVectorEnv):
    """The vector form of `MeteredEnv`. A call of `step` counts as one step for each env."""

    def __init__(self, num_envs: int, instance: Instance, meter: Meter, **options: Any) -> None:
        super().__init__(num_envs, instance, **options)
        self._meter = meter

    def step(self, actions: Any) -> Any:
        self._meter.spend(self.num_envs)
        outcome = super().step(actions)
        _, _, ended, _, infos = outcome
        if ended.any():
            final_infos = infos.get("final_info", infos)  # Same-step autoreset nests them.
            self._meter.see(float(final_infos["success_rate"][ended].min()))
        return outcome
