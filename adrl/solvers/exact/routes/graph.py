"""A network as the compiled routes see it, and the one path search that they share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Floats, Ints
from adrl.compiled import in_place
from adrl.reductions.network import MADE_UP, Network

FREE, KEPT, BLOCKED = range(3)
"""An edge's status. A free edge may still be blocked. An unblockable edge counts as kept."""

NOWHERE = -1
"""The goal of a search that should measure every vertex."""

ARCS_PER_WORK = 60
"""How many arcs a search looks at in one unit of work."""

_SETTLED = -1.0

Statuses = NDArray[np.int8]

ARC = np.dtype([("length", np.float64), ("end", np.uint32), ("edge", np.uint32)])


class Arcs(NamedTuple):
    """Adjacency lists: the arcs of vertex `v` are `arcs[starts[v] : starts[v + 1]]`."""

    starts: Ints
    arcs: NDArray[np.void]


class Graph(NamedTuple):
    """The edges of a network in its own order, and then one from `source` to each entry."""

    source: int
    tails: Ints
    forward: Arcs
    backward: Arcs
    statuses: Statuses
    """Each edge's status before any decision."""
    edge_ids: Ints


class Trail(NamedTuple):
    """What a search leaves behind, and its working space."""

    lengths: Floats
    """For each vertex, the length of the way found to it."""
    way_in: Ints
    """For each vertex, the last edge of that way."""
    costs: Floats
    heap_keys: Floats
    heap_vertices: Ints


def graph_of(network: Network) -> Graph:
    source, extra = network.size, len(network.entries)
    tails = np.append(network.tails, np.full(extra, source))
    heads = np.append(network.heads, network.entries)
    lengths = np.append(network.lengths, np.zeros(extra))

    def arcs_by(origins: Ints, ends: Ints) -> Arcs:
        order = np.argsort(origins, kind="stable")
        arcs = np.empty(len(order), ARC)
        arcs["length"], arcs["end"], arcs["edge"] = lengths[order], ends[order], order
        return Arcs(np.searchsorted(origins[order], np.arange(source + 2)), arcs)

    blockable = np.append(network.blockable, np.zeros(extra, np.bool_))
    return Graph(
        source=source,
        tails=tails,
        forward=arcs_by(tails, heads),
        backward=arcs_by(heads, tails),
        statuses=np.where(blockable, FREE, KEPT).astype(np.int8),
        edge_ids=np.append(network.edge_ids, np.full(extra, MADE_UP)),
    )


def trail_for(graph: Graph) -> Trail:
    vertices, pushes = graph.source + 1, len(graph.tails) + 2
    return Trail(
        np.empty(vertices),
        np.empty(vertices, np.int64),
        np.empty(vertices),
        np.empty(pushes),
        np.empty(pushes, np.int64),
    )


@in_place
def find_way(
    arcs: Arcs,
    origin: int,
    goal: int,
    tolls: Floats,
    scale: float,
    ahead: Floats,
    limit: float,
    trail: Trail,
) -> int:
    """Search by A* for a cheap way from `origin` to `goal` that is no longer than `limit`.

    An edge costs its length plus `scale` times its toll, and an infinite toll closes it. `ahead`
    is a lower bound on the length from each vertex to the end of an attack. If `scale` is 0, the
    way found is the shortest. Otherwise the search can miss a way that exists.

    It returns the number of arcs that it looked at. `trail.lengths[goal]` is infinite if it failed.
    """
    lengths, way_in, costs, keys, vertices = trail
    lengths[:] = costs[:] = np.inf
    lengths[origin] = costs[origin] = 0.0
    size, work = _push(keys, vertices, 0, ahead[origin], origin), 0
    while size:
        vertex = vertices[1]
        size = _pop(keys, vertices, size)
        if vertex == goal:
            break
        cost, length = costs[vertex], lengths[vertex]
        if cost == _SETTLED:
            continue
        costs[vertex] = _SETTLED
        for place in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            arc = arcs.arcs[np.uint64(place)]
            end, toll = arc["end"], tolls[arc["edge"]]
            offered = cost + arc["length"] + scale * toll  # A closed edge gives inf or NaN.
            if (offered < costs[end]) & (length + arc["length"] + ahead[end] <= limit):
                costs[end], lengths[end], way_in[end] = offered, length + arc["length"], arc["edge"]
                size = _push(keys, vertices, size, offered + ahead[end], end)
        work += 1 + arcs.starts[vertex + 1] - arcs.starts[vertex]
    return work + len(lengths) // 8


@in_place
def _push(keys: Floats, vertices: Ints, size: int, key: float, vertex: int) -> int:
    """Add to a binary heap whose root is at index 1, and return its new size."""
    place = size + 1
    while place > 1 and keys[place >> 1] > key:
        keys[place], vertices[place] = keys[place >> 1], vertices[place >> 1]
        place >>= 1
    keys[place], vertices[place] = key, vertex
    return size + 1


@in_place
def _pop(keys: Floats, vertices: Ints, size: int) -> int:
    """Remove the heap's root, and return its new size."""
    key, vertex = keys[size], vertices[size]
    place, child = 1, 2
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], vertices[place] = keys[child], vertices[child]
        place, child = child, 2 * child
    keys[place], vertices[place] = key, vertex
    return size - 1
