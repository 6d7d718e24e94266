"""The question that a route answers."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

from adrl.arrays import Ints
from adrl.reductions.kernel import kernel
from adrl.reductions.network import Network
from adrl.reductions.preprocess import simplify
from adrl.solvers.exact.routes.listing import list_attacks
from adrl.solvers.search import Search


class Part:
    """How few blocks stop every attack of `network` that is no longer than `threshold`?

    It takes `at_least` blocks, and only a defence of at most `most` is of interest. `search` gives
    the limits on time and memory. With costs, an edge counts as that many blocks.
    """

    def __init__(
        self, search: Search, network: Network, threshold: float, at_least: int, most: int
    ) -> None:
        self.search, self.network, self.threshold = search, network, threshold
        self.at_least, self.most = at_least, most
        self.defense: Ints | None = None
        """The `edge_ids` of the smallest defence found."""
        self.enough = 0
        """Once a defence this small is found, no smaller one is wanted."""

    @property
    def settled(self) -> bool:
        """Whether no defence of interest is left to find."""
        return self.at_least > self.most or (self.defense is not None and self.most < self.enough)

    @cached_property
    def kernel(self) -> Network:
        """A smaller network with the same answer."""
        return kernel(simplify(self.network))

    @cached_property
    def all_attacks(self) -> list[Ints] | None:
        """The blockable edges of each attack, as positions in `kernel`. None if there are many."""
        return list_attacks(self.kernel, self.threshold)

    def offer(self, edge_ids: Ints) -> None:
        """Record a defence that stops every attack within the threshold."""
        if (blocks := self.network.cost_of(edge_ids)) <= self.most:
            self.defense, self.most = edge_ids, blocks - 1

    def needs(self, blocks: int) -> None:
        """Record a proof that no defence takes fewer than `blocks`."""
        self.at_least = max(self.at_least, blocks)


Work: TypeAlias = Iterator[float]
Route: TypeAlias = Callable[[Part], Work]


def path_work(network: Network) -> float:
    """The work of one shortest-path search with SciPy."""
    return 100 + len(network.tails) / 10
