"""Pivotal rounding, which draws a set of edges within the budget from a mixed defence."""

import random
from collections.abc import Sequence


def pivotal_sample(probabilities: Sequence[float], budget: int, rng: random.Random) -> list[int]:
    """Draw at most `budget` items, each with its own probability, and return their positions.

    The probabilities must sum to at most `budget`. The positions are returned in ascending order.

    At any moment one item, the pivot, is undecided. Each new item trades probability with the pivot
    until one of the two holds 0 or 1, and the other becomes the pivot. The trade is random and
    leaves each item's expected probability unchanged. As a result, the chance that no item of a
    group is drawn is never higher than with independent draws.
    """
    drawn = []
    pivot, held = -1, 0.0
    for item, probability in enumerate(probabilities):
        total = held + probability
        if probability >= 1:
            drawn.append(item)
        elif total < 1:
            # One of the two is dropped, and the other carries on with both probabilities.
            if rng.random() * total < probability:
                pivot = item
            held = total
        else:
            # One of the two is drawn, and the other carries on with what is left over.
            if rng.random() * (2 - total) < 1 - probability:
                drawn.append(pivot)
                pivot = item
            else:
                drawn.append(item)
            held = total - 1
    # If the budget is already spent, the probability still held is only floating-point error.
    if len(drawn) < budget and rng.random() < held:
        drawn.append(pivot)
    return sorted(drawn)
