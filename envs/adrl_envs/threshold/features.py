"""The default observation: a few dozen numbers about the current edge and its part.

None of them depends on the size of the whole graph, so a policy carries over to larger graphs.
`FEATURES` gives their names in order, and the docstring of `ADThresholdEnv` explains each one.
"""

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Floats
from adrl.compiled import in_place
from adrl.game.paths import TIE
from adrl_envs.threshold.outlook import (
    KEPT_AFTER,
    KEPT_BEFORE,
    NEW_AFTER,
    NEW_BEFORE,
    OPEN_AFTER,
    OPEN_BEFORE,
    Part,
)
from adrl_envs.threshold.parts import GOAL, KEPT, SHARES, Edge, Edges, through

Row = NDArray[np.float32]

_EDGE = (
    "slack",
    "slack_if_kept_before",
    "slack_if_kept_after",
    "slack_if_kept_around",
    "is_first",
    "is_last",
    "tail_slack",
    "head_slack",
    "load",
)
_SIDES = ("into_tail", "out_of_tail", "into_head", "out_of_head")
_NEIGHBOURS = tuple(f"{status}_{side}" for status in ("undecided", "kept") for side in _SIDES)
_PART = ("undecided", "bound", "gap")
_OUTLOOK = (
    "blocks",
    "dropped",
    "undecided",
    "bound_change",
    "cut_change",
    "detour",
    "tail_detour",
    "head_detour",
)
_GAINS = ("bound_gain", "cut_gain")

FEATURES = (
    *_EDGE,
    *_NEIGHBOURS,
    *_PART,
    *(f"if_kept_{name}" for name in _OUTLOOK),
    *(f"if_blocked_{name}" for name in _OUTLOOK),
    *_GAINS,
)
FLOW_FEATURES = ("gap", "if_kept_cut_change", "if_blocked_cut_change", "cut_gain")
"""The features that come from a part's minimum cut. The others need only shortest paths."""

_NEIGHBOURS_START = FEATURES.index(_NEIGHBOURS[0])
_PART_START = FEATURES.index(_PART[0])
_OUTLOOKS_START = FEATURES.index(f"if_kept_{_OUTLOOK[0]}")
_OUTLOOK_SIZE = len(_OUTLOOK)
_GAINS_START = FEATURES.index(_GAINS[0])


@in_place
def describe_edge(
    index: int, part: Part, edges: Edges, limit: float, floats: Floats, row: Row
) -> None:
    """Write the features of the part as it is. `floats` holds its distances."""
    edge = edges[index]
    tail, head = edge["tail"], edge["head"]
    open_before, open_after = floats[OPEN_BEFORE], floats[OPEN_AFTER]
    part_slack = limit - open_before[GOAL]
    kept_up_to = through(edge, floats[KEPT_BEFORE], open_after)
    kept_onwards = through(edge, open_before, floats[KEPT_AFTER])
    values = (
        _share(limit - through(edge, open_before, open_after), part_slack),
        _share(limit - kept_up_to, part_slack),
        _share(limit - kept_onwards, part_slack),
        _share(limit - through(edge, floats[KEPT_BEFORE], floats[KEPT_AFTER]), part_slack),
        1.0 if kept_up_to <= limit else 0.0,
        1.0 if kept_onwards <= limit else 0.0,
        _share(limit - open_before[tail] - open_after[tail], part_slack),
        _share(limit - open_before[head] - open_after[head], part_slack),
        edge["load"] / SHARES,
    )
    _write(values, row, 0)
    _count_neighbours(index, edges, row[_NEIGHBOURS_START:_PART_START])
    bound = part["packed"] / SHARES
    _write(
        (_squash(part["undecided"] / 4), _squash(bound), _squash(part["cut"] - bound)),
        row,
        _PART_START,
    )


@in_place
def describe_outlook(
    action: int, edge: Edge, part: Part, outlook: Part, limit: float, floats: Floats, row: Row
) -> None:
    """Write the features of one action, right after `apply` has worked out its `outlook`."""
    before, after = floats[OPEN_BEFORE], floats[OPEN_AFTER]
    detour = tail_detour = head_detour = 0.0
    if outlook["blocks"]:
        tail, head = edge["tail"], edge["head"]
        detour = _share(floats[NEW_BEFORE, GOAL] - before[GOAL], limit - before[GOAL])
        tail_detour = _share(
            floats[NEW_AFTER, tail] - after[tail], limit - before[tail] - after[tail]
        )
        head_detour = _share(
            floats[NEW_BEFORE, head] - before[head], limit - before[head] - after[head]
        )
    values = (
        _squash(outlook["blocks"]),
        _squash(outlook["dropped"]),
        _squash(outlook["undecided"] / 4),
        _squash(2 * (_bound(outlook) - part["packed"]) / SHARES),
        _squash(_cut(outlook) - part["cut"]),
        detour,
        tail_detour,
        head_detour,
    )
    _write(values, row, _OUTLOOKS_START + action * _OUTLOOK_SIZE)


@in_place
def describe_gains(if_kept: Part, if_blocked: Part, row: Row) -> None:
    """Write how much blocking saves over keeping, by each of the two estimates."""
    bound_gain = _squash(2 * (_bound(if_kept) - _bound(if_blocked)) / SHARES)
    cut_gain = _squash(_cut(if_kept) - _cut(if_blocked))
    _write((bound_gain, cut_gain), row, _GAINS_START)


@in_place
def _bound(outlook: Part) -> int:
    """The action's own blocks plus the lower bound after it, times `SHARES`."""
    return int(SHARES * outlook["blocks"] + outlook["packed"])


@in_place
def _cut(outlook: Part) -> int:
    """The action's own blocks plus the minimum cut after it."""
    return int(outlook["blocks"] + outlook["cut"])


@in_place
def _count_neighbours(index: int, edges: Edges, counts: Row) -> None:
    tail, head = edges[index]["tail"], edges[index]["head"]
    counts[:] = 0
    for other_index, other in enumerate(edges):
        into_tail, out_of_tail = other["head"] == tail, other["tail"] == tail
        into_head, out_of_head = other["head"] == head, other["tail"] == head
        if (into_tail | out_of_tail | into_head | out_of_head) & (other_index != index):
            first = len(_SIDES) * (other["status"] == KEPT)
            for side, meets in enumerate((into_tail, out_of_tail, into_head, out_of_head)):
                counts[first + side] += meets
    for place in range(len(counts)):
        counts[place] = _squash(counts[place])


@in_place
def _share(length: float, whole: float) -> float:
    """`length` as a share of `whole`, clipped to [-1, 1]."""
    return min(1.0, max(-1.0, length / max(whole, TIE)))


@in_place
def _squash(count: float) -> float:
    """Map any number into (-1, 1), keeping small ones far apart."""
    return count / (abs(count) + 2.0)


@in_place
def _write(values: tuple[float, ...], row: Row, start: int) -> None:
    for offset, value in enumerate(values):
        row[start + offset] = value
