"""How a bag's matrix changes. TDCycle and the environments use these rules and no others.

The walk up a tree decomposition starts with no edges and adds them one by one. `matrix[i, j, lane]`
is the best success rate from the bag's i-th vertex to its j-th, over the edges added so far. The
diagonal is special: it holds the best rate *from an entry* to that vertex. Every rule leaves the
matrix closed, which means that no cell can be improved by chaining other cells.

The last axis stacks many matrices, and each is called a lane. A lane is an environment in a batch,
or a state in TDCycle's table. The rules update lanes `first` to `last - 1` together, so that the
processor's vector units can do the work.
"""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import compiled


@compiled
def add_edge(
    matrix: Floats, size: int, tail: int, head: int, rate: float, first: int, last: int
) -> None:
    """Add an edge between two positions of a bag of `size` vertices, in O(size²)."""
    for lane in range(np.uint64(first), np.uint64(last)):
        matrix[tail, head, lane] = max(matrix[tail, head, lane], rate)
    _allow_paths_via(matrix, size, tail, first, last)
    _allow_paths_via(matrix, size, head, first, last)


@compiled
def join(matrix: Floats, size: int, child: Floats, places: Ints, first: int, last: int) -> None:
    """Join a child's matrix into its parent's.

    The child's last vertex is forgotten. Its other vertices sit at the positions `places` in the
    parent's bag. Vertices that only the parent has gain no edges from the child.
    """
    for i in range(len(places)):
        for j in range(len(places)):
            row, column = places[i], places[j]
            for lane in range(np.uint64(first), np.uint64(last)):
                matrix[row, column, lane] = max(matrix[row, column, lane], child[i, j, lane])
    # A path can switch between the child's edges and the parent's only at a shared vertex.
    for place in places:
        _allow_paths_via(matrix, size, place, first, last)


@compiled
def _allow_paths_via(matrix: Floats, size: int, via: int, first: int, last: int) -> None:
    """One round of Floyd-Warshall through `via`, in which the diagonal means "from an entry"."""
    for j in range(size):
        if j == via or _is_zero(matrix, via, j, first, last):
            continue
        for i in range(size):
            if i == j:
                continue
            # When i is `via`, the path runs from an entry to j, so it belongs on j's diagonal.
            row = j if i == via else i
            # Numba checks signed indices for negative values, which would prevent vectorising.
            for lane in range(np.uint64(first), np.uint64(last)):
                onward = matrix[i, via, lane] * matrix[via, j, lane]
                matrix[row, j, lane] = max(matrix[row, j, lane], onward)


@compiled
def _is_zero(matrix: Floats, i: int, j: int, first: int, last: int) -> bool:
    """Whether cell (i, j) is zero in every lane."""
    passable = False
    for lane in range(np.uint64(first), np.uint64(last)):
        passable |= matrix[i, j, lane] > 0
    return not passable
