"""What the rest of the graph adds to the paths in a bag's matrix."""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.reductions.network import Network


class Context:
    """The best success rates from an entry to each vertex, and from each vertex to the target.

    They are computed once, over the whole network, with the given edge `lengths`.
    """

    def __init__(self, network: Network, lengths: Floats) -> None:
        self._before = np.exp(-network.from_entries(lengths))
        self._after = np.exp(-network.to_target(lengths))

    def around(self, bag: Ints) -> Floats:
        """For each cell of a bag's matrix, the factor that extends its path to a whole attack."""
        after = self._after[bag]
        factors = self._before[bag, None] * after
        factors.flat[:: len(bag) + 1] = after  # The diagonal's paths already start at an entry.
        return factors[:, :, None]
