"""A linear program whose optimum bounds the exposure, and which grows where it is too low.

A *level* is a vertex and a distance. Its column says whether the vertex keeps an attack that is no
longer than that. A *step* is an edge and a level of its head: unless the edge is blocked, it
carries that level over to its tail. An entry's success rate is a sum over its levels, so blocking
a share of an edge gains only that share of the drop to the next best attack. That makes the bound
far tighter than one with a single column for each vertex.

The program holds a sample of the steps, and leaving steps out can only lower its optimum. No step
depends on the budget or on which edges are fixed, so one program serves every such question.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from adrl.arrays import Bools, Floats, Ints
from adrl.reductions.network import TARGET
from adrl.solvers.exposure.graph import WeightedGraph
from adrl.solvers.highs import GrowingProgram

SCALE = 1e4
"""The value of a program's objective with nothing blocked."""
WHOLE = 1e-9
"""A share of an edge counts as 0 or 1 when it is this near."""

_GRAIN = 2.0**-42  # Sums of its multiples are exact, so equal distances are the same level.
_TOLLS = (0.01, 0.1, 0.3, 1.0, 3.0, 100.0)  # The lengths that a whole block is taken to add.
_SHORTFALL = 1e-4  # An attack is added if the program gives it this much less than its due.


class Relaxed(NamedTuple):
    """An optimum of the program. Its arrays run over `Relaxation.choices`."""

    bound: float
    shares: Floats
    """How much of each edge is blocked."""
    penalties: Floats
    """What blocking each edge in full adds to the bound, at least."""


class Relaxation:
    """The program for blocking some of `choices`, which are positions in `graph`."""

    def __init__(self, graph: WeightedGraph, choices: Ints) -> None:
        self.choices, self._graph = choices, graph
        # Rounding up keeps the bound valid, and leaves no circle of length 0.
        self._lengths = (np.floor(graph.lengths / _GRAIN) + 1) * _GRAIN
        self._unit = float(graph.weights @ np.exp(-graph.nearest)) / SCALE
        self._edge_columns = np.full(len(graph.tails), -1)
        self._edge_columns[choices] = np.arange(len(choices))
        self._level_columns = {(TARGET, 0.0): len(choices)}
        self._steps: set[tuple[int, float]] = set()
        # A complex number holds a vertex and a distance, because NumPy sorts those as pairs.
        self._entry_levels = np.array([TARGET + 0j])
        self._entry_columns = np.array([len(choices)])

        self._program = GrowingProgram()
        self._program.add_columns(len(choices) + 1)
        self._program.set_bounds(self._entry_columns, np.ones(1), np.ones(1))
        self._program.add_rows(coo_array(-graph.costs[choices][None]))  # The budget.
        self._values = np.zeros(len(choices) + 1)
        self.tighten()

    def solve(
        self, budget: int, is_free: Bools, is_blocked: Bools, spend: Callable[[int], None]
    ) -> Relaxed:
        """The optimum if some choices are blocked, some are free and the rest are open."""
        self._program.set_row_lower(0, -budget)
        count = len(self.choices)
        lower, upper = is_blocked.astype(np.float64), (is_free | is_blocked).astype(np.float64)
        self._program.set_bounds(np.arange(count), lower, upper)
        value, self._values, reduced_costs = self._program.solve(spend)
        shares = self._values[:count] = self._values[:count].clip(lower, upper)
        penalties = reduced_costs[:count].clip(0) * is_free * self._unit
        return Relaxed(value * self._unit, shares, penalties)

    def tighten(self) -> bool:
        """Add attacks that the last optimum underrates, and return whether there were any.

        If that optimum blocks whole edges and none is added, its bound is their exposure.
        """
        graph, shares = self._graph, np.zeros(len(self._lengths))
        shares[self.choices] = self._values[: len(self.choices)]
        lengths = np.where(shares > 1 - WHOLE, np.inf, self._lengths)
        is_whole = ((shares < WHOLE) | (shares > 1 - WHOLE)).all()
        steps: dict[tuple[int, float], None] = {}
        for toll in (0.0,) if is_whole else _TOLLS:
            edges = graph.best_edges(lengths + toll * shares)
            distances, stopped = graph.sums_along(edges, np.stack([self._lengths, shares]))
            entries = np.flatnonzero((graph.weights > 0) & (edges >= 0))
            due = 1 - stopped[entries]
            pending = entries[due > self._kept(entries, distances[entries]) + _SHORTFALL]
            while len(pending):
                taken = edges[pending]
                heads = graph.heads[taken]
                steps |= dict.fromkeys(zip(taken.tolist(), distances[heads].tolist(), strict=True))
                edges[pending] = -1
                pending = np.unique(heads[edges[heads] >= 0])
        return self._add([step for step in steps if step not in self._steps])

    def _kept(self, entries: Ints, distances: Floats) -> Floats:
        """How much of an attack within these distances the last optimum leaves to each entry."""
        places = np.searchsorted(self._entry_levels, entries + 1j * distances, side="right") - 1
        is_own = self._entry_levels[places].real == entries
        return np.where(is_own, self._values[self._entry_columns[places]], 0.0)

    def _add(self, steps: list[tuple[int, float]]) -> bool:
        """Add a row for each step: tail's level - head's level + edge's share >= 0."""
        if not steps:
            return False
        self._steps.update(steps)
        graph, (edges, beyond) = self._graph, map(np.array, zip(*steps, strict=True))
        known = self._program.size
        tails, distances = graph.tails[edges], self._lengths[edges] + beyond
        tail_columns = self._columns_of(tails, distances)
        head_columns = self._columns_of(graph.heads[edges], beyond)
        self._program.add_columns(len(self.choices) + len(self._level_columns) - known)
        self._add_differences(tail_columns, head_columns, self._edge_columns[edges])
        of_entry = graph.weights[tails] > 0
        self._add_entry_levels((tails + 1j * distances)[of_entry], tail_columns[of_entry], known)
        return True

    def _columns_of(self, vertices: Ints, distances: Floats) -> Ints:
        columns, first = self._level_columns, len(self.choices)
        levels = zip(vertices.tolist(), distances.tolist(), strict=True)
        return np.array([columns.setdefault(level, first + len(columns)) for level in levels])

    def _add_entry_levels(self, levels: NDArray[np.complex128], columns: Ints, known: int) -> None:
        """Chain each entry's levels, and let each one cost the drop in rate to the next."""
        levels, places = np.unique(np.append(self._entry_levels, levels), return_index=True)
        columns = np.append(self._entry_columns, columns)[places]
        self._entry_levels, self._entry_columns = levels, columns
        entries, rates = levels.real.astype(np.int64), np.exp(-levels.imag)
        nearer = np.flatnonzero(entries[1:] == entries[:-1])
        rates[nearer] -= rates[nearer + 1]
        self._program.set_costs(columns, self._graph.weights[entries] * rates / self._unit)
        nearer = nearer[np.maximum(columns[nearer], columns[nearer + 1]) >= known]
        self._add_differences(columns[nearer + 1], columns[nearer], np.full(len(nearer), -1))

    def _add_differences(self, higher: Ints, lower: Ints, unless: Ints) -> None:
        """Add rows for `higher - lower + unless >= 0`. A column of -1 is left out."""
        columns = np.concatenate([higher, lower, unless])
        rows, values = np.tile(np.arange(len(higher)), 3), np.repeat([1.0, -1.0, 1.0], len(higher))
        used, shape = columns >= 0, (len(higher), self._program.size)
        self._program.add_rows(coo_array((values[used], (rows[used], columns[used])), shape=shape))
