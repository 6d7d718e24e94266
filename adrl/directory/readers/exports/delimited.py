"""Splitting a table into rows and cells, as spreadsheets and scripts save it."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from adrl.directory.model.collected import Directory
from adrl.errors import InputError
from adrl.text import plain

_MOST_TITLE_LINES = 50


class Header(NamedTuple):
    """The row of headings, with its line number and the delimiter that splits it."""

    line: int
    delimiter: str
    headings: list[str]


def possible_headers(start: str) -> Iterator[Header]:
    """Yield each of a file's first lines, split by each delimiter in turn."""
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
            yield Header(number, delimiter, [_clean(cell) for cell in cells])


def table_rows(text: str, header: Header, directory: Directory) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row below the header that holds data."""
    lines = io.StringIO(text, newline="")
    for title in itertools.islice(lines, header.line - 1):
        if plain(title) not in ("", "sep"):
            directory.warn("lines left out above a table's header")
    lines.readline()
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    line = header.line + 1
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if cells == header.headings:
                directory.warn("repeats of a table's header left out")
            elif any(cells):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b\x1a"))
    # Neo4j Browser quotes text twice.
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
