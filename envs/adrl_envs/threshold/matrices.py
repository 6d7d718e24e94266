"""The second observation: the best success rates between the vertices of the current bag."""

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Ints
from adrl.compiled import compiled
from adrl_envs.threshold.parts import GOAL, START, Edges, measure_from, signed
from adrl_envs.threshold.state import Records


@compiled
def fill_matrices(
    edges: Edges,
    vertex_count: int,
    turn: int,
    others: Records,
    part: int,
    kept: NDArray[np.float32],
    opened: NDArray[np.float32],
) -> float:
    """Fill both matrices, which start as zeros, and return the success rate of the current edge.

    `edges` is the current part, and `others` holds the `VERTEX` records of the vertices in the
    bag. The rows are the start, the goal, the edge's tail and head, and then those of the bag's
    other vertices that are in the part.
    """
    edge = edges[np.argmax(edges["turn"] == turn)]
    rows = [START, GOAL, signed(edge["tail"]), signed(edge["head"])]
    for vertex in others:
        if vertex["part"] == part and vertex["number"] not in rows:
            rows.append(signed(vertex["number"]))
    _fill(edges, vertex_count, np.array(rows), True, kept)
    _fill(edges, vertex_count, np.array(rows), False, opened)
    return float(np.exp(-edge["length"]))


@compiled
def _fill(
    edges: Edges, vertex_count: int, rows: Ints, kept_only: bool, matrix: NDArray[np.float32]
) -> None:
    distances = np.empty(vertex_count)
    for row, first in enumerate(rows):
        measure_from(edges, first, kept_only, distances)
        for column, vertex in enumerate(rows):
            matrix[row, column] = np.exp(-distances[vertex])
