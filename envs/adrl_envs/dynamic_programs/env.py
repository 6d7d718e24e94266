"""Any dynamic program over a tree decomposition as an environment (Guo et al., arXiv:2212.04326).

A dynamic program keeps every possible state of each bag. An episode keeps only one state, and the
agent's actions choose which.
"""

import math
import numbers
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from adrl.arrays import Bools
from adrl.errors import InputError, whole_number
from adrl_envs.dynamic_programs.rules import Rules, View, rule_error
from adrl_envs.dynamic_programs.walk import Walk

Observation = NDArray[np.float32]


class DecompositionEnv(gym.Env[Observation, Any]):
    """Walk a nice tree decomposition of `rules.graph` in post-order, with a step for each decision.

    ## Actions

    An action is a whole number from 0 to `rules.action_count - 1`. Anything else raises
    `adrl.InputError`. `info["action_mask"]` (int8) and `action_masks()` (bool) say which actions
    `rules.allowed` allows. An action that is not allowed is replaced by the first allowed one.

    ## Observation

    The numbers that `rules.observe` returns, as float32 in [0, 1].

    ## Reward

    The last step pays `rules.score`, and every other step pays 0.

    ## Start and end

    Every episode terminates after exactly `episode_length` steps, and is never truncated. If there
    is nothing to decide, the episode has one step, which changes nothing. `step` raises
    `gymnasium.error.ResetNeeded` before the first reset, after the last step, and after a rule has
    raised an exception.
    """

    def __init__(self, rules: Rules[Any]) -> None:
        if not isinstance(rules, Rules):
            raise InputError(
                "rules must be an instance of a subclass of adrl_envs.Rules, such as "
                f"IndependentSet(graph); got {rules!r}."
            )
        if not hasattr(rules, "graph") or not hasattr(rules, "root"):
            raise InputError(f"{type(rules).__name__}.__init__ must call super().__init__(graph).")
        self.rules = rules
        self._action_count = whole_number("action_count", rules.action_count, minimum=1)
        self._walk = Walk(rules)
        self.episode_length = self._walk.length
        self.bag_size = self._walk.bag_size
        self._choices: list[tuple[Any, int]] = []
        self._steps: int | None = None
        self._walk.restart()
        size = len(self._observe(self._walk.view(0)))
        self.observation_space = gym.spaces.Box(0.0, 1.0, (size,), np.float32)
        self.action_space = gym.spaces.Discrete(self._action_count)
        # With a spec, Gymnasium's checker and `make_vec` can build more of the same environment.
        self.spec = EnvSpec("Decomposition-v0", f"{__name__}:DecompositionEnv")
        self.spec.kwargs = {"rules": rules}

    @property
    def choices(self) -> list[tuple[Any, int]]:
        """Each decision made in this episode, with the action that took effect."""
        return list(self._choices)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._steps = None
        self._choices = []
        self._walk.restart()
        return self._arrive_at_step(0)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        steps = self._steps_since_reset()
        if steps == self.episode_length:
            raise ResetNeeded("The episode has ended: call reset() to start another.")
        if getattr(action, "ndim", 0) or action not in range(self._action_count):
            raise InputError(
                f"The action must be a whole number from 0 to {self._action_count - 1}; "
                f"got {action!r}."
            )
        # If a rule raises below, the walk is half done, and this makes the env ask for a reset.
        self._steps = None
        if self._walk.undecided:
            taken = int(action)
            if not self._mask[taken]:
                taken = int(self._mask.argmax())  # The first allowed action.
            self._choices.append((self._walk.undecided[-1], taken))
            self._walk.decide(taken)
        ended = steps + 1 == self.episode_length
        reward = self._score() if ended else 0.0
        observation, info = self._arrive_at_step(steps + 1)
        return observation, reward, ended, False, info

    def action_masks(self) -> Bools:
        """Which actions are allowed. sb3-contrib's MaskablePPO calls this method."""
        self._steps_since_reset()
        return self._mask.copy()

    def _steps_since_reset(self) -> int:
        if self._steps is None:
            raise ResetNeeded("No episode is running: call reset() first.")
        return self._steps

    def _arrive_at_step(self, steps: int) -> tuple[Observation, dict[str, Any]]:
        """Record that `steps` steps are done, and return the observation and info there."""
        view = self._walk.view(steps)
        observation = self._observe(view)
        if observation.shape != self.observation_space.shape:
            shape = self.observation_space.shape
            expected = f"the same shape at every step, {shape} (pad to view.bag_size)"
            raise rule_error(self.rules, "observe", expected, observation.shape)
        self._mask: Bools = self._allowed(view)
        self._steps = steps
        return observation, {"action_mask": self._mask.astype(np.int8)}

    def _observe(self, view: View[Any]) -> Observation:
        returned = self.rules.observe(view)
        values = _flat_numbers(returned)
        if values is None:
            raise rule_error(self.rules, "observe", "a flat list of numbers", returned)
        in_range = (values >= 0) & (values <= 1)
        if not in_range.all():
            slot = int(in_range.argmin())
            expected = f"a number in [0, 1] in slot {slot}"
            raise rule_error(self.rules, "observe", expected, values[slot].item())
        return values

    def _allowed(self, view: View[Any]) -> Bools:
        returned = self.rules.allowed(view)
        flags = _flat_numbers(returned)
        if flags is None or len(flags) != self._action_count or not _are_zero_or_one(flags):
            expected = f"{self._action_count} booleans, one for each action"
            raise rule_error(self.rules, "allowed", expected, returned)
        if self._walk.undecided and not flags.any():
            expected = f"at least one True for {view.decision!r}"
            raise rule_error(self.rules, "allowed", expected, returned)
        return flags > 0

    def _score(self) -> float:
        score = self.rules.score(self._walk.states[-1])
        if not isinstance(score, numbers.Real | np.bool_) or not math.isfinite(score):
            raise rule_error(self.rules, "score", "a finite number", score)
        return float(score)


def _are_zero_or_one(values: Observation) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _flat_numbers(returned: ArrayLike) -> Observation | None:
    """Copy a flat list of one or more numbers into an array. Anything else gives None."""
    try:
        values = np.array(returned, dtype=np.float32)
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 1 and len(values) else None
