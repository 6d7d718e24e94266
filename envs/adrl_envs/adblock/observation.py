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
    """The slice of an observation that each field takes. An env has one as `layout`."""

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
        """The layout of an observation that holds `size` numbers in all."""
        steps_start = size - episode_length
        budget_start = steps_start - budget
        return cls(
            if_kept=slice(0, budget_start // 2),
            if_blocked=slice(budget_start // 2, budget_start),
            budget_left=slice(budget_start, steps_start),
            steps_done=slice(steps_start, size),
        )

    @property
    def size(self) -> int:
        """How many numbers an observation holds."""
        return int(self.steps_done.stop)

    @property
    def matrices(self) -> slice:
        """Both matrices together."""
        return slice(self.if_kept.start, self.if_blocked.stop)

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
