"""Reading an instance from a NetworkX graph."""

from collections.abc import Mapping
from typing import Any

import networkx as nx

from adrl.errors import InputError
from adrl.formats.edges import build_instance
from adrl.game.instance import Instance


def from_networkx(graph: object, overrides: Mapping[str, Any]) -> Instance:
    """The instance in a DiGraph or MultiDiGraph. `overrides` replace the graph's attributes."""
    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"Cannot load a {type(graph).__name__}. "
            "Give a path, a preset's name, a NetworkX DiGraph or an Instance."
        )
    if not graph.is_directed():
        raise InputError(
            "The graph is undirected, but an attack follows each edge one way. "
            "Use a DiGraph or a MultiDiGraph; graph.to_directed() makes every edge two-way."
        )
    attributes = {**graph.graph, **overrides}
    if isinstance(graph, nx.MultiGraph):
        # This is `graph.edges(keys=True, data=True)`, which takes much longer.
        keyed_edges = (
            (source, target, key, data)
            for source, neighbors in graph.adjacency()
            for target, parallel in neighbors.items()
            for key, data in parallel.items()
        )
        return build_instance(graph, keyed_edges, attributes, multigraph=True)
    edges = ((source, target, None, data) for source, target, data in graph.edges(data=True))
    return build_instance(graph, edges, attributes, multigraph=False)
