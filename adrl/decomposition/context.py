"""What the rest of the graph adds to the paths in a bag's matrix."""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.reductions.network import Network


class Context:
    """The best ways from an entry to each vertex, and on to the target, at these `lengths`."""

    def __init__(self, network: Network, lengths: Floats) -> None:
        self._before = np.exp(-network.from_entries(lengths))
        self._after = np.exp(-network.to_target(lengths))

    def around(self, bag: Ints) -> Floats:
        """For each cell of a bag, the factor that extends its path to a whole attack."""
        after = self._after[bag]
        factors = self._before[bag, None] * after
        factors.flat[:: len(bag) + 1] = after
        return factors[:, :, None]
