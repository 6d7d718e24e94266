"""Where each field lies in an observation of ADBlock-v0."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adrl.errors import InputError


class ObservationFields(NamedTuple):
    """An observation, read by name. For a batch, each field has the batch's leading axes."""

    if_kept: NDArray[np.float32]
    """The current bag's matrix if the edge is kept."""
    if_blocked: NDArray[np.float32]
    """The current bag's matrix if the edge is blocked."""
    budget_left: Any
    """How many more edges can be blocked."""
    steps_done: Any
    """How many decisions have been made."""


class ObservationLayout(NamedTuple):
    """The slice of an observation that each field takes. An env has one as `layout`.

    The fields that `observation="stack"` adds lie between `if_blocked` and `budget_left`. They are
    properties, so that a layout always unpacks into four slices.
    """

    if_kept: slice
    if_blocked: slice
    budget_left: slice
    steps_done: slice

    @classmethod
    def for_bags(cls, bag_size: int, budget: int, episode_length: int) -> Self:
        """The layout of a game whose largest bag holds `bag_size` vertices."""
        return cls.for_size(2 * bag_size**2 + budget + episode_length, budget, episode_length)

    @classmethod
    def for_size(cls, size: int, budget: int, episode_length: int) -> Self:
        """The layout of a default observation that holds `size` numbers in all.

        Its `matrices`, `budget_left` and `steps_done` are also right for a stack observation.
        """
        steps_start = size - episode_length
        budget_start = steps_start - budget
        return cls(
            if_kept=slice(0, budget_start // 2),
            if_blocked=slice(budget_start // 2, budget_start),
            budget_left=slice(budget_start, steps_start),
            steps_done=slice(steps_start, size),
        )

    def with_stack(self, waiting_cells: int) -> Self:
        """This layout, with room for `waiting` and `conceded`."""
        added = waiting_cells + 1
        return self._replace(
            budget_left=slice(self.budget_left.start + added, self.budget_left.stop + added),
            steps_done=slice(self.steps_done.start + added, self.steps_done.stop + added),
        )

    @property
    def size(self) -> int:
        """How many numbers an observation holds."""
        return int(self.steps_done.stop)

    @property
    def matrices(self) -> slice:
        """All the matrices together, with `conceded`, which is worked out from them."""
        return slice(self.if_kept.start, self.budget_left.start)

    @property
    def waiting(self) -> slice:
        """The matrices that wait for a join. It is empty in the default observation."""
        return slice(self.if_blocked.stop, self.conceded.start)

    @property
    def conceded(self) -> slice:
        """The success rate charged for so far. It is empty in the default observation."""
        stop = self.budget_left.start
        return slice(max(self.if_blocked.stop, stop - 1), stop)

    def read(self, observation: ArrayLike) -> ObservationFields:
        """Split an observation, or a batch of them, into square matrices and whole numbers."""
        values = np.asarray(observation, dtype=np.float32)
        if values.shape[-1:] != (self.size,):
            raise InputError(
                f"An observation of this env holds {self.size} numbers; got shape {values.shape}."
            )
        bag_size = math.isqrt(self.if_kept.stop)
        square = (*values.shape[:-1], bag_size, bag_size)
        return ObservationFields(
            if_kept=values[..., self.if_kept].reshape(square),
            if_blocked=values[..., self.if_blocked].reshape(square),
            budget_left=np.count_nonzero(values[..., self.budget_left], axis=-1),
            steps_done=np.count_nonzero(values[..., self.steps_done], axis=-1),
        )
