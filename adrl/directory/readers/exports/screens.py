"""Reading graphs exported from the screen of BloodHound CE, legacy BloodHound or Neo4j Browser."""

from typing import Any

import msgspec

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports.filegraph import NO_PROPERTIES, FileGraph
from adrl.directory.readers.exports.properties import shaped
from adrl.directory.readers.exports.results import cells, entities
from adrl.errors import InputError
from adrl.formats.files import naming


class _CeNode(msgspec.Struct, rename="camel"):
    label: str | None = None
    kind: str = ""
    kinds: list[str] | None = None
    object_id: str | None = None
    is_tier_zero: bool | None = None
    is_owned_object: bool | None = None
    properties: dict[str, Any] | None = None
    data: dict[str, Any] | None = None  # The graph of an entity panel has its properties here.


class _CeEdge(msgspec.Struct):
    source: str | int
    target: str | int
    kind: str = ""
    label: str = ""
    properties: dict[str, Any] | None = None
    data: dict[str, Any] | None = None


class _Caption(msgspec.Struct):
    text: str = ""


class _PanelItem(msgspec.Struct):
    """A node, or an edge from `id1` to `id2`."""

    label: _Caption
    data: dict[str, Any] | None = None
    id1: str | int | None = None
    id2: str | int | None = None


class _CeGraph(msgspec.Struct):
    nodes: dict[str, Any]
    edges: list[_CeEdge] | None


class _LegacyEdge(msgspec.Struct):
    source: str | int
    target: str | int
    etype: str | None = None
    label: str | None = None


class _LegacyNode(msgspec.Struct, rename="camel"):
    id: str | int
    type: str | None = None
    label: str | None = None
    objectid: str | None = None
    highvalue: bool | None = None
    owned: bool | None = None
    props: dict[str, Any] | None = None
    grouped_node: bool = False
    folded: "_LegacyGraph | None" = None


class _LegacyGraph(msgspec.Struct):
    nodes: list[_LegacyNode] = []
    edges: list[_LegacyEdge] = []


class _BrowserNode(msgspec.Struct):
    identity: str | int
    labels: list[str]
    properties: dict[str, Any] | None = None


class _BrowserRelationship(msgspec.Struct):
    type: str
    start: str | int
    end: str | int
    properties: dict[str, Any] | None = None


class _Segment(msgspec.Struct):
    start: _BrowserNode
    relationship: _BrowserRelationship
    end: _BrowserNode


class _Path(msgspec.Struct):
    segments: list[_Segment]
    start: _BrowserNode | None = None


def is_ce_graph(document: object) -> bool:
    return _ce_graph(document) is not None


def _ce_graph(document: object) -> object | None:
    """The graph in a BloodHound CE export or API reply, or None if `document` is neither."""
    for graph in (document, document.get("data") if isinstance(document, dict) else None):
        if isinstance(graph, dict) and isinstance(graph.get("nodes"), dict) and "edges" in graph:
            return graph
    return None


def read_ce_graph(document: object, directory: Directory) -> None:
    export, graph = shaped(_ce_graph(document), _CeGraph), FileGraph()
    for own_id, record in export.nodes.items():
        with naming(f"node {own_id!r}"):
            node = shaped(record, _CeNode)
            shown = _without_blanks(
                objectid=node.object_id, tierzero=node.is_tier_zero, owned=node.is_owned_object
            )
            stored = (node.data or {}) | (node.properties or {})
            if not stored:
                directory.warn(NO_PROPERTIES, node.object_id and node.object_id.upper())
            properties = {"name": node.label, **stored, **shown}
            graph.add_node(own_id, (node.kind, *(node.kinds or ())), properties)
    for number, edge in enumerate(export.edges or (), 1):
        with naming(f"edge {number}"):
            stored = (edge.data or {}) | (edge.properties or {})
            graph.add_edge(edge.source, edge.target, edge.kind or edge.label, stored)
    graph.join(directory)


def is_ce_panel(document: object) -> bool:
    """Whether this is an entity panel's graph as CE's API gives it: one map of nodes and edges."""
    first = next(iter(document.values()), None) if isinstance(document, dict) else None
    label = first.get("label") if isinstance(first, dict) else None
    return isinstance(label, dict) and "text" in label


def read_ce_panel(document: dict[str, Any], directory: Directory) -> None:
    graph = FileGraph()
    for own_id, record in document.items():
        with naming(f"item {own_id!r}"):
            item = shaped(record, _PanelItem)
            stored = item.data or {}
            if item.id1 is None and item.id2 is None:
                kinds = shaped([stored.get("nodetype", "")], list[str])
                kinds += shaped(stored.get("kinds") or [], list[str])
                graph.add_node(own_id, kinds, {"name": item.label.text, **stored})
            elif item.id1 is None or item.id2 is None:
                raise InputError("an edge needs both id1 and id2. Export it again.")
            else:
                graph.add_edge(item.id1, item.id2, item.label.text, stored)
    graph.join(directory)


def is_legacy_graph(document: object) -> bool:
    if not isinstance(document, dict) or not isinstance(edges := document.get("edges"), list):
        return False
    first_edge_has_etype = any(isinstance(edge, dict) and "etype" in edge for edge in edges[:1])
    return "spotlight" in document or first_edge_has_etype


def read_legacy_graph(document: object, directory: Directory) -> None:
    """Read a legacy export, including the nodes and edges that are folded away on screen."""
    graph = FileGraph()
    parts = [shaped(document, _LegacyGraph)]
    # A bundle is a node that is only drawn in place of the nodes folded into it. Those nodes have
    # their own edges, so the bundle and its edges are left out.
    bundles = set()
    for part in parts:  # The list grows as folded graphs are found.
        for node in part.nodes:
            if node.folded:
                parts.append(node.folded)
            if node.grouped_node:
                bundles.add(node.id)
                continue
            shown = _without_blanks(
                objectid=node.objectid, highvalue=node.highvalue, owned=node.owned
            )
            with naming(f"node {node.id!r}"):
                properties = {"name": node.label, **(node.props or {}), **shown}
                graph.add_node(node.id, [node.type or ""], properties)
    for edge in (edge for part in parts for edge in part.edges):
        if edge.source in bundles or edge.target in bundles:
            directory.warn("edges left out, as they only draw a bundle of folded nodes")
        elif kind := edge.etype or (edge.label or "").partition(" ")[0]:
            graph.add_edge(edge.source, edge.target, kind, None)
        else:
            raise InputError(
                f"the edge from {edge.source!r} to {edge.target!r} has no etype. Export it again."
            )
    graph.join(directory)


def is_browser_export(document: object) -> bool:
    return isinstance(document, list) and any(map(_is_entity, cells(document, _is_entity)))


def read_browser_export(rows: list[Any], directory: Directory) -> None:
    graph = FileGraph()
    for number, row in enumerate(rows, 1):
        with naming(f"row {number}"):
            for entity in entities(row, _is_entity, directory):
                _add_entity(entity, graph)
    graph.join(directory)


def _without_blanks(**properties: object) -> dict[str, object]:
    return {key: value for key, value in properties.items() if value}


def _is_entity(value: object) -> bool:
    """Whether a value in a Neo4j Browser export is a path, a node or a relationship.

    A query's column may itself be named `identity` or `segments`, so one key is not enough to tell.
    """
    if not isinstance(value, dict):
        return False
    if "segments" in value:
        return isinstance(value["segments"], list) or "length" in value
    return "identity" in value and not value.keys().isdisjoint(("labels", "type", "properties"))


def _add_entity(entity: dict[str, Any], graph: FileGraph) -> None:
    nodes, relationships = [], []
    if "segments" in entity:
        path = shaped(entity, _Path)
        nodes = [path.start] if path.start else []
        for segment in path.segments:
            nodes += [segment.start, segment.end]
            relationships.append(segment.relationship)
    elif "type" in entity or "start" in entity:
        relationships = [shaped(entity, _BrowserRelationship)]
    else:
        nodes = [shaped(entity, _BrowserNode)]
    for node in nodes:
        graph.add_node(node.identity, node.labels, node.properties)
    # A path may walk a relationship backwards, so the relationship's own start and end are used.
    for edge in relationships:
        graph.add_edge(edge.start, edge.end, edge.type, edge.properties)
