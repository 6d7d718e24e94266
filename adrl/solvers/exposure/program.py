"""The integer program for exposure, over a sample of the edges that grows until it is enough.

Each vertex has a variable for its success rate, as a share of its rate with nothing blocked. So
even tiny rates stay well above HiGHS's tolerances. Leaving edges out can only lower the optimum, so
every round gives a valid bound.
"""

import numpy as np
from scipy.sparse import coo_array, vstack

from adrl.arrays import Ints
from adrl.game.paths import TIE
from adrl.solvers.exposure.graph import WeightedGraph
from adrl.solvers.exposure.relaxation import SCALE
from adrl.solvers.exposure.state import ExposureSearch, same_exposure
from adrl.solvers.highs import Program, minimize

_CHOICES = 2  # How many equally good edges a round adds at one vertex.
_GAP = TIE * SCALE  # A program whose bound is this near its best value is solved.
_OPTIONS: dict[str, float | bool] = {
    "mip_feasibility_tolerance": 1e-9,
    # HiGHS's heuristics and restarts cost these programs more than they save.
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

FEW_EDGES = 3000
"""With no more edges than this, one program over all of them is quicker than several rounds."""


class Sample:
    """The edges that the program holds."""

    def __init__(self, search: ExposureSearch, graph: WeightedGraph, budget: int) -> None:
        """To `soften`, `graph` and `budget` may be narrower than the search's own."""
        self._search, self._graph, self._budget = search, graph, budget
        self._edges = np.zeros(0, np.int64)
        self._undefended = self._graph.exposure(self._edges)
        if len(self._graph.tails) <= FEW_EDGES:
            self._edges = np.arange(len(self._graph.tails))
            return
        self._add_attacks(self._edges)
        self._add_attacks(np.flatnonzero(np.isin(graph.edge_ids, search.defense[0])))

    def prove(self, most_branches: int) -> None:
        """Find the least exposure, unless a program takes more than `most_branches`."""
        search = self._search
        while not search.proven:
            program, blockable = self._program()
            solution = minimize(program, search, mip_max_nodes=most_branches, **_OPTIONS)
            is_new = False
            if solution.values is not None:
                blocked = blockable[solution.values[: len(blockable)] > 0.5]
                search.offer(blocked)
                is_new = self._add_attacks(blocked)
            search.raise_bound(solution.bound * self._undefended / SCALE)
            solution.raise_if_stopped()
            if solution.values is None or program.costs @ solution.values > solution.bound + _GAP:
                return
            if not is_new:  # The program has scored its own defence in full.
                search.raise_bound(search.exposure)

    def soften(self) -> None:
        """Of the defences that are as good as the best, find the least harsh."""
        search = self._search
        harshness = search.harshness_in(self._graph)
        while harshness is not None:
            program, blockable = self._program()
            gentlest = program._replace(
                costs=np.append(
                    harshness[blockable], np.zeros(len(program.costs) - len(blockable))
                ),
                matrix=vstack([program.matrix, coo_array(program.costs[None])]),
                row_lower=np.append(program.row_lower, -np.inf),
                row_upper=np.append(
                    program.row_upper, SCALE * (search.exposure / self._undefended + 1e-9)
                ),
            )
            solution = minimize(gentlest, search, **_OPTIONS)
            solution.raise_if_stopped()
            if solution.values is None:
                return
            blocked = blockable[solution.values[: len(blockable)] > 0.5]
            exposure = search.offer(search.graph.locate(self._graph.edge_ids[blocked]), gently=True)
            if same_exposure(exposure, search.exposure) or not self._add_attacks(blocked):
                return

    def _add_attacks(self, blocked: Ints) -> bool:
        """Add the best attacks that a defence leaves. Return whether any edge was new."""
        before = len(self._edges)
        self._edges = np.union1d(self._edges, self._graph.best_attacks(blocked, _CHOICES))
        return len(self._edges) > before

    def _program(self) -> tuple[Program, Ints]:
        """The program, whose first columns say whether each of the returned edges is blocked."""
        graph, edges = self._graph, self._edges
        is_blockable = graph.costs[edges] > 0
        blockable, count = edges[is_blockable], int(is_blockable.sum())
        ends = np.concatenate([[0], graph.tails[edges], graph.heads[edges]])
        vertices, places = np.unique(ends, return_inverse=True)
        tails, heads = np.split(places[1:], 2)
        nearest = graph.nearest[vertices]
        lowest = np.exp(nearest - graph.farthest[vertices])
        shares = np.exp(nearest[tails] - graph.lengths[edges] - nearest[heads])
        # For each edge: tail >= share * head - what blocking it can save. Then the budget.
        rows, savings = np.arange(len(edges)), (shares - lowest[tails])[is_blockable]
        cells = [
            (np.ones(len(edges)), rows, count + tails),
            (-shares, rows, count + heads),
            (savings, rows[is_blockable], np.arange(count)),
            (graph.costs[blockable], np.full(count, len(edges)), np.arange(count)),
        ]
        values, cell_rows, cell_columns = map(np.concatenate, zip(*cells, strict=True))
        shape = len(edges) + 1, count + len(vertices)
        worth = graph.weights[vertices] * np.exp(-nearest) * SCALE / self._undefended
        program = Program(
            costs=np.append(np.zeros(count), worth),
            lower=np.append(np.zeros(count), np.minimum(lowest, 1)),
            upper=np.ones(shape[1]),
            integral=np.arange(shape[1]) < count,
            matrix=coo_array((values, (cell_rows, cell_columns)), shape=shape),
            row_lower=np.zeros(shape[0]),
            row_upper=np.append(np.full(len(edges), np.inf), self._budget),
        )
        return program, blockable
