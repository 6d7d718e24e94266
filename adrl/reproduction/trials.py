"""The instances on which the paper's experiments are repeated."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from adrl.errors import InputError, suggestion, whole_number
from adrl.formats.files import naming
from adrl.game.instance import Instance
from adrl.generators.presets import PRESETS, SERIES, series_trial
from adrl.loading import load
from adrl.reproduction import paper


class Trial(NamedTuple):
    """One instance of a series, such as one random draw of `r2000`."""

    series: str
    name: str
    instance: Instance


def choose_trials(
    folder: Path | None = None, wanted: Sequence[str] = (), count: int | None = None
) -> list[Trial]:
    """Load all the trials at once, so that a bad file is found before any long work starts.

    Args:
        folder: holds `.json` instances, or subfolders of them. Each folder with instances is one
            series, named after the folder. Without `folder`, the trials are drawn from the presets.
        wanted: which series to keep. The default is all in `folder`, or the paper's three.
        count: how many trials to keep of each series. The default is all in `folder`, or the
            paper's ten.
    """
    if count is not None:
        count = whole_number("The number of trials", count, minimum=1)
    if folder is None:
        names = dict.fromkeys(name.lower() for name in wanted or paper.SERIES)
        return [trial for name in names for trial in _preset_trials(name, count or paper.TRIALS)]
    with naming(folder):
        files = _instance_files(folder)
        kept = _matching(wanted, list(files)) if wanted else list(files)
    return [
        Trial(series, path.stem, load(path)) for series in kept for path in files[series][:count]
    ]


def provenance(folder: Path | None) -> str:
    """What a reader must know before comparing our figures with the paper's."""
    if folder is None:
        return (
            "The presets are our own draws, not the authors' graphs, so the paper's figures are "
            "not expected to match."
        )
    return (
        "The trials come from a folder, and are paired with the paper's graphs by name alone. "
        "Its figures can be expected to match only on the authors' own graphs and draws."
    )


def _preset_trials(name: str, count: int) -> list[Trial]:
    if name in PRESETS and name not in SERIES:  # One fixed graph, with nothing to draw.
        return [Trial(name, name, load(name))]
    return [Trial(name, f"trial-{seed}", series_trial(name, seed)) for seed in range(count)]


def _instance_files(folder: Path) -> dict[str, list[Path]]:
    """The instance files of each series, from `folder` and from its direct subfolders."""
    series_folders = {folder.resolve().name: folder}
    for subfolder in filter(Path.is_dir, _listing(folder)):
        series = subfolder.name
        if series in series_folders:  # The subfolder has the same name as its parent.
            series = f"{series}/{series}"
        series_folders[series] = subfolder
    found = {}
    for series, series_folder in series_folders.items():
        files = [path for path in _listing(series_folder) if path.suffix.lower() == ".json"]
        if files:
            found[series] = files
    if not found:
        raise InputError("no .json instance is here or one folder down. adrl generate writes them.")
    return found


def _listing(folder: Path) -> list[Path]:
    """The folder's visible entries in numeric order, so that trial-2 comes before trial-10."""

    def with_padded_numbers(path: Path) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name)

    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(visible, key=with_padded_numbers)


def _matching(wanted: Iterable[str], known: list[str]) -> list[str]:
    """The known series that `wanted` names, by their whole name or else by their first word."""
    kept = []
    for name in wanted:
        found = [series for series in known if series.lower() == name.lower()]
        found = found or [series for series in known if paper.series_of(series) == name.lower()]
        if not found:
            raise InputError(f"there is no family {name!r}; {suggestion(name, known)}")
        kept += found
    return list(dict.fromkeys(kept))
