"""A lower bound on the blocks that a part still needs: a fractional packing of attacks.

A packing is a list of attacks within the threshold, in which no undecided edge is used more than
`SHARES` times. One block stops at most `SHARES` of them, so the list's length divided by `SHARES`
is a lower bound. The packing is built greedily. After a decision it is repaired, not built again.
"""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import in_place
from adrl_envs.threshold.parts import (
    BLOCKED,
    GOAL,
    KEPT,
    SHARES,
    START,
    UNDECIDED,
    Edge,
    Edges,
    leads_back,
    signed,
)

_PRICE = 0.3  # What using an undecided edge costs an attack, as a share of the part's slack.
_CROWDING = 3.0  # Each attack that already uses the edge adds this many times the price.
_NO_EDGE = -1


@in_place
def release_stopped(edges: Edges) -> int:
    """Take the attacks that use a blocked edge out of the packing, and count them."""
    released = 0
    for blocked in edges:
        while blocked["status"] == BLOCKED and blocked["load"]:
            attack = blocked["attacks"][0]
            released += 1
            for edge in edges:
                for place in range(edge["load"]):
                    if edge["attacks"][place] == attack:
                        edge["load"] -= 1
                        edge["attacks"][place] = edge["attacks"][edge["load"]]
                        break
    return released


@in_place
def fill(
    edges: Edges, limit: float, slack: float, first_number: int, floats: Floats, ways: Ints
) -> int:
    """Add attacks until no more fit, and count them. They are numbered from `first_number`.

    `floats` and `ways` are scratch rows with a place for each vertex.
    """
    ahead, way_out, way_in = floats[0], ways[0], ways[1]
    added = 0
    while True:
        _measure_room(edges, ahead, way_out)
        if ahead[START] > limit:
            return added
        _find_cheap_attack(edges, limit, _PRICE * slack, ahead, floats[1], floats[2], way_in)
        used = 0
        if way_in[GOAL] != _NO_EDGE:
            vertex = GOAL
            while vertex != START:
                used += _use(edges[way_in[vertex]], first_number + added)
                vertex = signed(edges[way_in[vertex]]["tail"])
        else:  # Every attack that fits has an edge that leads back. Take the shortest.
            vertex = START
            while vertex != GOAL:
                used += _use(edges[way_out[vertex]], first_number + added)
                vertex = signed(edges[way_out[vertex]]["head"])
        if not used:  # Rounding can put an attack of kept edges exactly on the limit.
            return added
        added += 1


@in_place
def _has_room(edge: Edge) -> bool:
    return bool(
        (edge["status"] == KEPT) | ((edge["status"] == UNDECIDED) & (edge["load"] < SHARES))
    )


@in_place
def _use(edge: Edge, attack: int) -> bool:
    """Record that an attack uses an edge. Only undecided edges keep such a record."""
    if edge["status"] != UNDECIDED:
        return False
    edge["attacks"][edge["load"]] = attack
    edge["load"] += 1
    return True


@in_place
def _measure_room(edges: Edges, ahead: Floats, way_out: Ints) -> None:
    """Find each vertex's shortest way to the goal over the edges that have room."""
    ahead[:] = np.inf
    ahead[GOAL] = 0.0
    again = True
    while again:
        improved = any_leads_back = False
        for index in range(len(edges) - 1, -1, -1):
            edge = edges[np.uint64(index)]
            offered = ahead[edge["head"]] + edge["length"]
            any_leads_back |= leads_back(edge)
            if _has_room(edge) & (offered < ahead[edge["tail"]]):
                ahead[edge["tail"]] = offered
                way_out[edge["tail"]] = index
                improved = True
        again = improved and any_leads_back


@in_place
def _find_cheap_attack(
    edges: Edges,
    limit: float,
    price: float,
    ahead: Floats,
    lengths: Floats,
    costs: Floats,
    way_in: Ints,
) -> None:
    """Find an attack that uses few undecided edges, so that it leaves room for others.

    Each vertex keeps its cheapest way in that can still be completed within the limit.
    """
    lengths[:] = np.inf
    costs[:] = np.inf
    lengths[START] = costs[START] = 0.0
    way_in[GOAL] = _NO_EDGE
    for index, edge in enumerate(edges):
        tail, head = edge["tail"], edge["head"]
        length = lengths[tail] + edge["length"]
        if _has_room(edge) & (length + ahead[head] <= limit) & (not leads_back(edge)):
            cost = costs[tail] + edge["length"]
            if edge["status"] == UNDECIDED:
                cost += price * (1 + _CROWDING * edge["load"])
            if cost < costs[head]:
                lengths[head], costs[head], way_in[head] = length, cost, index
