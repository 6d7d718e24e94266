"""What each of the two actions would do to the current part."""

from typing import NamedTuple, TypedDict

from adrl.arrays import Floats, Ints
from adrl.compiled import in_place, inlined
from adrl.game.paths import TIE
from adrl_envs.actions import BLOCK
from adrl_envs.threshold.cuts import cut_size
from adrl_envs.threshold.packing import fill, release_stopped
from adrl_envs.threshold.parts import (
    BLOCKED,
    GOAL,
    KEPT,
    SHARES,
    Edges,
    block_forced,
    drop_irrelevant,
    through,
)


class Part(TypedDict):
    start: int  # Where its edges start in the episode's array.
    edge_count: int
    vertex_count: int
    undecided: int
    packed: int  # How many attacks its packing holds.
    next_attack: int  # The number that the next packed attack gets.
    cut: int
    blocks: int  # How many of its edges were blocked by the last change.
    dropped: int  # How many undecided edges that change made irrelevant.


# The rows of `Scratch.floats`. A distance "before" a vertex is from the start, and one "after" it
# is to the goal. The first four rows are for the part as it is, and the next two for an outlook.
OPEN_BEFORE, OPEN_AFTER, KEPT_BEFORE, KEPT_AFTER, NEW_BEFORE, NEW_AFTER, _PACKING = range(7)
FLOAT_ROWS, INT_ROWS = _PACKING + 3, 2


class Scratch(NamedTuple):
    """Working space, in rows that have a place for each vertex of a part."""

    floats: Floats
    ints: Ints


@inlined
def scratch_for(part: Part, floats: Floats, ints: Ints) -> Scratch:
    """Shape the front of two flat buffers into rows for `part`."""
    size = part["vertex_count"]
    return Scratch(
        floats[: FLOAT_ROWS * size].reshape(FLOAT_ROWS, size),
        ints[: INT_ROWS * size].reshape(INT_ROWS, size),
    )


@in_place
def open_part(part: Part, edges: Edges, limit: float, with_flow: bool, scratch: Scratch) -> None:
    """Apply both rules to a new part, and build its packing and its flow.

    A part that starts with no flow never gets one, and its cut stays 0.
    """
    before, after = scratch.floats[NEW_BEFORE], scratch.floats[NEW_AFTER]
    part["blocks"] = block_forced(edges, limit, before, after)
    part["dropped"] = drop_irrelevant(edges, limit, before, after)
    part["undecided"] -= part["blocks"] + part["dropped"]
    _refill(part, edges, limit, before, scratch)
    part["cut"] = cut_size(edges, scratch.ints) if with_flow else 0


@in_place
def apply(
    action: int, index: int, part: Part, edges: Edges, limit: float, scratch: Scratch
) -> None:
    """Keep or block edge `index` of a copy of a part, and bring the copy up to date.

    The first four rows of `scratch.floats` must hold the part's distances. If anything is blocked,
    the rows `NEW_BEFORE` and `NEW_AFTER` are left holding the new open distances.
    """
    edge, floats = edges[index], scratch.floats
    before, after = floats[NEW_BEFORE], floats[NEW_AFTER]
    part["blocks"] = part["dropped"] = 0
    packing_may_grow = flow_may_change = False
    if action == BLOCK:
        edge["status"] = BLOCKED
        part["blocks"] = 1
    else:
        edge["status"] = KEPT
        packing_may_grow, flow_may_change = edge["load"] == SHARES, edge["flow"] > 0
        # An edge can become forced only if kept edges lead up to this one, or lead on from it.
        kept_up_to = through(edge, floats[KEPT_BEFORE], floats[OPEN_AFTER])
        kept_onwards = through(edge, floats[OPEN_BEFORE], floats[KEPT_AFTER])
        if min(kept_up_to, kept_onwards) <= limit + TIE:
            part["blocks"] = block_forced(edges, limit, before, after)
    if part["blocks"]:
        part["dropped"] = drop_irrelevant(edges, limit, before, after)
        released = release_stopped(edges)
        part["packed"] -= released
        packing_may_grow |= released > 0
        for other in edges:
            flow_may_change |= (other["status"] > KEPT) & (other["flow"] > 0)
    part["undecided"] -= part["blocks"] + part["dropped"] + (action != BLOCK)
    if not part["blocks"]:
        before = floats[OPEN_BEFORE]
    if packing_may_grow:
        _refill(part, edges, limit, before, scratch)
    if flow_may_change:
        part["cut"] = cut_size(edges, scratch.ints)


@in_place
def _refill(part: Part, edges: Edges, limit: float, before: Floats, scratch: Scratch) -> None:
    slack = limit - before[GOAL]
    added = fill(edges, limit, slack, part["next_attack"], scratch.floats[_PACKING:], scratch.ints)
    part["packed"] += added
    part["next_attack"] += added
