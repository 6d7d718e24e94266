"""Reading the table of Neo4j's apoc.export.csv, in which each row is a node or a relationship.

Its columns are _id, _labels, the nodes' properties, _start, _end, _type and the relationships'
properties. A row fills either the nodes' columns or the relationships'.
"""

from adrl.directory.collected import Directory
from adrl.directory.readers.exports.filegraph import FileGraph
from adrl.directory.readers.exports.properties import list_or_text
from adrl.directory.readers.exports.tables import Header, table_rows
from adrl.errors import InputError

_OWN_COLUMNS = ("_id", "_labels", "_start", "_end", "_type")


def is_apoc_table(header: Header) -> bool:
    return set(_OWN_COLUMNS) <= set(_column_names(header))


def read_apoc_table(text: str, header: Header, directory: Directory) -> None:
    graph, names = FileGraph(), _column_names(header)
    for line, cells in table_rows(text, header, directory):
        try:
            if len(cells) < len(names) or any(cells[len(names) :]):
                raise InputError(
                    f"the header has {len(names)} cells, but this row has {len(cells)}. "
                    "Export it again."
                )
            _add({name: cell for name, cell in zip(names, cells, strict=False) if cell}, graph)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    graph.join(directory)


def _column_names(header: Header) -> list[str]:
    """The headings without the type that APOC's option useTypes adds, as in enabled:boolean."""
    return [heading.partition(":")[0].lower() for heading in header.headings]


def _add(row: dict[str, str], graph: FileGraph) -> None:
    own_id, labels, start, end, kind = (row.pop(name, "") for name in _OWN_COLUMNS)
    properties = {
        name: cell if name == "name" else list_or_text(cell) for name, cell in row.items()
    }
    if start and end and not own_id:
        graph.add_edge(start, end, kind, properties)
    elif own_id and not start and not end:
        graph.add_node(own_id, labels.split(":"), properties)
    else:
        raise InputError("a row must have either an _id, or a _start and an _end. Export it again.")
