"""The instances on which the paper's experiments are repeated."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from adrl.errors import InputError, suggestion, whole_number
from adrl.formats.files import naming
from adrl.game.instance import Instance
from adrl.generators.presets import FAMILIES, PRESETS, family_trial
from adrl.loading import load
from adrl.reproduction import paper


class Trial(NamedTuple):
    family: str
    name: str
    instance: Instance


def choose_trials(
    folder: Path | None = None, families: Sequence[str] = (), count: int | None = None
) -> list[Trial]:
    """Load the trials, all at once so that a bad file is met before any long work.

    Args:
        folder: holds `.json` instances, or folders of them. Each folder is a family of its name.
            Without it, the trials are drawn from the presets.
        families: which to keep. By default all in `folder`, or the paper's three.
        count: the most trials of each. By default all in `folder`, or the paper's ten.
    """
    if count is not None:
        count = whole_number("The number of trials", count, minimum=1)
    if folder is None:
        names = dict.fromkeys(name.lower() for name in families or paper.FAMILIES)
        return [trial for name in names for trial in _preset_trials(name, count or paper.TRIALS)]
    with naming(folder):
        files = _instance_files(folder)
        kept = _matching(families, list(files)) if families else list(files)
    return [
        Trial(family, path.stem, load(path)) for family in kept for path in files[family][:count]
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
    if name in PRESETS and name not in FAMILIES:  # One fixed graph, with nothing to draw.
        return [Trial(name, name, load(name))]
    return [Trial(name, f"trial-{seed}", family_trial(name, seed)) for seed in range(count)]


def _instance_files(folder: Path) -> dict[str, list[Path]]:
    places = {folder.resolve().name: folder}
    for path in filter(Path.is_dir, _listing(folder)):
        places[f"{path.name}/{path.name}" if path.name in places else path.name] = path
    found = {
        family: files
        for family, place in places.items()
        if (files := [path for path in _listing(place) if path.suffix.lower() == ".json"])
    }
    if not found:
        raise InputError("no .json instance is here or one folder down. adrl generate writes them.")
    return found


def _listing(folder: Path) -> list[Path]:
    """What is not hidden, with trial-2 before trial-10."""
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(visible, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name))


def _matching(wanted: Iterable[str], known: list[str]) -> list[str]:
    kept = []
    for name in wanted:
        found = [family for family in known if family.lower() == name.lower()]
        found = found or [family for family in known if paper.family_of(family) == name.lower()]
        if not found:
            raise InputError(f"there is no family {name!r}; {suggestion(name, known)}")
        kept += found
    return list(dict.fromkeys(kept))
