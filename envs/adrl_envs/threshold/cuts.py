"""An estimate from above of the blocks that a part still needs: its minimum cut.

The cut separates the start from the goal over all open edges, whatever the length of the path. An
undecided edge costs 1. A kept edge cannot be blocked, but it costs only `KEPT_COST`, so that the
figure stays finite where no true cut exists.

The cut's size comes from a maximum flow that is kept between steps. When an edge leaves the part,
its flow is not sent back. Its tail has a surplus and acts as another start, and its head has a
shortage and acts as another goal.
"""

import numpy as np

from adrl.arrays import Ints
from adrl.compiled import in_place
from adrl_envs.threshold.parts import GOAL, START, Edge, Edges, signed

KEPT_COST = 4
_CAPACITIES = np.array([1, KEPT_COST, 0, 0])

# Values of `way_in` besides an edge's index.
_UNREACHED, _HAS_SURPLUS = -2, -1
_ENDLESS = 2**40


@in_place
def cut_size(edges: Edges, ints: Ints) -> int:
    """Raise the flow to a maximum, and return the minimum cut. `ints` holds two scratch rows."""
    surplus, way_in = ints[0], ints[1]
    surplus[:] = 0
    for edge in edges:
        flow = edge["flow"] = min(edge["flow"], _capacity(edge))
        surplus[edge["head"]] += flow
        surplus[edge["tail"]] -= flow
    surplus[START] += _ENDLESS
    surplus[GOAL] -= _ENDLESS
    end = _reach_shortage(edges, surplus, way_in)
    while end != _UNREACHED:
        _push(edges, end, surplus, way_in)
        end = _reach_shortage(edges, surplus, way_in)
    # What crosses the cut is what has arrived at the goal, less what was never supplied.
    size = _ENDLESS
    for amount in surplus:
        size += min(amount, 0)
    return size


@in_place
def _reach_shortage(edges: Edges, surplus: Ints, way_in: Ints) -> int:
    """Search from every surplus, and return a vertex with a shortage, or `_UNREACHED`."""
    for vertex in range(len(surplus)):
        way_in[vertex] = _HAS_SURPLUS if surplus[vertex] > 0 else _UNREACHED
    again = True
    while again:
        for index, edge in enumerate(edges):
            tail, head = edge["tail"], edge["head"]
            if (
                (way_in[tail] != _UNREACHED)
                & (way_in[head] == _UNREACHED)
                & (edge["flow"] < _capacity(edge))
            ):
                way_in[head] = index
                if surplus[head] < 0:
                    return signed(head)
        again = False
        for index in range(len(edges) - 1, -1, -1):
            edge = edges[np.uint64(index)]
            tail, head = edge["tail"], edge["head"]
            tail_reached, head_reached = way_in[tail] != _UNREACHED, way_in[head] != _UNREACHED
            if head_reached & (not tail_reached) & (edge["flow"] > 0):
                way_in[tail] = index
                if surplus[tail] < 0:
                    return signed(tail)
                again = True
            # An edge that leads back may have become usable after the forward sweep passed it.
            again |= tail_reached & (not head_reached) & (edge["flow"] < _capacity(edge))
    return _UNREACHED


@in_place
def _push(edges: Edges, end: int, surplus: Ints, way_in: Ints) -> None:
    """Send as much as fits along the path that the search found to `end`."""
    amount, vertex = -surplus[end], end
    while way_in[vertex] != _HAS_SURPLUS:
        edge = edges[way_in[vertex]]
        forwards = edge["head"] == vertex
        amount = min(amount, _capacity(edge) - edge["flow"] if forwards else edge["flow"])
        vertex = signed(edge["tail"] if forwards else edge["head"])
    amount = min(amount, surplus[vertex])
    surplus[vertex] -= amount
    surplus[end] += amount
    vertex = end
    while way_in[vertex] != _HAS_SURPLUS:
        edge = edges[way_in[vertex]]
        forwards = edge["head"] == vertex
        edge["flow"] += amount if forwards else -amount
        vertex = signed(edge["tail"] if forwards else edge["head"])


@in_place
def _capacity(edge: Edge) -> int:
    return int(_CAPACITIES[np.uint8(edge["status"])])
