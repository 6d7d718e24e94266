"""The second observation: the best success rates between the vertices of the current bag."""

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Ints
from adrl.compiled import compiled
from adrl_envs.threshold.parts import GOAL, START, measure_from, signed
from adrl_envs.threshold.records import Records


@compiled
def fill_matrices(
    edges: Records,
    vertex_count: int,
    turn: int,
    others: Records,
    part: int,
    kept: NDArray[np.float32],
    opened: NDArray[np.float32],
) -> tuple[float, bool]:
    """Fill both matrices, which start as zeros. Return the edge's rate, and whether all rows fit.

    `edges` is the current part, and `others` holds the `VERTEX` records of the vertices in the
    bag. The rows are the start, the goal, the edge's tail and head, and then those of the bag's
    other vertices that are in the part.
    """
    edge = edges[np.argmax(edges["turn"] == turn)]
    rows = [START, GOAL, signed(edge["tail"]), signed(edge["head"])]
    for vertex in others:
        if vertex["part"] == part and vertex["number"] not in rows:
            rows.append(signed(vertex["number"]))
    shown = np.array(rows)[: len(kept)]
    _fill(edges, vertex_count, shown, True, kept)
    _fill(edges, vertex_count, shown, False, opened)
    return float(np.exp(-edge["length"])), len(shown) == len(rows)


@compiled
def _fill(
    edges: Records, vertex_count: int, rows: Ints, kept_only: bool, matrix: NDArray[np.float32]
) -> None:
    distances = np.empty(vertex_count)
    for row, first in enumerate(rows):
        measure_from(edges, first, kept_only, distances)
        for column, vertex in enumerate(rows):
            matrix[row, column] = np.exp(-distances[vertex])
