"""The arrays that hold a batch of ADThreshold-v0 episodes. Each episode has one slot in each."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Ints
from adrl.errors import TooLargeError
from adrl_envs.actions import BLOCK, KEEP
from adrl_envs.threshold.outlook import Part
from adrl_envs.threshold.parts import Edge
from adrl_envs.threshold.records import Int32, Records, dtype_of

MEMORY_LIMIT = 4 * 2**30
NO_PART = -1


class Episode(TypedDict):
    limit: float  # Attacks up to this length must be stopped.
    turn: int  # The turn of the edge in question, or `turn_count` if there is none.
    turn_count: int
    part_count: int
    edge_count: int  # How many places of its slot's `edges` its parts take.
    blocks: int  # How many edges are blocked.
    charged: int  # How many of those a reward has been charged for.
    packed: int  # The attacks in the packings of all parts.


class Turn(TypedDict):
    part: Int32
    status: Int32


class Vertex(TypedDict):
    part: Int32
    number: Int32


EPISODE, TURN, VERTEX, PART, EDGE = map(dtype_of, (Episode, Turn, Vertex, Part, Edge))


class State(NamedTuple):
    episodes: Records
    turns: Records
    """For each block-worthy edge, in the order of decisions: its part and its status."""
    vertices: Records
    """For each vertex of the graph: its part, and its number within that part."""
    parts: Records
    edges: Records
    """The open edges that still matter, part after part."""
    outlooks: Records
    """For each action, the current part as that action would leave it."""
    outlook_edges: Records


def allocate(slots: int, vertex_count: int, edge_count: int) -> State:
    """Room for `slots` episodes on graphs of up to this size."""
    edge_bytes = 3 * EDGE.itemsize + TURN.itemsize
    needed = slots * (edge_count * edge_bytes + vertex_count * (VERTEX.itemsize + PART.itemsize))
    if needed > MEMORY_LIMIT:
        raise TooLargeError(
            f"{slots:,} episodes on a graph of {edge_count:,} edges need {needed / 2**30:,.1f} "
            f"GiB, and the limit is {MEMORY_LIMIT // 2**30}. Lower num_envs."
        )
    return State(
        episodes=np.zeros(slots, EPISODE),
        turns=np.zeros((slots, edge_count), TURN),
        vertices=np.zeros((slots, vertex_count), VERTEX),
        parts=np.zeros((slots, vertex_count), PART),
        edges=np.zeros((slots, edge_count), EDGE),
        outlooks=np.zeros((slots, 2), PART),
        outlook_edges=np.zeros((slots, 2, edge_count), EDGE),
    )


def enlarged(state: State, vertex_count: int, edge_count: int) -> State:
    """The same episodes, with room for graphs of up to this size."""
    slots, old_vertex_count = state.vertices.shape
    old_edge_count = state.edges.shape[1]
    if vertex_count <= old_vertex_count and edge_count <= old_edge_count:
        return state
    larger = allocate(slots, max(vertex_count, old_vertex_count), max(edge_count, old_edge_count))
    for old, new in zip(state, larger, strict=True):
        new[..., : old.shape[-1]] = old
    return larger


def copy_rows(arrays: Iterable[NDArray[Any]], sources: Ints) -> None:
    """In each array, make row `i` a copy of what row `sources[i]` was."""
    changed = np.flatnonzero(sources != np.arange(len(sources)))
    for array in arrays:
        # NumPy copies records slowly, field by field, so they are copied as bytes.
        rows = array.view(np.uint8).reshape(len(array), -1) if array.dtype.names else array
        rows[changed] = rows[sources[changed]]


def save_slot(state: State, slot: int, vertex_count: int) -> tuple[bytes, ...]:
    """The records that a slot's episode uses, without the room that larger graphs needed."""
    episode = state.episodes[slot]
    is_asking = episode["turn"] < episode["turn_count"]
    outlook_edge_count = state.outlooks[slot, KEEP]["edge_count"] if is_asking else 0
    counts = (
        1,
        episode["turn_count"],
        vertex_count,
        episode["part_count"],
        episode["edge_count"],
        2,
        outlook_edge_count,
        outlook_edge_count,
    )
    rows = _rows(state, slot)
    return tuple(row[:count].tobytes() for row, count in zip(rows, counts, strict=True))


def restore_slot(state: State, slot: int, saved: tuple[bytes, ...]) -> None:
    """Undo `save_slot`, in a state that has room for the saved episode's graph."""
    for row, records in zip(_rows(state, slot), saved, strict=True):
        row.view(np.uint8).data[: len(records)] = records


def _rows(state: State, slot: int) -> tuple[Records, ...]:
    return (
        state.episodes[slot : slot + 1],
        state.turns[slot],
        state.vertices[slot],
        state.parts[slot],
        state.edges[slot],
        state.outlooks[slot],
        state.outlook_edges[slot, KEEP],
        state.outlook_edges[slot, BLOCK],
    )
