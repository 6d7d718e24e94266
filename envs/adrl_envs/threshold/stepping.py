"""The compiled loop that moves a batch of episodes from one question to the next.

A step touches only the part that holds the edge in question. The features already need the result
of both actions, so those results are stored, and the next step adopts the one that was chosen.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled, in_place, inlined
from adrl_envs.actions import BLOCK, KEEP, RESTART, WAIT
from adrl_envs.threshold import features
from adrl_envs.threshold.outlook import (
    FLOAT_ROWS,
    INT_ROWS,
    KEPT_AFTER,
    KEPT_BEFORE,
    OPEN_AFTER,
    OPEN_BEFORE,
    Part,
    apply,
    open_part,
    scratch_for,
)
from adrl_envs.threshold.parts import (
    KEPT,
    NO_TURN,
    SHARES,
    START,
    UNDECIDED,
    Edges,
    measure_from,
    measure_to_goal,
)
from adrl_envs.threshold.records import Records
from adrl_envs.threshold.splitting import split
from adrl_envs.threshold.state import Episode, State


class Starts(NamedTuple):
    """What the episodes that are ordered to restart begin with."""

    graphs: Records
    """The `GRAPH` record of each graph on offer."""
    graph_edges: Records
    choices: Ints
    """For each slot, its graph, as an index into `graphs`."""
    limits: Floats
    with_flow: bool = True
    """Whether to keep a flow in each part, which only the features about cuts need."""


class Outcome(NamedTuple):
    """What a step returns, with a row for each episode."""

    observations: NDArray[np.float32]
    rewards: Floats
    asking: Bools
    """Whether an edge is in question."""
    lower_bounds: Floats


def empty_outcome(count: int) -> Outcome:
    return Outcome(
        observations=np.zeros((count, len(features.FEATURES)), np.float32),
        rewards=np.zeros(count),
        asking=np.zeros(count, np.bool_),
        lower_bounds=np.zeros(count),
    )


def advance(
    state: State, starts: Starts, orders: Ints, outcome: Outcome, first: int, stop: int
) -> None:
    """Carry out the orders of slots `first` to `stop - 1`. A slot that waits keeps its outcome."""
    # Pass plain tuples: Numba takes longer to recognise three named tuples than to run a step.
    advance_plain(tuple(state), tuple(starts), orders, tuple(outcome), first, stop)


@compiled
def advance_plain(
    plain_state: tuple[Any, ...],
    plain_starts: tuple[Any, ...],
    orders: Ints,
    plain_outcome: tuple[Any, ...],
    first: int,
    stop: int,
) -> None:
    state, starts, outcome = State(*plain_state), Starts(*plain_starts), Outcome(*plain_outcome)
    most_vertices = state.vertices.shape[1]
    floats = np.empty(FLOAT_ROWS * most_vertices)
    ints = np.empty(INT_ROWS * most_vertices, dtype=np.int64)
    _advance_slots(state, starts, orders, outcome, first, stop, floats, ints)


@in_place
def _advance_slots(
    state: State,
    starts: Starts,
    orders: Ints,
    outcome: Outcome,
    first: int,
    stop: int,
    floats: Floats,
    ints: Ints,
) -> None:
    for slot in range(first, stop):
        episode: Episode = state.episodes[slot]
        turns = state.turns[slot]
        if orders[slot] == WAIT:
            continue
        if orders[slot] == RESTART:
            _restart(state, slot, starts, floats, ints)
            outcome.rewards[slot] = 0
        else:
            if episode["turn"] < episode["turn_count"]:
                _adopt(state, slot, orders[slot])
            outcome.rewards[slot] = episode["charged"] - episode["blocks"]
            episode["charged"] = episode["blocks"]
        while (
            episode["turn"] < episode["turn_count"]
            and turns[episode["turn"]]["status"] != UNDECIDED
        ):
            episode["turn"] += 1
        outcome.lower_bounds[slot] = episode["blocks"] + episode["packed"] / SHARES
        outcome.asking[slot] = episode["turn"] < episode["turn_count"]
        if outcome.asking[slot]:
            _ask(state, slot, floats, ints, outcome.observations[slot])
        else:
            outcome.observations[slot] = 0


@in_place
def _restart(state: State, slot: int, starts: Starts, floats: Floats, ints: Ints) -> None:
    episode, graph = state.episodes[slot], starts.graphs[starts.choices[slot]]
    limit = episode["limit"] = starts.limits[slot]
    episode["turn_count"] = graph["turn_count"]
    episode["turn"] = episode["blocks"] = episode["charged"] = episode["packed"] = 0
    graph_edges = starts.graph_edges[graph["start"] : graph["stop"]]
    part_count = split(graph_edges, limit, ints[: graph["vertex_count"]], state, slot)
    episode["part_count"], episode["edge_count"] = part_count, 0
    for part in state.parts[slot, :part_count]:
        edges = edges_of(part, state.edges[slot])
        episode["edge_count"] += len(edges)
        open_part(part, edges, limit, starts.with_flow, scratch_for(part, floats, ints))
        _record(edges, part, state, slot)
        episode["packed"] += part["packed"]


@in_place
def _adopt(state: State, slot: int, action: int) -> None:
    """Replace the current part with the outlook of the chosen action."""
    episode, parts = state.episodes[slot], state.parts[slot]
    number = state.turns[slot, episode["turn"]]["part"]
    episode["packed"] += state.outlooks[slot, action]["packed"] - parts[number]["packed"]
    parts[number] = state.outlooks[slot, action]
    _record(
        state.outlook_edges[slot, action, : parts[number]["edge_count"]], parts[number], state, slot
    )


@in_place
def _record(edges: Edges, part: Part, state: State, slot: int) -> None:
    """Note each edge's status, and store as the part's edges those that are still open."""
    stored, turns = edges_of(part, state.edges[slot]), state.turns[slot]
    count = 0
    for edge in edges:
        if edge["turn"] != NO_TURN:
            turns[edge["turn"]]["status"] = edge["status"]
        if edge["status"] <= KEPT:
            stored[count] = edge
            count += 1
    part["edge_count"] = count
    state.episodes[slot]["blocks"] += part["blocks"]


@in_place
def _ask(state: State, slot: int, floats: Floats, ints: Ints, row: features.Row) -> None:
    """Work out both outlooks for the edge in question, and write its features."""
    turn, limit = state.episodes[slot]["turn"], state.episodes[slot]["limit"]
    part = state.parts[slot, state.turns[slot, turn]["part"]]
    edges, scratch = edges_of(part, state.edges[slot]), scratch_for(part, floats, ints)
    index = 0
    while edges[index]["turn"] != turn:
        index += 1
    measure_from(edges, START, False, scratch.floats[OPEN_BEFORE])
    measure_from(edges, START, True, scratch.floats[KEPT_BEFORE])
    measure_to_goal(edges, False, scratch.floats[OPEN_AFTER])
    measure_to_goal(edges, True, scratch.floats[KEPT_AFTER])
    features.describe_edge(index, part, edges, limit, scratch.floats, row)
    outlooks = state.outlooks[slot]
    for action in (KEEP, BLOCK):
        outlooks[action] = part
        copies = state.outlook_edges[slot, action, : len(edges)]
        for place, edge in enumerate(edges):
            copies[place] = edge
        apply(action, index, outlooks[action], copies, limit, scratch)
        features.describe_outlook(
            action, edges[index], part, outlooks[action], limit, scratch.floats, row
        )
    features.describe_gains(outlooks[KEEP], outlooks[BLOCK], row)


@inlined
def edges_of(part: Part, edges: Edges) -> Edges:
    """A part's stretch of its episode's edges."""
    return edges[part["start"] : part["start"] + part["edge_count"]]
