"""How a bag's matrix changes. TDCycle and both environments use these rules and no others.

`matrix[i, j, lane]` is the best success rate from the bag's i-th vertex to its j-th over the
edges put back so far. The diagonal is the best rate *from an entry*. Every rule leaves the
matrix closed: no cell can be improved by chaining others.

A lane is one matrix: an environment in a batch, or a state in TDCycle's table. The rules work on
lanes `first` to `last - 1` at once, which lets the processor's vector units do the work.
"""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import compiled


@compiled
def add_edge(
    matrix: Floats, size: int, tail: int, head: int, rate: float, first: int, last: int
) -> None:
    """Put an edge back, in O(size²)."""
    for lane in range(np.uint64(first), np.uint64(last)):
        matrix[tail, head, lane] = max(matrix[tail, head, lane], rate)
    _relay(matrix, size, tail, first, last)
    _relay(matrix, size, head, first, last)


@compiled
def join(matrix: Floats, size: int, child: Floats, places: Ints, first: int, last: int) -> None:
    """Join a child's matrix into its parent's.

    The child's last vertex is forgotten, and its others sit at `places` in the parent's bag.
    Vertices that only the parent has are thereby introduced, with no edges.
    """
    for i in range(len(places)):
        for j in range(len(places)):
            row, column = places[i], places[j]
            for lane in range(np.uint64(first), np.uint64(last)):
                matrix[row, column, lane] = max(matrix[row, column, lane], child[i, j, lane])
    for place in places:  # A path can change sides only at a vertex that both have.
        _relay(matrix, size, place, first, last)


@compiled
def _relay(matrix: Floats, size: int, via: int, first: int, last: int) -> None:
    """Allow paths through `via`: a round of Floyd-Warshall that respects the diagonal."""
    for j in range(size):
        if j == via or _is_zero(matrix, via, j, first, last):
            continue
        for i in range(size):
            if i == j:
                continue
            row = j if i == via else i  # From an entry to `via`, and on to j.
            # Unsigned indices need no check for wrapping around, which would stop vectorising.
            for lane in range(np.uint64(first), np.uint64(last)):
                onward = matrix[i, via, lane] * matrix[via, j, lane]
                matrix[row, j, lane] = max(matrix[row, j, lane], onward)


@compiled
def _is_zero(matrix: Floats, i: int, j: int, first: int, last: int) -> bool:
    passable = False
    for lane in range(np.uint64(first), np.uint64(last)):
        passable |= matrix[i, j, lane] > 0
    return not passable
