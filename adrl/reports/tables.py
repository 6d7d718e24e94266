"""Tables as Markdown and as CSV. In both, users' text stays text."""

import csv
import io
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence

from adrl.text import printable

_MISSING = "-"
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")  # Within a word, _ is plain.
_FIGURE = re.compile(r"[-+]?\d[\d.,/%e+-]*( \w+)?")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that also lines up in a terminal. Figures go to the right, and None is a dash."""
    lines = [[_markdown_cell(cell) for cell in row] for row in (header, *rows)]
    columns = [_aligned(title, cells) for title, *cells in zip(*lines, strict=True)]
    return "".join(f"| {' | '.join(line)} |\n" for line in zip(*columns, strict=True))


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit, and None is empty. An apostrophe goes before would-be formulas."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _markdown_cell(cell: object) -> str:
    return _MISSING if cell is None else _MARKUP.sub(r"\\\g<0>", printable(cell))


def _aligned(title: str, cells: list[str]) -> list[str]:
    right = all(cell == _MISSING or _FIGURE.fullmatch(cell) for cell in cells)
    width = max(3, *map(_width, [title, *cells]))
    column = []
    for cell in (title, "-" * (width - 1) + (":" if right else "-"), *cells):
        padding = " " * (width - _width(cell))
        column.append(padding + cell if right else cell + padding)
    return column


def _width(text: str) -> int:
    """How many columns of a terminal `text` takes."""
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in spacing)


def _csv_cell(cell: object) -> object:
    if cell is None or isinstance(cell, numbers.Real):
        return cell
    return _FORMULA.sub(r"\1'", printable(cell))
