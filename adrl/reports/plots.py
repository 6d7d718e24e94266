"""Figures in one style, drawn without a display or pyplot. Matplotlib loads on first use."""

import io
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from adrl.errors import InputError
from adrl.formats.files import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each format, with the metadata to leave out so that the same figure gives the same bytes.
_FORMATS = {"png": [], "svg": ["Date", "Creator", "Format", "Type"], "pdf": ["CreationDate"]}
_STYLE: dict[str, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": "#e4e4e4",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "savefig.dpi": 150,
    "svg.hashsalt": "adrl",
    "text.parse_math": False,
}


@contextmanager
def drawing() -> Iterator[tuple["Figure", "Axes"]]:
    """A new figure and its axes. Draw inside the block, so that the shared style applies."""
    from matplotlib.figure import Figure

    with _style():
        figure = Figure(figsize=(7.2, 4.2), layout="constrained")
        yield figure, figure.add_subplot()


def plot_format(path: Path) -> str:
    """The format that a file's suffix asks for. Call it before long work to refuse a bad name."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        known = ", ".join(f".{name}" for name in _FORMATS)
        raise InputError(f"{path}: a plot's name must end in one of {known}.")
    return suffix


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure in the format that the file's suffix asks for."""
    suffix = plot_format(path)
    with atomic_write(path) as stream:
        # As text, and not as outlines, the words of an SVG file can be searched and edited.
        _render(figure, stream, suffix, {"svg.fonttype": "none"})


def inline_svg(figure: "Figure") -> str:
    """The figure as one `<svg>` element, to put in an HTML page."""
    stream = io.BytesIO()
    _render(figure, stream, "svg", {})
    document = stream.getvalue().decode()
    return document[document.index("<svg") :]


def _render(figure: "Figure", stream: BinaryIO, suffix: str, settings: dict[str, Any]) -> None:
    with _style(settings):
        figure.savefig(stream, format=suffix, metadata=dict.fromkeys(_FORMATS[suffix]))


def _style(*more: dict[str, Any]) -> AbstractContextManager[None]:
    from matplotlib import style

    return style.context(["default", _STYLE, *more])
