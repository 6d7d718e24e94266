"""Choosing among the formats whose edges are already explicit."""

import re
from typing import Any, BinaryIO

from adrl.directory.collected import Directory
from adrl.directory.readers.exports import apoc, edgelist, graphml, opengraph, screens
from adrl.directory.readers.exports.chunks import text_chunks

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[\]{"\d]|$))')


def read_graph_stream(start: str, stream: BinaryIO, directory: Directory) -> str | None:
    """Read a file that is not one JSON document, and name its format. `start` is its first text."""
    start = start.lstrip("\ufeff")
    if apoc.starts_apoc_lines(start):
        apoc.read_apoc_lines(stream, directory)
        return "APOC export"
    if graphml.starts_graphml(start):
        graphml.read_graphml(start, stream, directory)
        return "GraphML"
    if not _JSON_START.match(start) and (header := edgelist.find_header(start)):
        edgelist.read_edge_list("".join(text for _, text in text_chunks(stream)), header, directory)
        return "edge list"
    return None


def read_graph_document(document: Any, directory: Directory) -> str | None:
    """Read parsed JSON and name its format, or return None if it is in none of these."""
    if isinstance(document, dict) and "directed" in document:  # Only node-link JSON says so.
        return None
    if opengraph.is_opengraph(document):
        opengraph.read_opengraph(document, directory)
        return "OpenGraph"
    if (graph := screens.ce_graph(document)) is not None:
        screens.read_ce_graph(graph, directory)
        return "BloodHound CE graph export"
    if screens.is_legacy_graph(document):
        screens.read_legacy_graph(document, directory)
        return "legacy BloodHound graph export"
    if records := apoc.apoc_records(document):
        apoc.read_apoc_records(records, directory)
        return "APOC export"
    if screens.is_browser_export(document):
        screens.read_browser_export(document, directory)
        return "Neo4j Browser export"
    return None


def finish_graphs(directory: Directory) -> None:
    """Add the edges that waited for every file's objects."""
    for attach in directory.deferred:
        attach()
    directory.deferred.clear()
    directory.matchable.clear()
