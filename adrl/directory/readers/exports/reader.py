"""Recognising which export format a file is in, and calling the reader for it.

Each format has a function that recognises it and a function that reads it. A format that is one
JSON document is listed in `_DOCUMENT_FORMATS`, and any other in `read_graph_stream`.
"""

import re
from typing import Any, BinaryIO

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports import apoc, apoc_csv, edgelist, graphml, opengraph, screens
from adrl.directory.readers.exports.chunks import text_chunks

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[\]{"\d]|$))')
_DOCUMENT_FORMATS = (
    ("OpenGraph", opengraph.is_opengraph, opengraph.read_opengraph),
    ("BloodHound CE graph export", screens.is_ce_graph, screens.read_ce_graph),
    ("BloodHound CE graph export", screens.is_ce_panel, screens.read_ce_panel),
    ("legacy BloodHound graph export", screens.is_legacy_graph, screens.read_legacy_graph),
    ("APOC export", apoc.is_apoc_document, apoc.read_apoc_document),
    ("Neo4j Browser export", screens.is_browser_export, screens.read_browser_export),
)


def read_graph_stream(start: str, stream: BinaryIO, directory: Directory) -> str | None:
    """Read a file that is not one JSON document, and return the name of its format.

    `start` is the text at the start of the file. If it shows none of these formats, nothing is read
    and the result is None.
    """
    start = start.lstrip("\ufeff")
    if apoc.starts_apoc_lines(start):
        apoc.read_apoc_lines(stream, directory)
        return "APOC export"
    if apoc.starts_apoc_rows(start):
        apoc.read_apoc_rows(stream, directory)
        return "APOC export"
    if graphml.starts_graphml(start):
        graphml.read_graphml(start, stream, directory)
        return "GraphML"
    if not _JSON_START.match(start) and (header := edgelist.find_header(start)):
        text = "".join(text for _, text in text_chunks(stream))
        if apoc_csv.is_apoc_table(header):
            apoc_csv.read_apoc_table(text, header, directory)
            return "APOC export"
        edgelist.read_edge_list(text, header, directory)
        return "edge list"
    return None


def read_graph_document(document: Any, directory: Directory) -> str | None:
    """Read parsed JSON and return the name of its format, or None if the format is not known."""
    if isinstance(document, dict) and "directed" in document:  # Only node-link JSON has this key.
        return None
    for format_name, recognises, read in _DOCUMENT_FORMATS:
        if recognises(document):
            read(document, directory)
            return format_name
    return None
