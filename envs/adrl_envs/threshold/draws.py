"""The random numbers with which a batch's slots choose their next graph and threshold."""

from collections.abc import Mapping

import numpy as np

from adrl.arrays import Floats, Ints


class Draws:
    """Draws one number for each of `slots`, from the slot's `own` generator or the `shared` one."""

    def __init__(
        self, slots: Ints, shared: np.random.Generator, own: Mapping[int, np.random.Generator]
    ) -> None:
        self._slots, self._shared, self._own = slots, shared, own

    def generators(self) -> list[np.random.Generator]:
        return [self._own.get(slot, self._shared) for slot in self._slots.tolist()]

    def integers(self, stop: int) -> Ints:
        """Whole numbers from 0 to `stop - 1`."""
        if not self._own:  # One call is much faster than one for each slot.
            return self._shared.integers(stop, size=len(self._slots))
        return np.array([rng.integers(stop) for rng in self.generators()])

    def fractions(self) -> Floats:
        """Numbers from 0 up to 1."""
        if not self._own:
            return self._shared.random(len(self._slots))
        return np.array([rng.random() for rng in self.generators()])
