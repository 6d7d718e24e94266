"""The graph network's first layer, which has no weights and reads only the graph observation.

It passes min-plus messages until they settle, which gives each vertex its distance from the entries
and to the targets. Then it picks the edges nearest to the one in question, among those that still
lie on an attack within the threshold. The learned layers see only these, so their cost is the same
on a graph of any size.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled
from adrl_envs.threshold.whole_graph import EDGE_FIELDS, VERTEX_FIELDS

Table = NDArray[np.float32]

EDGES = 32
"""The most edges in a neighbourhood."""
ENDS = 2
"""A row begins with this many columns, which number the edge's tail and its head."""
INPUTS = (
    "in_question",
    "undecided",
    "leaves_an_entry",
    "enters_a_target",
    "unseen_into_tail",
    "unseen_out_of_tail",
    "unseen_into_head",
    "unseen_out_of_head",
    "length",
    "entries_to_tail",
    "entries_to_head",
    "tail_to_targets",
    "head_to_targets",
    "entries_to_tail_over_kept",
    "head_to_targets_over_kept",
)
"""The other columns. `unseen_*` counts the edges that did not fit, on a logarithmic scale."""

_IS_ENTRY, _IS_TARGET = map(VERTEX_FIELDS.index, ("is_entry", "is_target"))
_RATE, _UNDECIDED, _FORCED, _BLOCKED, _IN_QUESTION = map(
    EDGE_FIELDS.index, ("success_rate", "undecided", "forced", "blocked", "in_question")
)
_FLAGS, _UNSEEN, _LENGTHS = (
    ENDS + INPUTS.index(name) for name in ("in_question", "unseen_into_tail", "length")
)
_ROUNDING = 1e-5  # The observation's rates are float32, so a length is only this exact.
_FAR = 2.0  # What a distance is clipped to, once it is scaled.


def neighbourhoods(observation: Any) -> Table:
    """A table with a row for each edge near the one in question. A batch gives a table for each.

    The edge in question is first. Unused rows are 0, and all are if no edge is in question.
    """
    graphs, thresholds = observation["graph"], observation["threshold"]
    if thresholds.ndim == 1:
        return _of_graph(graphs, thresholds.item())
    pairs = zip(graphs, thresholds[:, 0].tolist(), strict=True)
    return np.stack([_of_graph(*pair) for pair in pairs])


def _of_graph(graph: Any, threshold: float) -> Table:
    return _neighbourhood(graph.nodes, graph.edges, graph.edge_links, threshold)


@compiled
def _neighbourhood(vertices: Table, edges: Table, ends: Ints, threshold: float) -> Table:
    table = np.zeros((EDGES, ENDS + len(INPUTS)), np.float32)
    limit = _ROUNDING - np.log(threshold)
    is_entry, is_target = vertices[:, _IS_ENTRY] == 1, vertices[:, _IS_TARGET] == 1
    chosen = _open_edges(edges, ends, is_entry, is_target)
    if not len(chosen):
        return table
    tails, heads = ends[chosen, 0], ends[chosen, 1]
    lengths = -np.log(edges[chosen, _RATE]).astype(np.float64)
    before = _distances(is_entry, tails, heads, lengths)
    after = _distances(is_target, heads, tails, lengths)

    matters = before[tails] + lengths + after[heads] <= limit
    matters[0] = True
    chosen, tails, heads, lengths = (
        chosen[matters],
        tails[matters],
        heads[matters],
        lengths[matters],
    )
    undecided = edges[chosen, _UNDECIDED] == 1
    kept_lengths = np.where(undecided, np.inf, lengths)
    kept_before = _distances(is_entry, tails, heads, kept_lengths)
    kept_after = _distances(is_target, heads, tails, kept_lengths)

    is_inner = ~(is_entry | is_target)
    near = _nearest(tails, heads, is_inner)
    _write_ends(table, tails, heads, near, is_inner)
    # Distances count from the tail in question, and from what the threshold leaves after it. They
    # are then alike in a shallow graph and in a deep one.
    spent = before[tails[0]]
    left = limit - spent
    for row, edge in enumerate(near):
        tail, head = tails[edge], heads[edge]
        table[row, _FLAGS:_UNSEEN] = row == 0, undecided[edge], is_entry[tail], is_target[head]
        table[row, _LENGTHS:] = (
            lengths[edge],
            before[tail] - spent,
            before[head] - spent,
            after[tail] - left,
            after[head] - left,
            kept_before[tail] - spent,
            kept_after[head] - left,
        )
    scale = max(np.abs(table[:, _LENGTHS:-2]).max(), _ROUNDING)  # The last two can be infinite.
    table[:, _LENGTHS:] = np.minimum(table[:, _LENGTHS:] / scale, _FAR)
    return table


@compiled
def _open_edges(edges: Table, ends: Ints, is_entry: Bools, is_target: Bools) -> Ints:
    """The edge in question and then the others that an attack could use, or none at all."""
    found, count = np.full(len(edges) + 1, -1), 1
    for edge in range(len(edges)):
        is_closed = edges[edge, _BLOCKED] == 1 or edges[edge, _FORCED] == 1
        if edges[edge, _IN_QUESTION] == 1:
            found[0] = edge
        elif not (is_closed or is_target[ends[edge, 0]] or is_entry[ends[edge, 1]]):
            found[count] = edge
            count += 1
    return found[: count if found[0] >= 0 else 0]


@compiled
def _distances(is_source: Bools, senders: Ints, receivers: Ints, lengths: Floats) -> Floats:
    """Each vertex's distance from the sources. Sweeping to and fro suits either order of edges."""
    distances = np.where(is_source, 0.0, np.inf)
    first, step, has_changed = 0, 1, True
    while has_changed:
        has_changed = False
        for edge in range(first, first + step * len(lengths), step):
            offered = distances[senders[edge]] + lengths[edge]
            if offered < distances[receivers[edge]]:
                distances[receivers[edge]], has_changed = offered, True
        first, step = len(lengths) - 1 - first, -step
    return distances


@compiled
def _nearest(tails: Ints, heads: Ints, is_inner: Bools) -> Ints:
    """Up to `EDGES` edges, breadth first from edge 0 and never through an entry or a target."""
    near, count = np.zeros(EDGES, np.int64), 1
    is_taken, is_reached = np.zeros(len(tails), np.bool_), np.zeros_like(is_inner)
    is_taken[0] = True
    done = 0
    while done < count < EDGES:
        for edge in near[done:count]:
            for vertex in (tails[edge], heads[edge]):
                is_reached[vertex] = is_inner[vertex]
        done = count
        for edge in range(len(tails)):
            touches = is_reached[tails[edge]] or is_reached[heads[edge]]
            if touches and not is_taken[edge] and count < EDGES:
                near[count], is_taken[edge] = edge, True
                count += 1
    return near[:count]


@compiled
def _write_ends(table: Table, tails: Ints, heads: Ints, near: Ints, is_inner: Bools) -> None:
    """Number the ends of the `near` edges from 1, and count the edges there that are left out.

    An entry or a target gets a new number each time, because no attack passes through one.
    """
    unseen = np.zeros((len(is_inner), 2), np.int32)
    for edge in range(len(tails)):
        unseen[heads[edge], 0] += 1
        unseen[tails[edge], 1] += 1
    for edge in near:
        unseen[heads[edge], 0] -= 1
        unseen[tails[edge], 1] -= 1
    numbers, count = np.zeros(len(is_inner), np.int32), 0
    for row, edge in enumerate(near):
        for side, vertex in enumerate((tails[edge], heads[edge])):
            if numbers[vertex] == 0 or not is_inner[vertex]:
                count += 1
                numbers[vertex] = count
            table[row, side] = numbers[vertex]
            for way in range(2 * is_inner[vertex]):
                table[row, _UNSEEN + 2 * side + way] = np.log1p(unseen[vertex, way]) / 2
