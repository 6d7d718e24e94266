"""Reading the JSON of Neo4j's apoc.export.json, which ADSynth and adsimulator also write."""

import json
import re
from collections.abc import Iterable
from typing import Annotated, Any, BinaryIO

import msgspec

from adrl.directory.collected import Directory
from adrl.directory.readers.exports.chunks import line_blocks
from adrl.directory.readers.exports.filegraph import FileGraph
from adrl.directory.readers.exports.properties import shaped
from adrl.errors import InputError
from adrl.formats.files import json_fault, naming


class _Node(msgspec.Struct, tag="node", gc=False):
    id: str | int
    labels: tuple[str, ...] = ()
    properties: dict[str, Any] | None = None


class _End(msgspec.Struct, gc=False):
    id: str | int
    labels: tuple[str, ...] = ()
    properties: dict[str, Any] | None = None


class _Relationship(msgspec.Struct, tag="relationship", gc=False):
    label: Annotated[str, msgspec.Meta(min_length=1)]
    start: _End
    end: _End
    properties: dict[str, Any] | None = None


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


def apoc_records(document: object) -> list[Any] | None:
    """The records of an export that is one JSON document, or None if `document` is not one.

    APOC writes such a document when its jsonFormat is ARRAY_JSON or JSON.
    """
    if isinstance(document, dict):
        nodes, relationships = document.get("nodes"), document.get("rels")
        if isinstance(nodes, list) and isinstance(relationships, list):
            document = nodes + relationships
    if isinstance(document, list) and document and _is_record(document[0]):
        return document
    return None


def read_apoc_records(records: list[Any], directory: Directory) -> None:
    graph = FileGraph()
    for number, record in enumerate(records, 1):
        with naming(f"record {number}"):
            _add([shaped(record, _RECORD)], graph)
    graph.join(directory)


def explain_json_error(error: json.JSONDecodeError) -> str:
    """Why the JSON is not valid. Several objects in a row may have been meant as APOC lines."""
    if error.msg == "Extra data" and error.doc[error.pos] == "{":
        return "a second object follows, which only APOC's 'node' and 'relationship' lines allow"
    return json_fault(error)


def _is_record(value: object) -> bool:
    return isinstance(value, dict) and value.get("type") in ("node", "relationship")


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
