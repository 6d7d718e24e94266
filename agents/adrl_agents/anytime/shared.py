"""The one best defence that both threads improve."""

import threading
from collections.abc import Callable

from adrl.arrays import Floats, Ints
from adrl.game.defense import Finder
from adrl.reductions.network import Network
from adrl.solvers.search import Search, StopSearchError


class SharedSearch(Search):
    """The search of `exact` on the whole graph, to which another thread can offer defences."""

    def __init__(self, network: Network, budget: int, deadline: float, memory_limit: float) -> None:
        super().__init__(network, budget, deadline, memory_limit)
        self.found_by: Finder = "exact"
        self.on_improvement: Callable[[float], None] | None = None
        """It is shown the success rate of each new best defence."""
        self.closed = threading.Event()
        """Set once the result is final."""
        self._lock = threading.Lock()

    def offer(self, edge_ids: Ints, probabilities: Floats | float = 1.0) -> float:
        return self.offer_from("exact", edge_ids)

    def offer_from(self, finder: Finder, edge_ids: Ints) -> float:
        """Like `offer`, from any thread. It ends the caller's search if the result is final."""
        with self._lock:
            if self.closed.is_set():
                raise StopSearchError("interrupt")
            before, length = self.length, super().offer(edge_ids)
            if self.length > before:
                self.found_by = finder
                if self.on_improvement is not None:
                    self.on_improvement(self.bounds[0])
            return length

    def close(self) -> None:
        with self._lock:
            self.closed.set()

    def drop_needless_edges(self) -> None:
        self.close()  # Otherwise the defence could be replaced while it is being tidied.
        super().drop_needless_edges()


class SideSearch(Search):
    """A search in the second thread. It ends when the shared one does, and never gives a bound."""

    def __init__(self, shared: SharedSearch, network: Network, deadline: float) -> None:
        super().__init__(network, shared.budget, deadline, shared.memory_limit)
        self.shared = shared

    def check_time(self) -> None:
        if self.shared.closed.is_set() or self.shared.proven:
            raise StopSearchError("interrupt")
        super().check_time()
