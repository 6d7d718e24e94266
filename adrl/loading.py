"""From whatever the user has to an instance."""

import dataclasses
import os
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from adrl.directory.scenario import Scenario
from adrl.errors import InputError, suggestion, whole_number
from adrl.formats.edges import vertex_list
from adrl.formats.files import decode, naming, parse_json
from adrl.formats.nodelink import from_node_link
from adrl.game.instance import Instance
from adrl.generators.presets import PRESETS

if TYPE_CHECKING:
    import networkx as nx

_Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "_Path | Sequence[_Path] | Instance | nx.DiGraph[Any]"


def load(
    source: Source,
    budget: int | None = None,
    *,
    entries: Iterable[Hashable] | None = None,
    targets: Iterable[Hashable] | None = None,
) -> Instance:
    """Read an instance from a file, a preset's name or a NetworkX (Multi)DiGraph.

    `budget`, `entries` and `targets` replace the source's own. The budget is 5 when neither
    gives one. The source is never modified.

    Raises:
        InputError: with the file, the place and the remedy.
    """
    return load_scenario(source, budget, entries=entries, targets=targets).instance


def load_scenario(
    source: Source,
    budget: int | None = None,
    *,
    entries: Iterable[Hashable] | None = None,
    targets: Iterable[Hashable] | None = None,
    policy: _Path | None = None,
    keep: Iterable[str] = (),
    trial: int = 0,
    progress: bool = False,
) -> Scenario:
    """As `load`, with what the instance means to an administrator."""
    if policy or keep or trial:
        raise InputError("A policy, keep and trial apply only to Active Directory data.")
    return Scenario(instance=_instance(source, budget, entries, targets))


def _instance(
    source: Source,
    budget: int | None,
    entries: Iterable[Hashable] | None,
    targets: Iterable[Hashable] | None,
) -> Instance:
    overrides: dict[str, Any] = {}
    if budget is not None:
        overrides["budget"] = whole_number("The budget", budget)
    if entries is not None:
        overrides["entries"] = vertex_list(entries)
    if targets is not None:
        overrides["targets"] = vertex_list(targets)

    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str) and source.lower() in PRESETS and not Path(source).is_file():
        source = PRESETS[source.lower()]()
    if isinstance(source, Instance):
        return dataclasses.replace(source, **overrides) if overrides else source
    if isinstance(source, str | os.PathLike):
        return _read(Path(source), overrides)
    if isinstance(source, list | tuple):
        raise InputError(f"A node-link instance is one file, but {len(source)} were given.")
    from adrl.formats.graphs import from_networkx  # NetworkX is slow to import.

    return from_networkx(source, overrides)


def _read(path: Path, overrides: dict[str, Any]) -> Instance:
    with naming(path):
        if not path.exists():
            raise InputError(f"no such file. For a preset, {suggestion(path, PRESETS)}")
        return from_node_link(parse_json(decode(path.read_bytes())), overrides)
