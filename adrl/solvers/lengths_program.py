"""The program that `ip` and the mixed methods share, which lengthens the attacker's best path.

It is the paper's program, written in lengths instead of success rates. Each vertex has a variable
called its delay, which is how much further from the entries the defence puts that vertex. The
objective is the target's delay. The methods differ only in their `Spending`, which says how budget
buys extra length on the blockable edges.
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


class Spending(NamedTuple):
    """A method's own variables `x`, which say how the budget is spent.

    Each variable lies between 0 and `upper`, and is a whole number where `integral` is true. The
    variables use `prices @ x` of the budget and must obey `rules @ x <= limits`. They add `extras @
    x` to the lengths of the blockable edges.
    """

    upper: Floats
    integral: Bools
    prices: Floats
    extras: Any
    rules: Any
    limits: Floats


class LengthsProgram:
    """The program for a network's kernel, in which any length past `cap` counts as `cap`.

    A low cap keeps the program small and its relaxation tight. `edge_ids` lists the edges that
    budget can be spent on, and `useful` is the most length that is worth adding to each of them.
    """

    def __init__(self, search: Search, network: Network, cap: float) -> None:
        self._search = search
        network = kernel(network).within(cap)
        before, after = network.from_entries(network.lengths), network.to_target(network.lengths)
        furthest = np.minimum(network.from_entries(network.unblockable_lengths), cap - after)
        self._undefended = float(before[TARGET])
        self._most_delay = np.maximum(furthest - before, 0)
        # How much longer it is to reach an edge's head by that edge than by the shortest way.
        self._detours = np.maximum(
            before[network.tails] + network.lengths - before[network.heads], 0
        )
        # One row for each edge: head's delay - tail's delay <= detour + extra length.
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
        """Find the spending within `budget` that makes the best attack longest.

        The solution's bound is a ceiling on that length.
        """
        costs = np.zeros(len(self._most_delay) + len(spending.upper))
        costs[TARGET] = -1
        solution = self._solve(costs, spending, budget, at_least, options)
        return solution._replace(bound=self._undefended - solution.bound + MARGIN)

    def cheapest(
        self, spending: Spending, budget: float, at_least: float, **options: float
    ) -> Solution:
        """Find the cheapest spending within `budget` that makes the best attack `at_least` long."""
        costs = np.append(np.zeros(len(self._most_delay)), spending.prices)
        return self._solve(costs, spending, budget, at_least, options)

    def _solve(
        self,
        costs: Floats,
        spending: Spending,
        budget: float,
        at_least: float,
        options: dict[str, float],
    ) -> Solution:
        """Solve for the delays and the spending's variables, and return only the latter."""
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
