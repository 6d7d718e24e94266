"""Reading BloodHound's OpenGraph, whose edges may join objects that other files describe."""

from typing import Any, Literal

import msgspec

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports.filegraph import NO_TYPE, warn_if_unrated
from adrl.directory.readers.exports.matching import Matcher, after_all_files
from adrl.directory.readers.exports.properties import read_note, read_object, shaped
from adrl.errors import InputError
from adrl.formats.files import naming


class _Node(msgspec.Struct):
    id: str | int
    kinds: list[str] | None = None
    properties: dict[str, Any] | None = None


class _Condition(msgspec.Struct):
    key: str
    value: str | int | float | bool
    operator: Literal["equals"] = "equals"


class _End(msgspec.Struct):
    """One end of an edge. It names an object by id, by name or by other properties."""

    match_by: Literal["id", "name", "property", ""] | None = None
    value: str | int | None = None
    property_matchers: list[_Condition] | None = None
    kind: str | None = None

    def __post_init__(self) -> None:
        if self.match_by == "property":
            if not self.property_matchers:
                raise InputError("Matching by property needs `property_matchers`")
        elif self.value in (None, ""):
            raise InputError("Matching by id or name needs a `value`")


class _Edge(msgspec.Struct):
    kind: str
    start: _End
    end: _End
    properties: dict[str, Any] | None = None


class _Graph(msgspec.Struct):
    nodes: list[_Node] | None = None
    edges: list[_Edge] | None = None


class _Metadata(msgspec.Struct):
    source_kind: str | None = None


class _File(msgspec.Struct):
    graph: _Graph
    metadata: _Metadata | None = None


def is_opengraph(document: object) -> bool:
    if not isinstance(document, dict) or "nodes" in document:  # Node-link has a `graph` too.
        return False
    graph = document.get("graph")
    return isinstance(graph, dict) and ("nodes" in graph or "edges" in graph)


def read_opengraph(document: object, directory: Directory) -> None:
    """Add the file's nodes. Its edges are added later, once the objects of every file are known."""
    file = shaped(document, _File)
    source_kind = (file.metadata and file.metadata.source_kind) or ""
    for number, node in enumerate(file.graph.nodes or (), 1):
        with naming(f"node {number}"):
            kinds = (*(node.kinds or ()), source_kind)
            found = read_object(str(node.id).upper(), kinds, node.properties)
        position = directory.add_object(found)
        if not directory.objects[position].types:
            directory.warn(NO_TYPE, found.id)
        matchable = directory.matchable.setdefault(position, {})
        matchable.update((key.lower(), value) for key, value in (node.properties or {}).items())
    edges = file.graph.edges or []
    notes = []
    for number, edge in enumerate(edges, 1):
        with naming(f"edge {number}"):
            notes.append(read_note(edge.properties))
        warn_if_unrated(directory, edge.kind, notes[-1])
        edge.properties = None  # The edge is held until every file is read, so free the rest.

    def attach() -> None:
        matcher = Matcher(directory)
        for edge, note in zip(edges, notes, strict=True):
            tail = _find(edge.start, directory, matcher)
            if tail is None:
                continue
            head = _find(edge.end, directory, matcher)
            if head is not None:
                directory.add_edge(tail, head, edge.kind, note)

    after_all_files(directory, attach)


def _find(end: _End, directory: Directory, matcher: Matcher) -> int | None:
    """The position of the one object that matches `end`, or None with a warning."""
    if end.match_by == "property":
        conditions = end.property_matchers or []
        keys = [condition.key for condition in conditions]
        matches = [matcher.having(condition.key, condition.value) for condition in conditions]
        fewest, *others = sorted(matches, key=len)
        found = fewest.intersection(*others)
    elif end.match_by == "name":
        keys, found = ["name"], matcher.having("name", end.value)
    else:
        object_id = str(end.value).upper()
        if object_id not in directory.positions:
            directory.warn("objects that an OpenGraph edge names but no file describes", object_id)
        keys, found = ["id"], {directory.position(object_id)}
    if end.kind and end.kind != "Base":
        keys.append("kind")
        found = {
            position for position in found if _may_be(end.kind, directory.objects[position].types)
        }
    if len(found) == 1:
        return next(iter(found))
    how_many = "several objects" if found else "no object"
    by = " and ".join(keys)
    directory.warn(f"OpenGraph edges left out, as an end matches {how_many} by {by}")
    return None


def _may_be(kind: str, types: tuple[str, ...]) -> bool:
    """Whether an object with these types may be of this kind. One with no types may be of any."""
    return not types or kind.lower() in map(str.lower, types)
