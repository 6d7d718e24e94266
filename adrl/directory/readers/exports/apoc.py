"""What Neo4j's apoc.export.json writes, as do the generators ADSynth and adsimulator."""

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
    first = start.lstrip().partition("\n")[0]
    try:
        return _is_record(json.JSONDecoder().raw_decode(first)[0])
    except (ValueError, RecursionError):
        # The first record may be damaged, or longer than `start`.
        return bool(re.match(r'\{\s*"type"\s*:\s*"(node|relationship)"\s*,\s*"id"', first))


def read_apoc_lines(stream: BinaryIO, directory: Directory) -> None:
    graph = FileGraph()
    for first, block in line_blocks(stream):
        edges_before = len(graph.kinds)
        try:
            _add(_DECODER.decode_lines(block), graph)
        except (ValueError, msgspec.DecodeError, RecursionError):
            # The slow parser finds the line, or accepts what only it can, such as NaN.
            for column in (graph.tails, graph.heads, graph.kinds):
                del column[edges_before:]
            for number, line in enumerate(block.split("\n"), first):
                if line := line.strip().lstrip("\ufeff"):
                    with naming(f"line {number}"):
                        _add([shaped(_parse(line), _RECORD)], graph)
    graph.join(directory)


def apoc_records(document: object) -> list[Any] | None:
    """The records of an export written as one document, with jsonFormat ARRAY_JSON or JSON."""
    if isinstance(document, dict):
        nodes, relationships = document.get("nodes"), document.get("rels")
        if isinstance(nodes, list) and isinstance(relationships, list):
            document = nodes + relationships
    return document if isinstance(document, list) and document and _is_record(document[0]) else None


def read_apoc_records(records: list[Any], directory: Directory) -> None:
    graph = FileGraph()
    for number, record in enumerate(records, 1):
        with naming(f"record {number}"):
            _add([shaped(record, _RECORD)], graph)
    graph.join(directory)


def _is_record(value: object) -> bool:
    return isinstance(value, dict) and value.get("type") in ("node", "relationship")


def _parse(line: str) -> object:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        cause = f"column {error.colno}: {json_fault(error)}"
    except (ValueError, RecursionError):
        cause = "it is nested too deeply or holds an absurd number"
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
