"""Reading tables with one edge in each row, as spreadsheets and scripts save them."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from adrl.directory.collected import Directory, EdgeNote
from adrl.directory.readers.exports.matching import Matcher, after_all_files
from adrl.directory.readers.exports.properties import canonical_id, read_note
from adrl.errors import InputError
from adrl.text import plain

_MOST_TITLE_LINES = 50
# What may follow the heading of a source or a target, as in "Source ID".
_ENDINGS = ("", "id", "name", "node", "sid", "objectid")
# The roles that a column can have, each with the headings that mean it.
_HEADINGS = {
    "source": ("source", "src", "from", "start", "tail", "principal"),
    "target": ("target", "dst", "dest", "destination", "to", "end", "head"),
    "kind": (
        "kind",
        "type",
        "label",
        "edge",
        "edgekind",
        "edgetype",
        "right",
        "rightname",
        "relation",
        "relationship",
        "relationshiptype",
        "permission",
    ),
    "failure_rate": ("failurerate", "failure", "failureprobability"),
    "blockable": ("blockable", "revocable"),
    "isinherited": ("isinherited", "inherited"),
    "isprimarygroup": ("isprimarygroup", "primarygroup"),
    "traversable": ("traversable",),
}
_ROLES = {
    heading + ending: role
    for role, headings in _HEADINGS.items()
    for heading in headings
    for ending in (_ENDINGS if role in ("source", "target") else ("",))
}


class Header(NamedTuple):
    """The row of headings, with its line number and the delimiter that splits it."""

    line: int
    delimiter: str
    headings: list[str]


class _Row(NamedTuple):
    line: int
    source: str
    target: str
    kind: str
    note: EdgeNote | None


def find_header(start: str) -> Header | None:
    """The first line that names a source column and a target column, or None if none does."""
    delimiters = ",;\t|"
    lines = itertools.islice(io.StringIO(start, newline=""), _MOST_TITLE_LINES + 1)
    for number, line in enumerate(lines, 1):
        if declared := re.match(r'"?sep=([^"\r\n])', line, re.IGNORECASE):
            delimiters = declared[1] + delimiters
        for delimiter in delimiters:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except (csv.Error, ValueError):
                continue
            if {"source", "target"} <= {_ROLES.get(plain(cell)) for cell in cells}:
                return Header(number, delimiter, [_clean(cell) for cell in cells])
    return None


def read_edge_list(text: str, header: Header, directory: Directory) -> None:
    """Check every row. The edges are added later, once the objects of every file are known."""
    columns = _columns(header, directory)
    rows = []
    min_cells = max(columns.values()) + 1
    max_cells = None
    for line, cells in _lines(text, header, directory):
        if max_cells is None:
            # If the first row ends in a spare delimiter, every row may. Otherwise a spare
            # delimiter is a sign that the row's cells have shifted.
            max_cells = max(len(cells), len(header.headings))
        try:
            _check_shape(cells, header, range(min_cells, max_cells + 1))
            rows.append(_row(line, cells, header, columns))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    if not rows:
        raise InputError(f"no edge follows the header on line {header.line}. Export it again.")
    after_all_files(directory, lambda: _attach(rows, directory))


def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b\x1a"))
    # Neo4j Browser quotes text twice.
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _columns(header: Header, directory: Directory) -> dict[str, int]:
    """The index of the column for each role that the header has."""
    names = [plain(heading) for heading in header.headings]
    columns = {}
    for role in _HEADINGS:
        found = [column for column, name in enumerate(names) if _ROLES.get(name) == role]
        # A column that has the role's own name wins over columns with other names for it.
        if exact := [column for column in found if names[column] == plain(role)]:
            found = exact
        if len(found) > 1:
            rivals = " and ".join(repr(header.headings[column]) for column in found)
            raise InputError(
                f"line {header.line}: the columns {rivals} could each be the {role}. "
                f"Name just one of them {role!r}."
            )
        if found:
            columns[role] = found[0]
    for column, heading in enumerate(header.headings):
        if heading and column not in columns.values():
            directory.warnings[f"edge list columns left out, named {heading[:40]!r}"] += 1
    return columns


def _lines(text: str, header: Header, directory: Directory) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row below the header that holds data."""
    lines = io.StringIO(text, newline="")
    for title in itertools.islice(lines, header.line - 1):
        if plain(title) not in ("", "sep"):
            directory.warnings["lines left out above an edge list's header"] += 1
    lines.readline()
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    line = header.line + 1
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if cells == header.headings:
                directory.warnings["repeats of an edge list's header left out"] += 1
            elif any(cells):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _check_shape(cells: list[str], header: Header, widths: range) -> None:
    """Refuse a row whose cells do not line up with the headings."""
    width = len(header.headings)
    if len(cells) not in widths or any(cells[width:]):
        raise InputError(
            f"the header has {width} cells, but this row has {len(cells)}. Complete or remove the "
            f"row, and put quotes around any name or number that holds {header.delimiter!r}."
        )
    # The first column needs no heading, because it may hold row numbers.
    if not all(header.headings) and any(
        cell and not heading for cell, heading in zip(cells[1:], header.headings[1:], strict=False)
    ):
        raise InputError("a value stands in a column that has no heading. Name or remove it.")


def _row(line: int, cells: list[str], header: Header, columns: dict[str, int]) -> _Row:
    values = {role: cells[column] for role, column in columns.items()}
    source, target, kind = values.pop("source"), values.pop("target"), values.pop("kind", "")
    if not source or not target:
        raise InputError(
            f"the {'target' if source else 'source'} is empty. Fill or remove the row."
        )
    if re.search(r"[\r\n\0]", source + target + kind):
        raise InputError("a name holds a line break or a zero byte. Check its quotation marks.")
    if kind.lower() == "undirected":  # Gephi's Type column holds Directed or Undirected.
        raise InputError("the edge is undirected. Write a row for each way that an attack can go.")
    rate = values.get("failure_rate")
    if rate and "%" in header.headings[columns["failure_rate"]] and "%" not in rate:
        values["failure_rate"] += "%"
    if kind.lower() == "directed":
        kind = ""
    return _Row(line, source, target, kind, read_note(values))


def _attach(rows: list[_Row], directory: Directory) -> None:
    """Add the rows' edges. A cell means the object with that id or name, or else a new object."""
    matcher = Matcher(directory)
    positions: dict[str, int] = {}
    spellings: dict[str, str] = {}

    def position(name: str, line: int) -> int:
        if name not in positions:
            first = spellings.setdefault(name.lower(), name)
            if first != name:
                directory.warnings["names taken as another that differs only in letter case"] += 1
            found = matcher.having("id", name) or matcher.having("name", name)
            if name in directory.positions:
                found = {directory.positions[name]}
            if len(found) > 1:
                raise InputError(
                    f"line {line}: {len(found)} objects are named {name!r}. Write its SID instead."
                )
            positions[name] = min(found) if found else directory.position(canonical_id(first))
        return positions[name]

    for line, source, target, kind, note in rows:
        directory.add_edge(position(source, line), position(target, line), kind, note)
