"""What the native vector envs share: checking a call, and deciding which episodes restart."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from adrl.arrays import Bools, Ints
from adrl.errors import InputError, whole_number
from adrl_envs.actions import BLOCK, KEEP, RESTART

Observations = NDArray[np.float32]
Infos = dict[str, Any]


class BatchEnv(VectorEnv[Observations, Any, Any]):
    """A vector env whose episodes keep or block edges, under any `autoreset_mode`.

    `max_episode_steps` acts as a `TimeLimit` around each env: the step that reaches it is
    truncated, even if it also terminates. An episode has *ended* once it is either.
    """

    def __init__(
        self,
        num_envs: int,
        autoreset_mode: AutoresetMode | str,
        render_mode: None,
        max_episode_steps: int | None,
    ) -> None:
        if render_mode is not None:
            raise InputError("To render a batch, pass vectorization_mode='sync' to make_vec.")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = ", ".join(repr(mode.value) for mode in AutoresetMode)
            raise InputError(f"autoreset_mode is {autoreset_mode!r}; use one of {modes}.") from None
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.num_envs = whole_number("num_envs", num_envs, minimum=1)
        self._max_steps: int | None = None
        if max_episode_steps not in (None, -1):  # `gym.make` also takes -1 for no limit.
            self._max_steps = whole_number("max_episode_steps", max_episode_steps, minimum=1)
        # No array is made yet, so that a subclass can still refuse a batch that is too large.
        self._steps: Ints | int = 0
        self._terminated: Bools
        self._ended: Bools | None = None

    def _set_spaces(self, single_observation_space: Space[Any]) -> None:
        self.single_observation_space = single_observation_space
        self.single_action_space = Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def _seed(self, seed: Any) -> None:
        """Seed `np_random`, unless `seed` is None."""
        super().reset(seed=None if seed is None else whole_number("seed", seed))

    def _slots_to_reset(self, options: Infos | None) -> Bools:
        """The slots that a call of `reset` with these options restarts."""
        everyone = np.ones(self.num_envs, np.bool_)
        chosen = self._one_each("reset_mask", (options or {}).get("reset_mask", everyone)).copy()
        if chosen.dtype != np.bool_:
            raise InputError(f"reset_mask must hold booleans; got {chosen!r}.")
        if self._ended is None and not chosen.all():
            raise ResetNeeded("Reset all the episodes once before resetting only some.")
        return chosen

    def _note_restarts(self, restarted: Bools) -> None:
        if self._ended is None:
            self._terminated = self._ended = ~restarted
        self._ended = self._ended & ~restarted
        self._steps = np.where(restarted, 0, self._steps)

    def _note_step(self, orders: Ints, terminated: Bools) -> tuple[Bools, Bools]:
        """Record a step. Return the episodes that it truncated, and all those that it ended."""
        self._terminated = self._ended = terminated.copy()
        if self._max_steps is None:
            return np.zeros(self.num_envs, np.bool_), self._ended
        self._steps = steps = np.where(orders == RESTART, 0, self._steps + 1)
        truncated = steps >= self._max_steps
        self._ended = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            steps[self._ended] = 0
        return truncated, self._ended

    def _note_copies(self, sources: Any) -> Ints:
        """Check the argument of `copy_slots`, and copy each slot's ending and count of steps."""
        if self._ended is None:
            raise ResetNeeded("No episode has started: call reset() first.")
        slots = self._one_each("source", sources)
        if slots.dtype.kind not in "iu":
            raise InputError(
                f"Sources must be whole numbers from 0 to {self.num_envs - 1}; got {sources!r:.60}."
            )
        missing = (slots < 0) | (slots >= self.num_envs)
        if missing.any():
            raise InputError(
                f"There is no slot {slots[missing.argmax()]} to copy; use 0 to {self.num_envs - 1}."
            )
        slots = slots.astype(np.int64)
        self._terminated, self._ended = self._terminated[slots], self._ended[slots]
        self._steps = np.take(self._steps, slots)
        return slots

    def _orders(self, actions: Any) -> Ints:
        """Each slot's order for this step: its action, or a restart if its episode has ended."""
        if self._ended is None:
            raise ResetNeeded("No episode has started: call reset() first.")
        given = self._one_each("action", actions)
        legal = (given == KEEP) | (given == BLOCK)
        if not legal.all():
            raise InputError(
                f"Actions must be 0 (keep) or 1 (block); env {legal.argmin()} "
                f"got {given.tolist()[legal.argmin()]!r}."
            )
        orders = given.astype(np.int64)
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            orders[self._ended] = RESTART
        elif self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded(
                f"Episode {self._ended.argmax()} has ended: "
                "call reset(options={'reset_mask': terminated | truncated})."
            )
        return orders

    def _check_exists(self, episode: int) -> None:
        if whole_number("episode", episode) >= self.num_envs:
            raise InputError(f"There is no episode {episode}; use 0 to {self.num_envs - 1}.")

    def _check_terminated(self, episode: int) -> None:
        self._check_exists(episode)
        if self._ended is None or not self._ended[episode]:
            raise InputError(f"Episode {episode} has no defence yet: play it to its last step.")
        if not self._terminated[episode]:
            raise InputError(
                f"Episode {episode} has no defence: it was truncated before its last step. "
                f"Raise max_episode_steps above {self._max_steps}, or leave it out."
            )

    def _one_each(self, name: str, values: Any) -> NDArray[Any]:
        try:
            given = np.asarray(values)
        except ValueError:
            found = "an uneven list"
        else:
            if given.shape == (self.num_envs,):
                return given
            found = str(given.shape)
        raise InputError(
            f"Give one {name} value for each env: shape ({self.num_envs},), not {found}."
        )


def final_infos(observations: Observations, infos: Infos, ended: Bools) -> Infos:
    """The keys under which a same-step autoreset reports the episodes that it has replaced."""
    final_observations = np.full(len(ended), None, dtype=object)
    for episode in np.flatnonzero(ended):
        final_observations[episode] = observations[episode]
    return {
        "final_obs": final_observations,
        "_final_obs": ended.copy(),
        "final_info": infos,
        "_final_info": ended.copy(),
    }
