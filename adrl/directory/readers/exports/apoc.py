"""Reading the JSON of Neo4j's apoc.export.json, which ADSynth and adsimulator also write."""

import itertools
import json
import re
from collections.abc import Iterable
from typing import Annotated, Any, BinaryIO

import msgspec

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports.chunks import line_blocks
from adrl.directory.readers.exports.filegraph import FileGraph
from adrl.directory.readers.exports.properties import shaped
from adrl.directory.readers.exports.results import cells, entities
from adrl.errors import InputError
from adrl.formats.files import json_fault, naming


class _End(msgspec.Struct, gc=False):
    id: str | int
    labels: tuple[str, ...] = ()
    properties: dict[str, Any] | None = None


class _Node(_End, tag="node", gc=False):
    """A node's own record, which has a type beside the fields of an edge's end."""


class _Relationship(msgspec.Struct, tag="relationship", gc=False):
    label: Annotated[str, msgspec.Meta(min_length=1)]
    start: _End
    end: _End
    properties: dict[str, Any] | None = None


class _Path(msgspec.Struct):
    nodes: list[_Node]
    rels: list[_Relationship]


_MOST_CELLS_SEARCHED = 1000
_ROW_START = re.compile(r'\{"(?!nodes"|rels")[^"]+":\[?\{("length":\d+,"rels"|"type":"node","id")')
_RECORD: Any = _Node | _Relationship
_DECODER = msgspec.json.Decoder(_RECORD)


def starts_apoc_lines(start: str) -> bool:
    """Whether the first line of a file is an APOC node or relationship."""
    first = start.lstrip().partition("\n")[0]
    try:
        return _is_record(json.JSONDecoder().raw_decode(first)[0])
    except (ValueError, RecursionError):
        # The first record may be damaged, or longer than `start`.
        return bool(re.match(r'\{\s*"type"\s*:\s*"(node|relationship)"\s*,\s*"id"', first))


def read_apoc_lines(stream: BinaryIO, directory: Directory) -> None:
    """Read an export that has one record on each line, a block of lines at a time."""
    graph = FileGraph()
    for first_line, block in line_blocks(stream):
        edges_before = len(graph.kinds)
        try:
            _add(_DECODER.decode_lines(block), graph)
        except (ValueError, msgspec.DecodeError, RecursionError):
            # Read the block again with the standard library's slower parser. That either finds
            # the faulty line, or accepts a value that msgspec refuses, such as NaN.
            graph.drop_edges_from(edges_before)
            for number, line in enumerate(block.split("\n"), first_line):
                if line := line.strip().lstrip("\ufeff"):
                    with naming(f"line {number}"):
                        _add([shaped(_parse(line), _RECORD)], graph)
    graph.join(directory)


def starts_apoc_rows(start: str) -> bool:
    """Whether a file has a row of apoc.export.json.query on each line."""
    first, _, rest = start.lstrip().partition("\n")
    if not first.startswith("{"):
        return False
    try:
        row = json.loads(first)
    except (ValueError, RecursionError):
        # The first row may be damaged, or longer than `start`.
        return bool(_ROW_START.match(first))
    # A single line is a whole document, which may be in another format.
    return bool(rest.strip()) and is_apoc_document(row)


def read_apoc_rows(stream: BinaryIO, directory: Directory) -> None:
    graph = FileGraph()
    for first_line, block in line_blocks(stream):
        for number, line in enumerate(block.split("\n"), first_line):
            if line := line.strip().lstrip("\ufeff"):
                with naming(f"line {number}"):
                    _add_row(_parse(line), graph, directory)
    graph.join(directory)


def is_apoc_document(document: object) -> bool:
    """Whether parsed JSON holds APOC's records, in any of the lists and maps that APOC writes.

    Those are the jsonFormats ARRAY_JSON, JSON and JSON_ID_AS_KEYS, and the rows of a query.
    """
    first_cells = itertools.islice(cells(document, _is_entity), _MOST_CELLS_SEARCHED)
    if isinstance(document, dict) and "nodes" in document and "rels" not in document:
        return False  # Node-link JSON may give its nodes a type too.
    return any(map(_is_entity, first_cells))


def read_apoc_document(document: object, directory: Directory) -> None:
    graph = FileGraph()
    # In a list of records, anything else is damage. A query's rows may hold other values too.
    if isinstance(document, dict) and document.keys() == {"nodes", "rels"}:
        parts = [list(p.values()) if isinstance(p, dict) else p for p in document.values()]
        document = [record for part in shaped(parts, list[list[Any]]) for record in part]
    rows = document if isinstance(document, list) else [document]
    only_records = _is_record(rows[0])
    for number, row in enumerate(rows, 1):
        with naming(f"record {number}"):
            if only_records:
                _add([shaped(row, _RECORD)], graph)
            else:
                _add_row(row, graph, directory)
    graph.join(directory)


def explain_json_error(error: json.JSONDecodeError) -> str:
    """Why the JSON is not valid. Several objects in a row may have been meant as APOC lines."""
    if error.msg == "Extra data" and error.doc[error.pos] == "{":
        return "a second object follows, which only APOC's 'node' and 'relationship' lines allow"
    return json_fault(error)


def _is_record(value: object) -> bool:
    return isinstance(value, dict) and value.get("type") in ("node", "relationship")


def _is_entity(value: object) -> bool:
    """Whether a value that a query returned is a node, a relationship or a path.

    Its keys decide, so that a record with a damaged `type` is refused rather than passed over.
    """
    if not isinstance(value, dict):
        return False
    keys = value.keys()
    return (
        keys == {"length", "nodes", "rels"}
        or keys >= {"type", "id", "labels"}
        or keys >= {"type", "label", "start", "end"}
        or (_is_record(value) and not keys.isdisjoint(("id", "start", "end")))
    )


def _add_row(row: object, graph: FileGraph, directory: Directory) -> None:
    for entity in entities(row, _is_entity, directory):
        path = shaped(entity, _Path) if "rels" in entity else None
        _add([*path.nodes, *path.rels] if path else [shaped(entity, _RECORD)], graph)


def _parse(line: str) -> object:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        cause = f"column {error.colno}: {explain_json_error(error)}"
    except (ValueError, RecursionError):
        cause = "it is nested too deeply or holds a number with too many digits"
    raise InputError(f"not valid JSON ({cause}). Mend it or export it again.")


def _add(records: Iterable[_Node | _Relationship], graph: FileGraph) -> None:
    add_node, add_edge = graph.add_node, graph.add_edge
    for record in records:
        if isinstance(record, _Node):
            add_node(record.id, record.labels, record.properties)
            continue
        start, end = record.start, record.end
        if start.properties or end.properties:
            for node in (start, end):
                add_node(node.id, node.labels, node.properties)
        add_edge(start.id, end.id, record.label, record.properties)
