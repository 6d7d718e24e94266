"""Random draws that come out the same on every release of Python and NumPy."""

import random
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class Draws:
    """A seeded source of whole numbers and samples.

    It calls only `random.Random.random`, the one method whose sequence Python promises to keep.
    """

    def __init__(self, seed: int) -> None:
        self._uniform = random.Random(seed).random

    def percent(self) -> int:
        """A whole number from 0 to 99."""
        return self.between(0, 99)

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return low + int(self._uniform() * (high - low + 1))

    def pick(self, items: Sequence[T], count: int) -> list[T]:
        """Pick `count` different items in random order, or all of them if there are fewer."""
        size = len(items)
        # This Fisher-Yates shuffle stores only its swaps, so it takes O(count) time.
        moved: dict[int, int] = {}
        picked = []
        for first in range(min(count, size)):
            chosen = first + int(self._uniform() * (size - first))
            picked.append(items[moved.get(chosen, chosen)])
            moved[chosen] = moved.get(first, first)
        return picked
