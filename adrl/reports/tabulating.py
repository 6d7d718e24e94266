"""Tables as Markdown, LaTeX and CSV. Cells are escaped, so none is read as markup or a formula."""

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
_LATEX = {
    **{char: "\\" + char for char in "#$%&_{}"},
    # After the end of a row, these would be read as its options. After ! or ?, ` makes a ligature.
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# pdfLaTeX stops at most other characters, unless the document loads a font for them.
_NOT_IN_LATEX = re.compile("[^ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table that also lines up in a terminal.

    Columns of numbers are aligned to the right, and None is shown as a dash.
    """
    lines = [[_markdown_cell(cell) for cell in row] for row in (header, *rows)]
    columns = [_aligned(title, cells) for title, *cells in zip(*lines, strict=True)]
    return "".join(f"| {' | '.join(line)} |\n" for line in zip(*columns, strict=True))


def latex_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str) -> str:
    """A LaTeX `table` that shrinks to fit, for a document that loads booktabs and graphicx."""
    first, *others = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (header, *rows))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex_cell(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        *(r"\toprule", first, r"\midrule", *others, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "".join(f"{line}\n" for line in lines)


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table in which numbers keep every digit and None is an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _markdown_cell(cell: object) -> str:
    return _MISSING if cell is None else _MARKUP.sub(r"\\\g<0>", printable(cell))


def _latex_cell(cell: object) -> str:
    text = _MISSING if cell is None else printable(cell)
    text = _NOT_IN_LATEX.sub(lambda match: ascii(match[0])[1:-1], text)
    text = "".join(_LATEX.get(char, char) for char in text)
    text = re.sub(r"(?<![^ (])-(?=\d)", "$-$", text)
    return re.sub("-(?=-)", "-{}", text)  # Two hyphens would become a dash.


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
