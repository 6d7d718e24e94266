"""Reading the table of Neo4j's apoc.export.csv, in which each row is a node or a relationship.

Its columns are _id, _labels, the nodes' properties, _start, _end, _type and the relationships'
properties. A row fills either the nodes' columns or the relationships'.
"""

import re

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports.delimited import Header, table_rows
from adrl.directory.readers.exports.filegraph import FileGraph
from adrl.directory.readers.exports.properties import list_or_text
from adrl.errors import InputError
from adrl.formats.files import naming

_OWN_COLUMNS = ("_id", "_labels", "_start", "_end", "_type")
# A number, or an element id of Neo4j 5. A spreadsheet may rewrite a long number as 1E+11.
_ID = re.compile(r"([0-9]+(:[0-9a-f-]+:[0-9]+)?)?")


def is_apoc_table(header: Header) -> bool:
    return set(_OWN_COLUMNS) <= set(_column_names(header))


def read_apoc_table(text: str, header: Header, directory: Directory) -> None:
    graph, names = FileGraph(), _column_names(header)
    for line, cells in table_rows(text, header, directory):
        with naming(f"line {line}"):
            if len(cells) < len(names) or any(cells[len(names) :]):
                raise InputError(
                    f"the header has {len(names)} cells, but this row has {len(cells)}. "
                    "Export it again."
                )
            _add({name: cell for name, cell in zip(names, cells, strict=False) if cell}, graph)
    if not graph.numbers:
        raise InputError(f"no row follows the header on line {header.line}. Export it again.")
    graph.join(directory)


def _column_names(header: Header) -> list[str]:
    """The headings without the type that APOC's option useTypes adds, as in enabled:boolean."""
    return [heading.partition(":")[0].lower() for heading in header.headings]


def _add(row: dict[str, str], graph: FileGraph) -> None:
    own_id, labels, start, end, kind = (row.pop(name, "") for name in _OWN_COLUMNS)
    # pandas saves a column of numbers that has gaps as decimals.
    own_id, start, end = (cell.removesuffix(".0") for cell in (own_id, start, end))
    if not all(map(_ID.fullmatch, (own_id, start, end))):
        raise InputError("_id, _start and _end must be ids as Neo4j wrote them. Export it again.")
    properties = {
        name: cell if name == "name" else list_or_text(cell) for name, cell in row.items()
    }
    if start and end and not own_id:
        graph.add_edge(start, end, kind, properties)
    elif own_id and not start and not end:
        graph.add_node(own_id, labels.split(":"), properties)
    else:
        raise InputError("a row must have either an _id, or a _start and an _end. Export it again.")
