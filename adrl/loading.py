"""Loading an instance from any source: files, a name, a NetworkX graph or an instance."""

import dataclasses
import gc
import os
import sys
import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from adrl.directory.build.scenario import Scenario
from adrl.directory.model.amendments import Amendments
from adrl.directory.model.collected import Directory
from adrl.errors import InputError, whole_number
from adrl.formats.edges import vertex_list
from adrl.formats.files import naming
from adrl.formats.nodelink import from_node_link
from adrl.game.instance import Instance
from adrl.text import printable

if TYPE_CHECKING:
    import networkx as nx

    from adrl.directory.policy.settings import DirectoryPolicy

_Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "_Path | Sequence[_Path] | Instance | nx.DiGraph[Any]"
Paths: TypeAlias = _Path | Iterable[_Path]
PolicySource: TypeAlias = _Path | Mapping[str, Any] | None


def load(
    source: Source,
    budget: int | None = None,
    *,
    entries: Iterable[Hashable] | None = None,
    targets: Iterable[Hashable] | None = None,
    policy: PolicySource = None,
    keep: Iterable[str] = (),
    trial: int = 0,
) -> Instance:
    """Read an instance from files, a NetworkX (Multi)DiGraph, or a preset's or problem's name.

    `budget`, `entries` and `targets` replace the source's own. The budget is 5 when neither
    gives one. `keep` rules out revocations, each as "HOLDER,RIGHT,PLACE". The source is never
    modified.

    Active Directory data becomes an instance under `policy`: a YAML file, a dict of the same
    settings, "default" or "paper". `trial` seeds the paper's random protocol. A `UserWarning`
    reports anything left out, and one more says so if some attacks could not be checked.

    Raises:
        InputError: if the source or an argument is invalid. The message names the file, the
            place in it and the remedy.

    >>> import adrl, networkx as nx
    >>> graph = nx.DiGraph()
    >>> graph.add_edge("intern", "helpdesk", failure_rate=0.2, blockable=True)
    >>> graph.add_edge("helpdesk", "admin", failure_rate=0.05, blockable=False)
    >>> instance = adrl.load(graph, budget=1, entries=["intern"], targets=["admin"])
    >>> [(edge.source, edge.target) for edge in adrl.solve(instance).blocked]
    [('intern', 'helpdesk')]
    """
    scenario = load_scenario(
        source, budget, entries=entries, targets=targets, policy=policy, keep=keep, trial=trial
    )
    warn_about(scenario)
    return scenario.instance


def warn_about(scenario: Scenario, printed: bool = False) -> None:
    """Warn of what was left out or unchecked. A command prints the first, and reports the rest."""
    if printed:
        for warning in scenario.warnings:
            print(f"Warning: {printable(warning)}", file=sys.stderr, flush=True)
        return
    for warning in scenario.warnings:
        warnings.warn(printable(warning), stacklevel=3)
    if scenario.coverage and scenario.coverage.gaps:
        shortfall = scenario.coverage.shortfall
        warnings.warn(f"Paths may be missing: {shortfall}. `adrl inspect` says why.", stacklevel=3)


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """For work that makes many objects that all stay in use, which Python would search in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@garbage_collection_paused()
def load_scenario(
    source: Source,
    budget: int | None = None,
    *,
    entries: Iterable[Hashable] | None = None,
    targets: Iterable[Hashable] | None = None,
    policy: PolicySource = None,
    keep: Iterable[str] = (),
    existed: Callable[[str], bool] | None = None,
    former_entries: Collection[Hashable] = (),
    trial: int = 0,
    assume_add: Iterable[str] = (),
    assume_remove: Iterable[str] = (),
    sessions_from: Paths = (),
    progress: bool = False,
) -> Scenario:
    """Load as `load` does, but return the instance inside a `Scenario` that explains it.

    Warnings are returned in the scenario instead of being issued. `assume_add`, `assume_remove` and
    `sessions_from` change a directory before its attacks are derived. `existed` and
    `former_entries` are what an earlier plan knew; see `build_game`.
    """
    overrides: dict[str, Any] = {}
    if budget is not None:
        overrides["budget"] = whole_number("The budget", budget)
    if entries is not None:
        overrides["entries"] = vertex_list(entries)
    if targets is not None:
        overrides["targets"] = vertex_list(targets)
    keep_rules = [str(rule) for rule in vertex_list(keep)]
    added, removed = (
        [str(rule) for rule in vertex_list(each)] for each in (assume_add, assume_remove)
    )
    earlier = _earlier_collections(sessions_from, source)
    trial = whole_number("The trial", trial)
    # The policy is read first, so that a mistake in it shows before a long read of the data.
    given_policy = None if policy is None else _policy(policy)
    if trial and not (given_policy and given_policy.random_protocol):
        raise InputError("A trial needs a policy with the random protocol, such as 'paper'.")

    found = _read(source, overrides, progress)
    if isinstance(found, Directory):
        chosen = given_policy or _policy(None)
        options = {"keep": keep_rules, "existed": existed, "trial": trial, **overrides}
        build = partial(build_scenario, policy=chosen, former_entries=former_entries, **options)
        return _amended(found, build, added, removed, earlier, progress)
    if added or removed or earlier:
        raise InputError(
            "Assumed rights and earlier sessions change Active Directory data, but this graph is a "
            "finished game. Leave them out, or edit the graph."
        )
    if given_policy is not None and given_policy != _policy(None):
        raise InputError(
            "A policy applies to Active Directory data, but this graph has its own rates, "
            "entries and targets. Leave the policy out."
        )
    if not keep_rules:
        return Scenario(instance=found)
    from adrl.directory.build.keeping import keeping_edges

    return keeping_edges(found, keep_rules)


def build_scenario(directory: Directory, policy: "DirectoryPolicy", **options: Any) -> Scenario:
    """Build a directory's game with the `options` of `build_game`, and say what was checked."""
    from adrl.directory.build.assembly import build_game
    from adrl.directory.coverage.statement import assess_coverage

    scenario = build_game(directory, policy, **options)
    assert scenario.evidence is not None
    coverage = assess_coverage(directory, scenario.evidence, policy)
    return dataclasses.replace(scenario, coverage=coverage)


def _amended(
    directory: Directory,
    build: Callable[..., Scenario],
    added: list[str],
    removed: list[str],
    earlier: list[Path],
    progress: bool,
) -> Scenario:
    """Build the scenario with the earlier sessions, and then with the assumed rights too."""
    amendments = Amendments()
    if earlier:
        from adrl.directory.amending.sessions import with_earlier_sessions

        directory, amendments = with_earlier_sessions(directory, earlier, progress)
    if not (added or removed):
        return dataclasses.replace(build(directory), amendments=amendments)
    from adrl.directory.amending.assumptions import with_assumptions

    changed, assumed = with_assumptions(directory, added, removed)
    real = dataclasses.replace(build(directory), amendments=amendments)
    scenario = build(changed, former_entries=set(real.instance.entries))
    # An assumption collects nothing, but a new right can make more of what is missing matter.
    before, after = (len(each.coverage.gaps) if each.coverage else 0 for each in (real, scenario))
    return dataclasses.replace(
        scenario,
        amendments=dataclasses.replace(amendments, assumed=assumed),
        unassumed=real,
        coverage=scenario.coverage if added and after > before else real.coverage,
    )


def _earlier_collections(given: Paths, source: Source) -> list[Path]:
    paths: Sequence[Any] = vertex_list(given)
    if not paths:
        return []
    if not all(path and isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"sessions_from takes the paths of earlier collections; got {given!r}.")
    from adrl.directory.amending.sessions import separate_collections

    sources = source if isinstance(source, list | tuple) else [source]
    newest = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
    return separate_collections(map(Path, paths), newest)


def _policy(source: PolicySource) -> "DirectoryPolicy":
    from adrl.directory.policy.settings import read_directory_policy  # Pydantic is slow to import.

    return read_directory_policy(source)


def _read(source: Source, overrides: dict[str, Any], progress: bool) -> Instance | Directory:
    """Read a source. Overrides are applied to an instance, but not yet to a directory."""
    from adrl.generators.names import named_instance, names_an_instance

    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str) and names_an_instance(source) and not Path(source).is_file():
        source = named_instance(source)
    if isinstance(source, Instance):
        return dataclasses.replace(source, **overrides) if overrides else source
    if isinstance(source, str | os.PathLike):
        return _read_files([source], overrides, progress)
    if isinstance(source, list | tuple):
        return _read_files(source, overrides, progress)
    from adrl.formats.graphs import from_networkx  # NetworkX is slow to import.

    return from_networkx(source, overrides)


def _read_files(
    sources: Sequence[object], overrides: dict[str, Any], progress: bool
) -> Instance | Directory:
    from adrl.directory.readers.detect import read_directory
    from adrl.generators.names import name_advice

    paths = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Only paths can be read together; got a {type(source).__name__}.")
        paths.append(Path(source))
        with naming(source or "''"):
            if not source or not paths[-1].exists():
                raise InputError(f"no such file. {name_advice(source)}")
    found = read_directory(paths, progress)
    if isinstance(found, Directory):
        return found
    with naming(paths[0]):
        return from_node_link(found, overrides)
