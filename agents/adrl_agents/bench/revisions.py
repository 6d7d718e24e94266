"""Telling whether the code behind a stored score has changed."""

import functools
import hashlib
import importlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import ModuleType

from adrl_agents.ppo.config import SHIPPED

OUR_PACKAGES = ("adrl", "adrl_envs", "adrl_agents")

_LIBRARIES = (
    "gymnasium",
    "numba",
    "numpy",
    "sb3-contrib",
    "scipy",
    "stable-baselines3",
    "tianshou",
    "torch",
)
_CODE_SUFFIXES = (".py", ".yaml", ".json")


def revision_of(sources: Mapping[str, bytes], installed: ModuleType | None) -> str:
    """A digest of an agent's code, adrl's own, and the versions of the libraries that both use.

    `sources` is the agent's code in the working folder. `installed` is its package, if that lies
    anywhere else.
    """
    code = [sources[path] for path in sorted(sources)]
    if installed is not None:
        code += _code_of(installed)
    versions = []
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}".encode())
    return _digest([*code, *versions, adrl_revision().encode()])


@functools.cache
def adrl_revision() -> str:
    """A digest of adrl's code, configs, suites and shipped policy, however it was installed."""
    code = [each for name in OUR_PACKAGES for each in _code_of(importlib.import_module(name))]
    code += [path.read_bytes() for path in SHIPPED.glob("*.yaml")]
    # A wheel holds the configs inside a package and a clone does not, so each file counts once.
    return _digest(sorted({each.replace(b"\r\n", b"\n") for each in code}))


def digests_of(names: Iterable[str], folder: Path) -> dict[str, str]:
    """A digest of each of the named files of `folder` that exists."""
    return digests({n: (folder / n).read_bytes() for n in names if (folder / n).is_file()})


def digests(sources: Mapping[str, bytes]) -> dict[str, str]:
    return {name: _digest([source]) for name, source in sources.items()}


def python_digest(package: ModuleType | None) -> str | None:
    """A digest of a package's Python files, as they are now. An agent may write to its others."""
    return None if package is None else _digest(_code_of(package, (".py",)))


def _code_of(module: ModuleType, suffixes: tuple[str, ...] = _CODE_SUFFIXES) -> list[bytes]:
    """The content of a module, or of all the code in a package."""
    paths = [path for folder in getattr(module, "__path__", ()) for path in Path(folder).rglob("*")]
    if not paths:
        paths = [Path(getattr(module, "__file__", None) or "")]
    return [p.read_bytes() for p in sorted(paths) if p.suffix in suffixes and p.is_file()]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
