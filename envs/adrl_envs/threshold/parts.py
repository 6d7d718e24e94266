"""A part of a graph, and the two rules that decide its edges without asking.

Only attacks within the threshold matter. Without the entries and the target, the edges of those
attacks fall into connected parts. No attack uses two parts, so a decision changes only its own.

A part is an array of `Edge` records, sorted by tail. Its vertices are numbered so that nearly every
edge leads to a higher number. One sweep over the array then finds nearly every distance, with no
heap and no adjacency lists.
"""

from typing import Annotated, TypedDict

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import in_place
from adrl_envs.threshold.records import ArrayOf, Int8, Int32, UInt32

START, GOAL = 0, 1
"""The vertex that stands for all entries, and the one that stands for all targets."""

# An edge's status. An unblockable edge counts as kept, and the first two statuses are open.
UNDECIDED, KEPT, BLOCKED, IRRELEVANT = range(4)

SHARES = 3
"""How many packed attacks may use one undecided edge."""

NO_TURN = -1

# What a sweep adds to the length of an edge of each status. Looking it up is faster than a branch.
_UNLESS_OPEN = np.array([0, 0, np.inf, np.inf])
_UNLESS_KEPT = np.array([np.inf, 0, np.inf, np.inf])


class Edge(TypedDict):
    length: float
    tail: UInt32
    head: UInt32
    turn: Int32  # Its position in the order of decisions, or NO_TURN.
    status: Int8
    flow: Int8  # See `cuts`.
    load: Int8  # How many packed attacks use it. See `packing`.
    attacks: Annotated[Ints, (np.int32, SHARES)]  # The first `load` of these are their numbers.


Edges = ArrayOf[Edge]


@in_place
def measure_from(edges: Edges, vertex: int, kept_only: bool, distances: Floats) -> None:
    """Fill `distances` with each vertex's distance from `vertex`, over open or over kept edges."""
    distances[:] = np.inf
    distances[vertex] = 0.0
    again = True
    while again:
        again = False
        for edge in edges:
            offered = distances[edge["tail"]] + _length(edge, kept_only)
            again |= leads_back(edge) & (offered < distances[edge["head"]])
            distances[edge["head"]] = min(distances[edge["head"]], offered)


@in_place
def measure_to_goal(edges: Edges, kept_only: bool, distances: Floats) -> None:
    """Fill `distances` with each vertex's distance to the goal, over open or over kept edges."""
    distances[:] = np.inf
    distances[GOAL] = 0.0
    again = True
    while again:
        improved = any_leads_back = False
        for edge in edges[::-1]:
            offered = distances[edge["head"]] + _length(edge, kept_only)
            improved |= offered < distances[edge["tail"]]
            any_leads_back |= leads_back(edge)
            distances[edge["tail"]] = min(distances[edge["tail"]], offered)
        again = improved and any_leads_back


@in_place
def signed(vertex: int) -> int:
    """A record's vertex as a 64-bit integer. In Numba, `int` alone would keep its narrow type."""
    return int(np.int64(vertex))


@in_place
def leads_back(edge: Edge) -> bool:
    """Whether a sweep has already passed the edge's head when it comes to the edge."""
    return bool((edge["head"] < edge["tail"]) & (edge["head"] != GOAL))


@in_place
def through(edge: Edge, before: Floats, after: Floats) -> float:
    """The length of the best attack through an edge, given the distances on its two sides."""
    return float(before[edge["tail"]] + edge["length"] + after[edge["head"]])


@in_place
def block_forced(edges: Edges, limit: float, before: Floats, after: Floats) -> int:
    """Block each undecided edge that would complete an attack of kept edges, and count them.

    `limit` is the threshold as a length. `before` and `after` are overwritten.
    """
    measure_from(edges, START, True, before)
    measure_to_goal(edges, True, after)
    forced = 0
    for edge in edges:
        if (edge["status"] == UNDECIDED) & (through(edge, before, after) <= limit):
            edge["status"] = BLOCKED
            forced += 1
    return forced


@in_place
def drop_irrelevant(edges: Edges, limit: float, before: Floats, after: Floats) -> int:
    """Mark each open edge that lies on no attack within `limit`, and count the undecided ones.

    `before` and `after` are filled with the distances over the edges that were open.
    """
    measure_from(edges, START, False, before)
    measure_to_goal(edges, False, after)
    dropped = 0
    for edge in edges:
        if (edge["status"] <= KEPT) & (through(edge, before, after) > limit):
            dropped += edge["status"] == UNDECIDED
            edge["status"] = IRRELEVANT
    return dropped


@in_place
def _length(edge: Edge, kept_only: bool) -> float:
    status = np.uint8(edge["status"])
    return float(edge["length"] + (_UNLESS_KEPT[status] if kept_only else _UNLESS_OPEN[status]))
