"""Finding an agent by its name, which is a baseline's name or a user's `module:name`."""

import importlib
import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from adrl.errors import InputError, require_extra, suggestion
from adrl.formats.files import naming
from adrl_agents.bench.revisions import OUR_PACKAGES, revision_of
from adrl_agents.policies import check_agent


class _Baseline(NamedTuple):
    """Where a baseline's function is, and which extra installs the modules that it needs."""

    function: str
    """Its `module:name` within `adrl_agents.baselines`."""
    extra: str = ""
    needs: tuple[str, ...] = ()


_TRAIN = "train", ("torch", "tianshou")
_SB3_PPO = _Baseline("sb3:ppo", "sb3", ("stable_baselines3",))

BASELINES = {
    "single": {
        "random": _Baseline("sampling:random_search"),
        "hill-climber": _Baseline("climbing:hill_climber"),
        "annealing": _Baseline("climbing:annealing"),
        "greedy": _Baseline("heuristics:greedy"),
        "cut": _Baseline("heuristics:cut"),
        "one-rule": _Baseline("heuristics:one_rule"),
        "shipped": _Baseline("heuristics:shipped"),
        "ppo": _Baseline("trainer:ppo", *_TRAIN),
        "plain-ppo": _Baseline("trainer:plain_ppo", *_TRAIN),
        "threshold-logits": _Baseline("controls:threshold_logits", *_TRAIN),
        "threshold-random": _Baseline("controls:threshold_random"),
        "threshold-one-rule": _Baseline("controls:threshold_one_rule"),
        "threshold-hill-climber": _Baseline("controls:threshold_hill_climber"),
        "sb3-ppo": _SB3_PPO,
        "sb3-maskable-ppo": _Baseline("sb3:maskable_ppo", "sb3", ("sb3_contrib",)),
        "sb3-dqn": _Baseline("sb3:dqn", "sb3", ("stable_baselines3",)),
    },
    "unseen": {
        "random": _Baseline("unseen:coin_toss"),
        "always-keep": _Baseline("unseen:always_keep"),
        "one-rule": _Baseline("unseen:one_rule"),
        "beam-search": _Baseline("beam:beam_search"),
        "shipped": _Baseline("unseen:shipped"),
        "cut": _Baseline("solvers:cut"),
        "exact": _Baseline("solvers:exact"),
        "anytime": _Baseline("solvers:anytime"),
        "ppo": _Baseline("unseen:ppo", *_TRAIN),
        "sb3-ppo": _SB3_PPO,
    },
}
"""The baselines of each track, by name."""


@dataclass(frozen=True)
class Entrant:
    """An agent that is entered in a benchmark."""

    name: str
    revision: str
    """A digest of the code behind its scores, so that no result outlives an edit."""
    sources: dict[str, bytes]
    """The modules it imports from the working folder, for workers that cannot see that folder."""


def find_entrant(name: str, track: str = "single") -> Entrant:
    """Check that the agent can be loaded before any job starts, and collect its code."""
    if name.lower() in BASELINES[track]:
        name = name.lower()
    elif ":" not in name:
        raise InputError(
            f"There is no agent {name!r} on the track {track!r}. Name your own as module:name. "
            f"For a baseline, {suggestion(name, BASELINES[track])}"
        )
    with redirect_stdout(sys.stderr), imports_from(Path.cwd()) as local_files:
        load_agent(name, track)
        package = _reference(name, track).partition(":")[0].partition(".")[0]
        module = sys.modules.get(package)
    sources = {file.relative_to(Path.cwd()).as_posix(): file.read_bytes() for file in local_files}
    is_installed = package in sys.modules and name not in BASELINES[track]
    return Entrant(name, revision_of(sources, module if is_installed else None), sources)


def load_agent(name: str, track: str) -> Any:
    """Import the agent, and check that it is a policy or a training function."""
    if baseline := BASELINES[track].get(name):
        require_extra(baseline.extra, *baseline.needs)
    try:
        agent = pkgutil.resolve_name(_reference(name, track))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The agent {name!r} cannot be loaded ({type(error).__name__}: {error}). It must be "
            "module:name, such as mine:train for the function train in mine.py in this folder."
        ) from None
    with naming(name):
        check_agent(agent)
    return agent


@contextmanager
def imports_from(folder: Path) -> Iterator[list[Path]]:
    """Let the `with` block import modules from `folder`.

    The yielded list is filled when the block ends, with the files that were imported from `folder`.
    Their modules are then unloaded, so that no job sees the state that another job left in them.
    """
    already_loaded = set(sys.modules)
    files: list[Path] = []
    sys.path.insert(0, os.fspath(folder))
    importlib.invalidate_caches()
    try:
        with chdir(Path.cwd()):  # Restores the working folder if the agent changes it.
            yield files
    finally:
        for name in set(sys.modules) - already_loaded:
            stem = folder.joinpath(*name.split("."))
            # An entry of sys.modules may be None instead of a module.
            spec = getattr(sys.modules[name], "__dict__", {}).get("__spec__")
            if spec is None or name.partition(".")[0] in OUR_PACKAGES:
                continue
            if spec.origin in (f"{stem}.py", str(stem / "__init__.py")):
                files.append(Path(spec.origin))
                del sys.modules[name]
            elif spec.origin is None and stem.is_dir():  # A folder with no __init__.py.
                del sys.modules[name]
        sys.path.remove(os.fspath(folder))


def _reference(name: str, track: str) -> str:
    """The agent's `module:name`."""
    baseline = BASELINES[track].get(name)
    return f"adrl_agents.baselines.{baseline.function}" if baseline else name
