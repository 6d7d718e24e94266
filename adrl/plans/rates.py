"""The success rate from every object, whether it is an entry or not."""

from collections.abc import Sequence

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import length_of


def rates_to(instance: Instance, targets: Sequence[int] | Ints) -> Floats:
    """For each vertex, the success rate of its best attack on these targets."""
    if not len(targets):
        return np.zeros(len(instance.vertices))
    lengths = length_of(instance.failure_rates)
    return np.exp(-instance.backward.distances(lengths, np.asarray(targets)))
