"""Reading tables with one edge in each row, as spreadsheets and scripts save them."""

import itertools
import re
from typing import NamedTuple

from adrl.directory.model.collected import Directory, DirectoryObject, EdgeNote
from adrl.directory.model.names import Names
from adrl.directory.model.well_known import named_principals
from adrl.directory.readers.exports.delimited import Header, possible_headers, table_rows
from adrl.directory.readers.exports.filegraph import warn_if_unrated
from adrl.directory.readers.exports.matching import after_all_files
from adrl.directory.readers.exports.properties import canonical_id, read_note
from adrl.errors import InputError
from adrl.formats.files import naming
from adrl.text import plain

_MOST_HEADINGS_SHOWN = 4
# What databases and spreadsheets write for a missing value, such as the name of a nameless object.
_MISSING = ("null", "#n/a", "\\n")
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


class _Row(NamedTuple):
    line: int
    source: str
    target: str
    kind: str
    note: EdgeNote | None


def find_header(start: str) -> Header | None:
    """The first line that names a source column and a target column, or None if none does."""
    for header in possible_headers(start):
        if {"source", "target"} <= {_ROLES.get(plain(cell)) for cell in header.headings}:
            return header
    return None


def explain_headings(start: str) -> str | None:
    """Why a table is not an edge list, or None if `start` is not the start of a table."""
    headings = next((h.headings for h in possible_headers(start) if len(h.headings) > 1), None)
    if headings is None:
        return None
    shown = ", ".join(repr(heading[:40]) for heading in headings[:_MOST_HEADINGS_SHOWN])
    return (
        f"the table's headings begin {shown}, and do not name a source and a target. Name the "
        "columns source, kind and target. In Neo4j Browser, end the query with RETURN n.objectid "
        "AS source, type(r) AS kind, m.objectid AS target, or return paths and use Export JSON."
    )


def read_edge_list(text: str, header: Header, directory: Directory) -> None:
    """Check every row. The edges are added later, once the objects of every file are known."""
    columns = _columns(header, directory)
    rows = []
    min_cells = max(columns.values()) + 1
    max_cells = None
    for line, cells in table_rows(text, header, directory):
        if max_cells is None:
            # If the first row ends in a spare delimiter, every row may. Otherwise a spare
            # delimiter is a sign that the row's cells have shifted.
            max_cells = max(len(cells), len(header.headings))
        with naming(f"line {line}"):
            _check_shape(cells, header, range(min_cells, max_cells + 1))
            rows.append(_row(line, cells, header, columns))
    if not rows:
        raise InputError(f"no edge follows the header on line {header.line}. Export it again.")
    after_all_files(directory, lambda: _attach(rows, directory))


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
            directory.warn(f"edge list columns left out, named {heading[:40]!r}")
    return columns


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
    for role, name in (("source", source), ("target", target)):
        if name.lower() in _MISSING:
            raise InputError(
                f"the {role} is {name}, which does not say which object is meant. Some objects "
                "have no name, so export each object's objectid in place of its name."
            )
    if re.search(r"[\r\n\0]", source + target + kind):
        raise InputError("a name holds a line break or a zero byte. Check its quotation marks.")
    if kind.lower() == "undirected":  # Gephi's Type column holds Directed or Undirected.
        raise InputError("the edge is undirected. Write a row for each way that an attack can go.")
    rate = values.get("failure_rate")
    if rate and "%" in header.headings[columns["failure_rate"]] and "%" not in rate:
        values["failure_rate"] += "%"
    if kind.lower() in ("directed", *_MISSING):
        kind = ""
    return _Row(line, source, target, kind, read_note(values))


def _attach(rows: list[_Row], directory: Directory) -> None:
    """Add the rows' edges. A name means the object that it matches, or else a new object."""
    first_lines: dict[str, int] = {}
    for row in rows:
        first_lines.setdefault(row.source, row.line)
        first_lines.setdefault(row.target, row.line)
    positions = _match(first_lines, directory) if directory.objects else {}
    new_names = [name for name in first_lines if name not in positions]
    for name in new_names if directory.objects else ():
        directory.warn(
            f"names in an edge list, such as {new_names[0][:60]!r}, that match nothing in the "
            "other files and became new objects, so paths may be missing",
            canonical_id(name),
        )
    for name, spelling in _one_spelling_each(new_names, directory).items():
        positions[name] = directory.position(canonical_id(spelling))
    for _line, source, target, kind, note in rows:
        warn_if_unrated(directory, kind, note)
        directory.add_edge(positions[source], positions[target], kind, note)


def _match(first_lines: dict[str, int], directory: Directory) -> dict[str, int]:
    """The position of each name that means an object of another file."""
    directory.objects[:] = named_principals(directory.objects).objects
    names, positions = Names(directory.objects), {}
    for name, line in first_lines.items():
        found = names.matches(name)
        if len(found) > 1:
            raise InputError(
                f"line {line}: {len(found)} objects are named {name!r}. "
                "Write its full name or its SID instead."
            )
        if found:
            positions[name] = found[0]
    return positions


def _one_spelling_each(names: list[str], directory: Directory) -> dict[str, str]:
    """For each name, the spelling that stands for all of the list's ways to write that account."""
    firsts: dict[str, str] = {}
    for name in names:
        if firsts.setdefault(name.lower(), name) != name:
            directory.warn("names taken as another that differs only in letter case")
    # A name may be short for a fuller one: alice for LAB\alice, and that for alice@lab.test.
    fuller: list[DirectoryObject] = []
    spellings: dict[str, str] = {}
    for _, alike in itertools.groupby(sorted(firsts.values(), key=_brevity), key=_brevity):
        known = Names(fuller.copy())
        for name in alike:
            found = known.matches(name) if fuller else []
            if len(found) == 1:
                directory.warn("names taken as short for a fuller name in their edge list")
                spellings[name] = fuller[found[0]].id
                continue
            if found:
                directory.warn(
                    "names kept apart, as each may be short for several in their edge list"
                )
            spellings[name] = name
            fuller.append(DirectoryObject(name))
    return {name: spellings[firsts[name.lower()]] for name in names}


def _brevity(name: str) -> int:
    """How much of an account's domain a name leaves out, from 0 to 3."""
    if "@" in name:
        return 0 if "." in name.rpartition("@")[2] else 1
    return 2 if "\\" in name else 3
