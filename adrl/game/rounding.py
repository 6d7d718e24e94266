"""Pivotal rounding: from probabilities to a set within the budget."""

import random
from collections.abc import Sequence


def pivotal_sample(probabilities: Sequence[float], budget: int, rng: random.Random) -> list[int]:
    """The ascending positions drawn, given probabilities that sum to at most `budget`.

    Each item meets the one still undecided, and they trade probability, fairly on average, until
    one of them holds 0 or 1. So a group is missed no more often than by independent draws.
    """
    drawn = []
    pivot, held = -1, 0.0
    for item, probability in enumerate(probabilities):
        total = held + probability
        if probability >= 1:
            drawn.append(item)
        elif total < 1:
            pivot, held = item if rng.random() * total < probability else pivot, total
        else:
            pivot_wins = rng.random() * (2 - total) < 1 - probability
            drawn.append(pivot if pivot_wins else item)
            pivot, held = item if pivot_wins else pivot, total - 1
    # With the budget spent, whatever is still held is rounding error.
    if len(drawn) < budget and rng.random() < held:
        drawn.append(pivot)
    return sorted(drawn)
