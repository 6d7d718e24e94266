"""Starting an episode: the edges on attacks within the threshold, split into parts."""

from adrl.arrays import Ints
from adrl.compiled import in_place
from adrl_envs.threshold.graph import GraphEdge
from adrl_envs.threshold.outlook import Part
from adrl_envs.threshold.parts import GOAL, IRRELEVANT, KEPT, NO_TURN, START, UNDECIDED, Edges
from adrl_envs.threshold.records import ArrayOf
from adrl_envs.threshold.state import NO_PART, State, Turn, Vertex


@in_place
def split(graph: ArrayOf[GraphEdge], limit: float, leaders: Ints, state: State, slot: int) -> int:
    """Fill a slot with the parts of `graph`, and return their number.

    `leaders` is scratch space, and has exactly one place for each vertex of the graph.
    """
    vertices: ArrayOf[Vertex] = state.vertices[slot]
    parts: ArrayOf[Part] = state.parts[slot]
    turns: ArrayOf[Turn] = state.turns[slot]
    for vertex in range(len(leaders)):
        leaders[vertex] = vertex
        vertices[vertex]["part"] = NO_PART
    for edge in graph:
        if edge["through"] <= limit and edge["tail"] != START and edge["head"] != GOAL:
            leaders[_leader(leaders, edge["tail"])] = _leader(leaders, edge["head"])

    part_count = 0
    for edge in graph:
        if edge["through"] <= limit:
            leader = vertices[_leader(leaders, _inner_end(edge))]
            if leader["part"] == NO_PART:
                leader["part"] = part_count
                _clear(parts[part_count])
                part_count += 1
            parts[leader["part"]]["edge_count"] += 1

    # Numbering the vertices in the graph's order keeps each part's edges sorted for sweeping.
    vertices[START]["number"], vertices[GOAL]["number"] = START, GOAL
    for vertex in range(GOAL + 1, len(leaders)):
        number = vertices[vertex]["part"] = vertices[_leader(leaders, vertex)]["part"]
        if number != NO_PART:
            vertices[vertex]["number"] = parts[number]["vertex_count"]
            parts[number]["vertex_count"] += 1

    start = 0
    for part in parts[:part_count]:
        part["start"] = start
        start += part["edge_count"]
        part["edge_count"] = 0
    for edge in graph:
        number = vertices[_inner_end(edge)]["part"] if edge["through"] <= limit else NO_PART
        if number != NO_PART:
            _append(edge, vertices, parts[number], state.edges[slot])
        if edge["turn"] != NO_TURN:
            turns[edge["turn"]]["part"] = number
            turns[edge["turn"]]["status"] = IRRELEVANT if number == NO_PART else UNDECIDED
    return part_count


@in_place
def _leader(leaders: Ints, vertex: int) -> int:
    """The vertex that stands for the connected set that `vertex` is in (union-find)."""
    while leaders[vertex] != vertex:
        leaders[vertex] = leaders[leaders[vertex]]
        vertex = leaders[vertex]
    return vertex


@in_place
def _inner_end(edge: GraphEdge) -> int:
    """An end that tells the edge's part. Edges straight from start to goal share one part."""
    return int(edge["head"] if edge["tail"] == START else edge["tail"])


@in_place
def _clear(part: Part) -> None:
    part["edge_count"] = part["undecided"] = part["packed"] = part["next_attack"] = 0
    part["vertex_count"] = GOAL + 1


@in_place
def _append(graph_edge: GraphEdge, vertices: ArrayOf[Vertex], part: Part, edges: Edges) -> None:
    edge = edges[part["start"] + part["edge_count"]]
    edge["length"], edge["turn"] = graph_edge["length"], graph_edge["turn"]
    edge["tail"] = vertices[graph_edge["tail"]]["number"]
    edge["head"] = vertices[graph_edge["head"]]["number"]
    edge["status"] = KEPT if edge["turn"] == NO_TURN else UNDECIDED
    edge["flow"] = edge["load"] = 0
    part["edge_count"] += 1
    part["undecided"] += edge["status"] == UNDECIDED
