"""Random draws that come out the same on every release of Python and NumPy."""

import random
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class Draws:
    """Built on `random()` alone, the one method whose sequence Python promises to keep."""

    def __init__(self, seed: int) -> None:
        self._uniform = random.Random(seed).random

    def percent(self) -> int:
        """A whole number from 0 to 99."""
        return self.between(0, 99)

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return low + int(self._uniform() * (high - low + 1))

    def pick(self, items: Sequence[T], count: int) -> list[T]:
        """`count` different items, or all there are, in random order and in O(count) time."""
        size = len(items)
        moved: dict[int, int] = {}  # A Fisher-Yates shuffle that stores only its swaps.
        picked = []
        for first in range(min(count, size)):
            chosen = first + int(self._uniform() * (size - first))
            picked.append(items[moved.get(chosen, chosen)])
            moved[chosen] = moved.get(first, first)
        return picked
