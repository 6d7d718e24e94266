"""What every method works on: a network, the best defence so far, and a bound."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.defense import StopReason
from adrl.game.paths import TIE, length_of
from adrl.reductions.network import Network

DEFAULT_MEMORY_GIB = 2.0

GRACE_SECONDS = 0.25
"""How long the tidying of a result may go on after the deadline."""

_UNDERFLOW = 690.0  # Past this length a success rate is under 1e-299, and counts as 0.


class StopSearchError(Exception):
    """Raised inside a method to end it early. The search keeps what it has found."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason: StopReason = reason


class BaseSearch(ABC):
    """A method's input and its progress. The defence and the bound are valid whenever it stops."""

    objective: str

    def __init__(self, budget: int, deadline: float) -> None:
        self.budget, self.deadline = budget, deadline
        self.watcher: Callable[[float, float], None] | None = None
        """Every `check_time` shows it the `bounds`."""
        self.compiling = False
        """Whether it has had to wait for code to be compiled."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The objective's value under the best defence so far, and a lower bound on it."""

    @property
    @abstractmethod
    def proven(self) -> bool:
        """Whether the best defence so far is known to be optimal."""

    @property
    @abstractmethod
    def defense(self) -> tuple[Ints, Floats | float]:
        """The `edge_ids` of the best defence so far, and the probability of blocking each."""

    @abstractmethod
    def drop_needless_edges(self) -> None:
        """Unblock, one at a time, the edges that the best pure defence does not need.

        It leaves the rest blocked once `seconds_left` is below `-GRACE_SECONDS`.
        """

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def check_time(self) -> None:
        """End the method, by raising `StopSearchError`, if the deadline has passed."""
        if self.watcher is not None:
            self.watcher(*self.bounds)
        if self.seconds_left <= 0:
            raise StopSearchError("time_limit")


class Search(BaseSearch):
    """The search against the worst case.

    Progress is measured by the length of the attacker's best path, which the defender wants long.
    The best defence so far, `blocking`, achieves `length`, and no defence achieves more than
    `ceiling`. A method raises `length` with `offer`, lowers `ceiling` with `bound`, and calls
    `check_time` often. `memory_limit` is in bytes.
    """

    objective = "worst"

    def __init__(
        self,
        network: Network,
        budget: int,
        deadline: float = np.inf,
        memory_limit: float = DEFAULT_MEMORY_GIB * 2**30,
    ) -> None:
        super().__init__(min(budget, int(network.costs.sum())), deadline)
        self.network, self.memory_limit = network, memory_limit
        self.ceiling = network.distance(network.unblockable_lengths)
        # One attribute, so that an interrupt cannot separate a defence from its length.
        self._best = np.zeros(len(network.tails)), network.distance(network.lengths)

    @property
    def blocking(self) -> Floats:
        """The best defence so far, as the probability of blocking each edge of the network."""
        return self._best[0]

    @property
    def length(self) -> float:
        """The length of the best attack against the best defence so far."""
        return self._best[1]

    @property
    def threshold(self) -> float:
        """Just above `length`. A better defence must stop every attack this long or shorter."""
        return self.length + TIE

    @property
    def blocked(self) -> Ints:
        """The `edge_ids` of the edges in the best defence."""
        return self.network.edge_ids[self.blocking > 0]

    @property
    def defense(self) -> tuple[Ints, Floats]:
        return self.blocked, self.blocking[self.blocking > 0]

    @property
    def bounds(self) -> tuple[float, float]:
        return math.exp(-self.length), math.exp(-self.ceiling)

    @property
    def proven(self) -> bool:
        return self.length >= min(self.ceiling - TIE, _UNDERFLOW)

    def offer(self, edge_ids: Ints, probabilities: Floats | float = 1.0) -> float:
        """Score a defence, keep it if it is the best so far, and return its length.

        The caller must make sure that the defence is within the budget.
        """
        blocking = np.zeros(len(self.network.tails))
        blocking[self.network.locate(edge_ids)] = probabilities
        length = self.network.distance(self.network.lengths + length_of(blocking))
        if length > self.length + TIE:
            self._best = blocking, length
        return length

    def bound(self, ceiling: float) -> None:
        """Record a proof that no defence makes the best attack longer than `ceiling`."""
        self.ceiling = min(self.ceiling, ceiling)

    def drop_needless_edges(self) -> None:
        network = self.network
        batch = 1  # It doubles while whole batches can go, which leaves the same edges blocked.
        while len(edges := np.flatnonzero(self.blocking)):
            lengths = network.lengths_without(edges)
            reopened = (
                network.from_entries(lengths)[network.tails[edges]]
                + network.lengths[edges]
                + network.to_target(lengths)[network.heads[edges]]
            )
            needless = edges[reopened >= self.length - TIE][:batch]
            if not len(needless):
                return
            lengths[needless] = network.lengths[needless]
            if len(needless) == 1 or network.distance(lengths) >= self.length - TIE:
                self.blocking[needless] = 0.0
                batch = 2 * len(needless)
            else:
                batch = len(needless) // 2
            if self.seconds_left < -GRACE_SECONDS:
                return


def run_to_end(work: Iterator[float], search: Search) -> Any:
    """Advance a generator to its end, checking the time as it goes, and return its result."""
    try:
        while True:
            search.check_time()
            next(work)
    except StopIteration as end:
        return end.value
