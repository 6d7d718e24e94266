"""Agents by name: a baseline, or anyone's as `module:name`."""

import hashlib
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
from adrl_agents.scoring.evaluation import check_agent


class _Baseline(NamedTuple):
    function: str
    extra: str = ""
    needs: tuple[str, ...] = ()


BASELINES = {
    "random": _Baseline("adrl_agents.baselines:random_search"),
    "greedy": _Baseline("adrl_agents.baselines:greedy"),
    "cut": _Baseline("adrl_agents.baselines:cut"),
    "ppo": _Baseline("adrl_agents.baselines:ppo", "train", ("torch", "tianshou")),
    "sb3-ppo": _Baseline("adrl_agents.baselines.sb3:ppo", "sb3", ("stable_baselines3",)),
    "sb3-maskable-ppo": _Baseline(
        "adrl_agents.baselines.sb3:maskable_ppo", "sb3", ("sb3_contrib",)
    ),
    "sb3-dqn": _Baseline("adrl_agents.baselines.sb3:dqn", "sb3", ("stable_baselines3",)),
}


@dataclass(frozen=True)
class Entrant:
    name: str
    revision: str
    """A digest of its code, so that an edited agent is not credited with the old one's runs."""
    sources: dict[str, bytes]
    """The modules it imports from the working folder, for workers that cannot see that folder."""


def find_entrant(name: str) -> Entrant:
    """Check that an agent can be loaded, before any run starts."""
    if name.lower() in BASELINES:
        name = name.lower()
    elif ":" not in name:
        raise InputError(
            f"There is no agent {name!r}. Name your own as module:name. "
            f"For a baseline, {suggestion(name, BASELINES)}"
        )
    with redirect_stdout(sys.stderr), imports_from(Path.cwd()) as local_files:
        load_agent(name)
        file = getattr(sys.modules.get(_reference(name).partition(":")[0]), "__file__", None)
    sources = {file.relative_to(Path.cwd()).as_posix(): file.read_bytes() for file in local_files}
    code = [sources[path] for path in sorted(sources)]
    if not code and name not in BASELINES and file and Path(file).is_file():
        code = [Path(file).read_bytes()]
    return Entrant(name, hashlib.sha256(b"\0".join(code)).hexdigest()[:16], sources)


def load_agent(name: str) -> Any:
    if baseline := BASELINES.get(name):
        require_extra(baseline.extra, *baseline.needs)
    try:
        agent = pkgutil.resolve_name(_reference(name))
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
    """Let the block import from `folder`, and yield a list that ends up holding those files.

    The modules are then forgotten, so that no run sees the state that another left in them.
    """
    known, files = set(sys.modules), list[Path]()
    sys.path.insert(0, os.fspath(folder))
    importlib.invalidate_caches()
    try:
        with chdir(Path.cwd()):  # An agent may move to another folder.
            yield files
    finally:
        for name in set(sys.modules) - known:
            stem = folder.joinpath(*name.split("."))
            spec = getattr(sys.modules[name], "__dict__", {}).get("__spec__")  # It may be None.
            if spec is None or name.partition(".")[0] == "adrl":
                continue
            if spec.origin in (f"{stem}.py", str(stem / "__init__.py")):
                files.append(Path(spec.origin))
                del sys.modules[name]
            elif spec.origin is None and stem.is_dir():  # A folder with no __init__.py.
                del sys.modules[name]
        sys.path.remove(os.fspath(folder))


def _reference(name: str) -> str:
    return BASELINES[name].function if name in BASELINES else name
