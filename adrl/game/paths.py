"""Likeliest paths as shortest paths: an edge's length is minus the log of its success rate."""

import copy
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from adrl.arrays import Bools, Floats, Ints, stable_order

TIE = 1e-9
"""Lengths this close count as equal, which compares success rates to nine significant digits."""


def length_of(failure_rates: Floats) -> Floats:
    """The length for each failure rate, `-log(1 - rate)`. A rate of 1 gives infinity."""
    with np.errstate(divide="ignore"):
        return abs(np.log1p(-failure_rates))  # Unlike np.abs, this reuses the array.


class Adjacency:
    """A directed multigraph, indexed once so that each search can bring its own edge lengths."""

    def __init__(self, size: int, tails: Ints, heads: Ints) -> None:
        self._size = size
        self._order = stable_order(tails)
        self._heads = heads.astype(np.int32).take(self._order)
        self._starts = np.zeros(size + 1, dtype=np.int32)
        self._starts[1:] = np.bincount(tails, minlength=size).cumsum()
        # Built from its raw parts, the matrix keeps parallel edges and lengths of zero. The heads
        # also stand in for the lengths, until a search brings its own.
        self._pattern = csr_array((self._heads, self._heads, self._starts), shape=(size, size))

    def distances(self, lengths: Floats, sources: Ints) -> Floats:
        """Each vertex's distance from the nearest source."""
        if not len(sources):
            return np.full(self._size, np.inf)
        return dijkstra(self._matrix(lengths), indices=sources, min_only=True)

    def reached(self, usable: Bools, source: int) -> Bools:
        """Mark the vertices that the `usable` edges lead to from `source`."""
        matrix = self._matrix(np.ones(len(usable)))
        # An edge that leads back to the source is as good as deleted.
        matrix.indices = np.where(usable[self._order], self._heads, np.int32(source))
        marks = np.zeros(self._size, dtype=np.bool_)
        marks[breadth_first_order(matrix, source, return_predecessors=False)] = True
        return marks

    def shortest_path(self, lengths: Floats, sources: Ints, goals: Ints) -> Ints | None:
        """The edges of a shortest path from any source to any goal, if there is one."""
        if not len(sources):
            return None
        distances, previous, _ = dijkstra(
            self._matrix(lengths), indices=sources, min_only=True, return_predecessors=True
        )
        vertex = goals[np.argmin(distances[goals])]
        if np.isinf(distances[vertex]):
            return None
        visited = [int(vertex)]
        while (tail := previous.item(visited[-1])) >= 0:
            visited.append(tail)
        return self._edges_along(np.array(visited[::-1]), lengths)

    def _edges_along(self, vertices: Ints, lengths: Floats) -> Ints:
        """The shortest edge from each vertex to the next. Of equally short ones, the first."""
        tails = vertices[:-1]
        ends = self._starts[tails + 1]
        counts = ends - self._starts[tails]
        steps = np.arange(len(tails)).repeat(counts)
        leaving = np.arange(len(steps)) + (ends - counts.cumsum())[steps]
        arrives = self._heads[leaving] == vertices[steps + 1]
        edges, steps = self._order[leaving[arrives]], steps[arrives]
        shortest_first = edges[np.lexsort((lengths[edges], steps))]
        path: Ints = shortest_first[steps.searchsorted(np.arange(len(tails)))]
        return path

    def _matrix(self, lengths: Floats) -> "csr_array[np.float64, tuple[int, int]]":
        matrix: csr_array[Any, tuple[int, int]] = copy.copy(self._pattern)  # Skips SciPy's checks.
        matrix.data = lengths.take(self._order)
        return matrix
