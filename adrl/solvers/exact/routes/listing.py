"""Listing every attack within a threshold, where there are few."""

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.compiled import compiled
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET, Network
from adrl.solvers.exact.routes.graph import FREE, Graph, graph_of

_STEPS_PER_EDGE = 60  # The attacks count as few if listing them takes no more steps than this.
_END_OF_ATTACK = -1


def list_attacks(network: Network, threshold: float) -> list[Ints] | None:
    """The blockable edges of each attack up to `threshold`, or None if there are many attacks."""
    graph = graph_of(network)
    ahead = np.append(network.to_target(network.lengths), 0.0)
    listed = _list(graph, ahead, threshold + TIE, _STEPS_PER_EDGE * len(graph.tails))
    if not len(listed):
        return None
    return [attack[:-1] for attack in np.split(listed, np.flatnonzero(listed < 0)[:-1] + 1)]


@compiled
def _list(graph: Graph, ahead: Floats, limit: float, most_steps: int) -> Ints:
    """Each attack's free edges followed by `_END_OF_ATTACK`, or nothing if the steps run out."""
    starts, arcs = graph.forward
    listed = np.empty(most_steps + len(ahead), np.int64)
    on_path = np.zeros(len(ahead), np.bool_)
    # For each depth of the path: its vertex, the length up to there, and the next arc to try.
    vertices, places = np.empty(len(ahead), np.int64), np.empty(len(ahead), np.int64)
    lengths = np.zeros(len(ahead))
    vertices[0], places[0] = graph.source, starts[graph.source]
    depth = size = steps = 0
    while depth >= 0:
        steps += 1
        if steps + size > most_steps:
            return listed[:0]
        if places[depth] == starts[vertices[depth] + 1]:
            on_path[vertices[depth]] = False
            depth -= 1
            continue
        arc = arcs[places[depth]]
        places[depth] += 1
        end, length = arc["end"], lengths[depth] + arc["length"]
        if on_path[end] or length + ahead[end] > limit:
            continue
        if end != TARGET:
            depth += 1
            vertices[depth], places[depth], lengths[depth] = end, starts[end], length
            on_path[end] = True
            continue
        for place in places[: depth + 1]:
            edge = arcs[place - 1]["edge"]
            if graph.statuses[edge] == FREE:
                listed[size] = edge
                size += 1
        listed[size] = _END_OF_ATTACK
        size += 1
    return listed[:size]
