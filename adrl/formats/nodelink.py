"""Reading and writing an instance as NetworkX node-link JSON, which is adrl's own file format."""

import json
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from adrl.errors import InputError
from adrl.formats.edges import Edge, build_instance, edges_of, graph_attributes
from adrl.formats.files import check_version, write_text
from adrl.game.instance import Instance

FORMAT_VERSION = 2
"""Version 2 added `block_cost`. A file without costs is still written as version 1."""
_MAX_NESTING = 32


def from_node_link(document: Any, overrides: Mapping[str, Any]) -> Instance:
    """The instance in a parsed node-link file. `overrides` replace the graph's attributes."""
    if not isinstance(document, dict) or "nodes" not in document:
        raise InputError("this is not node-link JSON, which is an object with 'nodes' and 'edges'.")
    directed = document.get("directed", True)
    if not isinstance(directed, bool):
        raise InputError(f"'directed' must be true, without quotes; got {directed!r}.")
    if not directed:
        raise InputError(
            "the graph is undirected, but an attack follows each edge one way. "
            'Save a directed graph ("directed": true).'
        )
    graph = document.get("graph", {})
    if not isinstance(graph, dict):
        raise InputError("'graph' must be an object that holds 'entries' and 'targets'.")
    check_version(graph.get("format_version", 1), FORMAT_VERSION)
    vertex_lists = {
        name: _vertex(graph.get(name), name) for name in ("entries", "targets", "relays")
    }
    vertices = [_vertex(node["id"], "a node's id") for node in _records(document, "nodes", "id")]
    edges = list(_edges(document))
    multigraph = bool(document.get("multigraph")) or any(key for _, _, key, _ in edges)
    attributes = {**graph, **vertex_lists, **overrides}
    return build_instance(vertices, edges, attributes, multigraph=multigraph)


def write_node_link(instance: Instance, path: Path) -> None:
    write_text(path, node_link_text(instance))


def node_link_text(instance: Instance) -> str:
    """The instance as one line of node-link JSON."""
    edges = []
    for source, target, key, attributes in edges_of(instance):
        record = {"source": source, "target": target}
        if key is not None:
            record["key"] = key
        edges.append({**record, **attributes})
    has_parallel_edges = len({(edge["source"], edge["target"]) for edge in edges}) < len(edges)
    version = 1 if instance.block_costs is None else FORMAT_VERSION
    document = {
        "directed": True,
        "multigraph": has_parallel_edges or instance.keys is not None,
        "graph": {"format_version": version, **graph_attributes(instance)},
        "nodes": [{"id": vertex} for vertex in instance.vertices],
        "edges": edges,
    }
    return json.dumps(document, separators=(",", ":"), default=_python_scalar) + "\n"


def _edges(document: dict[str, Any]) -> Iterator[Edge]:
    """The file's edges. One without a key is numbered among the edges that have the same ends."""
    # NetworkX called the list "links" before version 3.6.
    if "links" in document and "edges" in document and document["links"] != document["edges"]:
        raise InputError("there are both 'edges' and 'links'. Put every edge in 'edges'.")
    name = "links" if "links" in document else "edges"
    seen: Counter[tuple[Hashable, Hashable]] = Counter()
    for record in _records(document, name, "source", "target"):
        source = _vertex(record["source"], "a source")
        target = _vertex(record["target"], "a target")
        key = _vertex(record.get("key", seen[source, target]), "a key")
        yield source, target, key, record
        seen[source, target] += 1


def _records(document: dict[str, Any], name: str, *required: str) -> list[dict[str, Any]]:
    """The list called `name`, after checking that each item has the `required` keys."""
    records = document.get(name)
    if not isinstance(records, list):
        raise InputError(f"{name!r} must be a list, as networkx.node_link_data writes it.")
    for position, record in enumerate(records):
        if not isinstance(record, dict) or any(record.get(key) is None for key in required):
            wanted = " and ".join(map(repr, required))
            raise InputError(f"item {position + 1} of {name!r} must be an object with {wanted}.")
    return records


def _vertex(value: Any, role: str, depth: int = 0) -> Hashable:
    """A JSON value as a vertex. JSON stores a tuple as a list, so a list is read as a tuple."""
    if isinstance(value, list):
        if depth == _MAX_NESTING:
            raise InputError(f"{role} is nested too deeply. Use text or a number.")
        return tuple(_vertex(part, role, depth + 1) for part in value)
    if not isinstance(value, Hashable):
        raise InputError(f"{role} must be text, a number or a list; got {value!r}.")
    return value


def _python_scalar(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise InputError(f"JSON cannot hold the vertex {value!r}. Use text, numbers or tuples as ids.")
