"""Tables as Markdown and as CSV. Cells are escaped, so none is read as markup or a formula."""

import csv
import io
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence

from adrl.text import printable

_MISSING = "-"
# Characters that mean something in Markdown. An underscore inside a word means nothing.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
# A number, which may be followed by a unit.
_NUMBER = re.compile(r"[-+]?\d[\d.,/%e+-]*( \w+)?")
# The place just before a formula would start. That can also be after a semicolon, because
# spreadsheets in some locales start a new cell there.
_FORMULA_START = re.compile(r"""(^|;)(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table that also lines up in a terminal.

    Columns of numbers are aligned to the right, and None is shown as a dash.
    """
    lines = [[_markdown_cell(cell) for cell in row] for row in (header, *rows)]
    columns = [_aligned(title, cells) for title, *cells in zip(*lines, strict=True)]
    return "".join(f"| {' | '.join(line)} |\n" for line in zip(*columns, strict=True))


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table in which numbers keep every digit and None is an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _markdown_cell(cell: object) -> str:
    return _MISSING if cell is None else _MARKUP.sub(r"\\\g<0>", printable(cell))


def _aligned(title: str, cells: list[str]) -> list[str]:
    """One column's title, rule and cells, padded to the same width."""
    align_right = all(cell == _MISSING or _NUMBER.fullmatch(cell) for cell in cells)
    width = max(3, *map(_width, [title, *cells]))
    rule = "-" * (width - 1) + (":" if align_right else "-")
    column = []
    for cell in (title, rule, *cells):
        padding = " " * (width - _width(cell))
        column.append(padding + cell if align_right else cell + padding)
    return column


def _width(text: str) -> int:
    """How many columns of a terminal `text` takes."""
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in ("W", "F") else 1 for char in spacing)


def _csv_cell(cell: object) -> object:
    if cell is None or isinstance(cell, numbers.Real):
        return cell
    return _FORMULA_START.sub(r"\1'", printable(cell))
