"""Minimum cuts between the entries and the target."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET, Network

_MOST_FLOW = 2**30 - 2  # SciPy's flows are 32-bit numbers, and twice this still fits.

# Up to this many edges times units of flow, plain Python is faster than a call to SciPy. Budget
# curves are made of such flows, and with SciPy alone they take up to twice as long.
_SMALL_FLOW = 8000

_Arcs = list[list[tuple[int, int]]]
"""For each vertex, the number and the head of each arc that leaves it."""


def thresholds(network: Network, below: float) -> Floats:
    """The lengths under `below` at which `network.within` gains edges, in ascending order."""
    levels = np.unique(network.through[network.through < below - TIE])
    distinct: Floats = levels[np.diff(levels, prepend=-np.inf) > TIE]
    return distinct


def minimum_cut(network: Network, most: int, *, near_target: bool = True) -> Ints | None:
    """The `edge_ids` of the cheapest blockable edges that separate the entries from the target.

    Returns None if they cost more than `most`. Among cuts of equal cost, it returns the one nearest
    the target, or the one nearest the entries if `near_target` is false.
    """
    too_much = min(most, int(network.costs.sum()), _MOST_FLOW) + 1
    is_small = too_much * len(network.tails) <= _SMALL_FLOW
    find_cut_off = _cut_off_in_python if is_small else _cut_off_in_scipy
    if (cut_off := find_cut_off(network, too_much, near_target)) is None:
        return None
    edge_ids: Ints = network.edge_ids[cut_off[network.tails] & ~cut_off[network.heads]]
    return edge_ids


def _cut_off_in_scipy(network: Network, too_much: int, near_target: bool) -> Bools | None:
    """Mark the vertices on the entries' side of the cut. None if it costs `too_much`."""
    # All flow passes through one edge from `source` to `hub`, which caps it at `too_much`.
    hub, source, entries = network.size, network.size + 1, network.entries
    tails = np.concatenate((network.tails, np.full(len(entries), hub), [source]))
    heads = np.concatenate((network.heads, entries, [hub]))
    capacities = np.where(network.blockable, network.costs, too_much)
    capacities = np.append(capacities, np.full(len(entries) + 1, too_much))
    flow, cut_off = source_side(tails, heads, capacities, source, too_much, near_target=near_target)
    return None if flow == too_much else cut_off


def source_side(
    tails: Ints, heads: Ints, capacities: Ints, source: int, endless: int, *, near_target: bool
) -> tuple[int, Bools]:
    """The greatest flow from `source`, the last vertex, and the vertices on its side of the cut.

    Parallel edges together carry at most `endless`.
    """
    graph = csr_array((capacities, (tails, heads)), shape=(source + 1, source + 1))
    graph.data = np.minimum(graph.data, endless).astype(np.int32)
    flow = maximum_flow(graph, source, TARGET)
    residual = (graph - flow.flow) > 0
    arcs, start = (residual.T, TARGET) if near_target else (residual, source)
    reached = np.zeros(source + 1, dtype=np.bool_)
    reached[breadth_first_order(arcs, start, return_predecessors=False)] = True
    return int(flow.flow_value), ~reached if near_target else reached


def _cut_off_in_python(network: Network, too_much: int, near_target: bool) -> Bools | None:
    """The same marks, by sending one unit of flow at a time from the end that the cut is near."""
    tails, heads = network.tails.tolist(), network.heads.tolist()
    starts, goals = network.entries.tolist(), [TARGET]
    if near_target:
        tails, heads, starts, goals = heads, tails, goals, starts
    # Arc `edge` runs along an edge, and arc `~edge`, counted from the list's end, runs against it.
    spare = np.where(network.blockable, network.costs, too_much).tolist() + [0] * len(tails)
    leaving: _Arcs = [[] for _ in range(network.size)]
    for edge, (tail, head) in enumerate(zip(tails, heads, strict=True)):
        leaving[tail].append((edge, head))
        leaving[head].append((~edge, tail))
    for _ in range(too_much):
        if (reached := _send_unit(leaving, spare, starts, set(goals))) is not None:
            is_reached = np.zeros(network.size, dtype=np.bool_)
            is_reached[reached] = True
            return ~is_reached if near_target else is_reached
    return None


def _send_unit(
    leaving: _Arcs, spare: list[int], starts: list[int], goals: set[int]
) -> list[int] | None:
    """Send a unit of flow from a start to a goal. If none gets there, list the vertices reached."""
    way_in: dict[int, tuple[int, int] | None] = dict.fromkeys(starts)
    pending = starts.copy()
    while pending:
        vertex = pending.pop()
        if vertex in goals:
            while (step := way_in[vertex]) is not None:
                arc, vertex = step
                spare[arc] -= 1
                spare[~arc] += 1
            return None
        for arc, head in leaving[vertex]:
            if spare[arc] and head not in way_in:
                way_in[head] = arc, vertex
                pending.append(head)
    return list(way_in)


def edges_to_beat(network: Network, length: float, most: int) -> int:
    """A lower bound on the budget needed to stop every attack up to `length`.

    The bound is at most `most + 1`. To find it, give each vertex a height, with 0 at the entries
    and `length` at the target. Call an edge short if it is no longer than the height that it gains.
    An attack made of short edges is no longer than `length`, so the defence must be a cut of the
    short edges. Two choices of heights are tried.
    """
    network = network.within(length)
    slack = TIE / network.size
    needed, most = 0, min(most, _MOST_FLOW)
    for heights in (
        network.from_entries(network.lengths),
        length - network.to_target(network.lengths),
    ):
        heights[network.entries], heights[TARGET] = 0.0, length
        short = heights[network.tails] + network.lengths <= heights[network.heads] + slack
        edge_ids = minimum_cut(network.subgraph(short), most)
        needed = max(needed, most + 1 if edge_ids is None else network.cost_of(edge_ids))
    return needed
