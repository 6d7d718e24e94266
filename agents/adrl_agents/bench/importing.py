"""Importing an agent from the working folder, and knowing exactly which code that ran."""

import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from adrl_agents.bench.revisions import OUR_PACKAGES


@contextmanager
def imports_from(folder: Path) -> Iterator[dict[str, bytes]]:
    """Let the `with` block import modules from `folder`.

    The yielded dict gets the source of each, by its path from `folder`, as it was when it was
    imported. The modules are unloaded when the block ends, so that no job sees the state that
    another job left in them.
    """
    already_loaded, finder = set(sys.modules), _RecordingFinder(folder)
    sys.path.insert(0, os.fspath(folder))
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    importlib.invalidate_caches()
    try:
        with chdir(Path.cwd()):  # Restores the working folder if the agent changes it.
            yield finder.sources
    finally:
        for name in set(sys.modules) - already_loaded:
            # An entry of sys.modules may be None instead of a module.
            spec = getattr(sys.modules[name], "__dict__", {}).get("__spec__")
            if spec is not None and _lies_in(folder, name, spec):
                del sys.modules[name]
        sys.meta_path.remove(finder)
        sys.path.remove(os.fspath(folder))


def _lies_in(folder: Path, name: str, spec: ModuleSpec) -> bool:
    """Whether the module is the agent's own: a file or a package of `folder`."""
    if name.partition(".")[0] in OUR_PACKAGES:
        return False
    stem = folder.joinpath(*name.split("."))
    if spec.origin is None:  # A folder with no __init__.py.
        return stem.is_dir()
    return spec.origin in (f"{stem}.py", str(stem / "__init__.py"))


class _RecordingFinder:
    """Finds modules as Python does, and has those of `folder` recorded as they load."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sources: dict[str, bytes] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or not _lies_in(self.folder, name, spec):
            return None
        spec.loader = _RecordingLoader(name, spec.origin, self)
        return spec


class _RecordingLoader(SourceFileLoader):
    """Runs the very bytes that it records.

    It skips Python's cache of bytecode, which misses an edit that keeps a file's size and second.
    """

    def __init__(self, name: str, path: str, finder: _RecordingFinder) -> None:
        super().__init__(name, path)
        self._finder = finder

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path)
        name = Path(self.path).relative_to(self._finder.folder).as_posix()
        self._finder.sources.setdefault(name, source)  # A reload must not hide the first version.
        return self.source_to_code(source, self.path)
