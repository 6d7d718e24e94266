"""The program that `ip` and the mixed methods share: lengthen the attacker's best path.

It is the paper's program in log space. Each vertex has a variable, its delay: how much further
from the entries the defence puts it. The target's delay is the objective. The methods differ
only in their `Spending`, which says how budget buys length.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from adrl.arrays import Bools, Floats, Ints
from adrl.reductions.kernel import kernel
from adrl.reductions.network import TARGET, Network
from adrl.solvers.highs import Program, Solution, minimize
from adrl.solvers.search import Search

MARGIN = 1e-5
"""Added to every length that HiGHS claims as a bound. It is ten times HiGHS's tolerances."""

MAX_PROBABILITY = 0.99
"""The paper's mixed methods block no edge more often than this."""

MAX_EXTRA = -float(np.log1p(-MAX_PROBABILITY))


class Spending(NamedTuple):
    """Variables `x` from 0 to `upper`, which cost `prices @ x` and obey `rules @ x <= limits`.

    They add `extras @ x` to the lengths of the blockable edges.
    """

    upper: Floats
    integral: Bools
    prices: Floats
    extras: Any
    rules: Any
    limits: Floats


def linear_spending(upper: Floats, prices: Floats) -> Spending:
    """One variable for each blockable edge: the length added to it."""
    count = len(upper)
    continuous = np.zeros(count, dtype=np.bool_)
    return Spending(upper, continuous, prices, eye_array(count), csr_array((0, count)), np.zeros(0))


def piecewise_spending(edges: Ints, prices: Floats, extras: Floats) -> Spending:
    """The multiple choice model: each blockable edge takes a point on at most one of its pieces.

    Piece `i` belongs to `edges[i]`, and its two ends are `prices[i]` and `extras[i]`. It has two
    variables: whether it is chosen, and how far along it the point lies.
    """
    count = len(edges)
    owns = csr_array((np.ones(count), (edges, np.arange(count))))
    pieces = np.bincount(edges)
    each = eye_array(count)
    rules: list[list[Any]] = [[owns, None], [-each, each]]
    return Spending(
        upper=np.ones(2 * count),
        integral=np.append((pieces[edges] > 1) | (extras[:, 0] != 0), np.zeros(count, np.bool_)),
        prices=np.append(prices[:, 0], np.diff(prices)),
        extras=block_array([[owns * extras[:, 0], owns * np.diff(extras).ravel()]]),
        rules=block_array(rules),
        limits=np.append(np.ones(len(pieces)), np.zeros(count)),
    )


def capped_ceiling(network: Network) -> float:
    """The best attack's length when every edge is blocked as often as the paper allows."""
    return network.distance(network.lengths + MAX_EXTRA * network.blockable)


class LengthsProgram:
    """The kernel's program, in which any length past `cap` counts as `cap`.

    A low cap keeps it small and its relaxation tight. `edge_ids` names its blockable edges, and
    `useful` is the most length worth adding to each.
    """

    def __init__(self, search: Search, network: Network, cap: float) -> None:
        self._search = search
        network = kernel(network).within(cap)
        before, after = network.from_entries(network.lengths), network.to_target(network.lengths)
        furthest = np.minimum(network.from_entries(network.unblockable_lengths), cap - after)
        self._undefended = float(before[TARGET])
        self._most_delay = np.maximum(furthest - before, 0)
        self._detours = np.maximum(
            before[network.tails] + network.lengths - before[network.heads], 0
        )
        vertices = eye_array(network.size, format="csr")
        self._delays = vertices[network.heads] - vertices[network.tails]
        useful = self._most_delay[network.heads] - self._detours
        edges = np.flatnonzero(network.blockable & (useful > 0))
        self._placement = eye_array(len(useful), format="csc")[:, edges]
        self.edge_ids: Ints = network.edge_ids[edges]
        self.useful: Floats = useful[edges]

    def longest(
        self, spending: Spending, budget: float, at_least: float = 0.0, **options: float
    ) -> Solution:
        """The spending within `budget` that does best. Its bound is a ceiling on the length."""
        costs = np.zeros(len(self._most_delay) + len(spending.upper))
        costs[TARGET] = -1
        solution = self._solve(costs, spending, budget, at_least, options)
        return solution._replace(bound=self._undefended - solution.bound + MARGIN)

    def cheapest(
        self, spending: Spending, budget: float, at_least: float, **options: float
    ) -> Solution:
        """The cheapest spending within `budget` that makes the length `at_least`."""
        costs = np.append(np.zeros(len(self._most_delay)), spending.prices)
        return self._solve(costs, spending, budget, at_least, options)

    def offer(self, extras: Floats) -> float:
        """Offer the mixed defence that adds these lengths, shrunk if need be to fit the budget."""
        return self._search.offer(self.edge_ids, price_of(self.affordable(extras)))

    def affordable(self, extras: Floats) -> Floats:
        # Scaling lengths, unlike scaling probabilities, spares a block that is all but certain.
        extras = np.where(extras > 1e-9, extras, 0.0)
        low, high, scale = 0.0, 1.0, 1.0
        while high - low > 1e-13:
            fits = price_of(scale * extras).sum() <= self._search.budget
            low, high = (scale, high) if fits else (low, scale)
            scale = (low + high) / 2
        return low * extras

    def _solve(
        self,
        costs: Floats,
        spending: Spending,
        budget: float,
        at_least: float,
        options: dict[str, float],
    ) -> Solution:
        vertices = len(self._most_delay)
        lower = np.zeros(len(costs))
        lower[TARGET] = np.clip(at_least - self._undefended, 0, self._most_delay[TARGET])
        limits = np.concatenate([self._detours, spending.limits, [budget]])
        blocks = [
            [self._delays, -self._placement @ spending.extras],
            [None, spending.rules],
            [None, csr_array(spending.prices[np.newaxis])],
        ]
        program = Program(
            costs=costs,
            lower=lower,
            upper=np.append(self._most_delay, spending.upper),
            integral=np.append(np.zeros(vertices, dtype=np.bool_), spending.integral),
            matrix=block_array(blocks),
            row_lower=np.full(len(limits), -np.inf),
            row_upper=limits,
        )
        solution = minimize(program, self._search, **options)
        if solution.values is None:
            return solution
        return solution._replace(values=np.clip(solution.values[vertices:], 0, spending.upper))


def price_of(extras: Floats) -> Floats:
    """The probability of blocking that adds each of these lengths to an edge."""
    return -np.expm1(-extras)
