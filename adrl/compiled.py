"""How hot loops are compiled, and how they are spread over cores."""

import functools
import hashlib
import os
import re
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

CORES: int = numba.config.NUMBA_NUM_THREADS

_OUR_IMPORT = re.compile(r"^(?:from|import) (adrl[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk, which is dropped when the function's file or one it imports changes.

    Numba itself looks only at the function's own file, though helpers and constants from other
    files are compiled into it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = hashlib.sha256()
        for source in _sources_behind(function.__module__):
            digest.update(source)
        self._cache_file = IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, source_stamp=digest.digest()
        )

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, KeyboardInterrupt) as error:
            # Numba writes the index first, so it may now point to code from an older source.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()
            if isinstance(error, KeyboardInterrupt):
                raise
            _warn_of_no_cache()


def _sources_behind(module: str) -> list[bytes]:
    """The source of a module, and of all the loaded modules of ours that it reaches by imports."""
    reached = [module]
    for name in reached:
        for package, names in _OUR_IMPORT.findall(_source_of(name).decode()):
            # A name that is imported from a package may be a module too.
            candidates = [package, *(f"{package}.{each}" for each in re.findall(r"\w+", names))]
            reached += [each for each in candidates if each in sys.modules and each not in reached]
    return [_source_of(name) for name in sorted(reached)]


@functools.cache
def _source_of(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


def compiled(function: _Function) -> _Function:
    """Compile with Numba on first call, releasing the GIL and caching on disk."""
    dispatcher: Any = numba.njit(function, nogil=True)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        _warn_of_no_cache()
    return cast(_Function, dispatcher)


def in_place(function: _Function) -> _Function:
    """Mark a helper of `compiled` code that creates no array, and only fills those it is given.

    Numba then keeps no reference counts, which in a short function cost more than the work does.
    The helper is compiled and cached as part of its caller.
    """
    return cast(_Function, register_jitable(_nrt=False, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Mark a helper that returns a view of an array. `in_place` code can call no other kind."""
    return cast(_Function, numba.njit(function, inline="always"))


@functools.cache
def _warn_of_no_cache() -> None:
    """Warn once, however many functions are compiled."""
    warnings.warn(
        "adrl cannot store compiled code, so every start will be slow. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with free space.",
        stacklevel=1,
    )


def in_threads(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Split `range(count)` among up to `threads` threads, each calling `work(start, stop)`.

    Numba's own thread pools are not used, because none of them is safe both after a fork and when
    called from several threads.
    """
    threads = min(threads, count, CORES)
    if threads <= 1:
        work(0, count)
        return
    bounds = [count * share // threads for share in range(threads + 1)]
    pool = _pool(os.getpid())
    others = [pool.submit(work, bounds[share], bounds[share + 1]) for share in range(1, threads)]
    try:
        work(bounds[0], bounds[1])
    finally:
        wait(others)
    for other in others:
        other.result()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The thread pool of the process with this id.

    A forked child inherits its parent's pool without the threads, so it needs a pool of its own.
    """
    return ThreadPoolExecutor(CORES, thread_name_prefix=f"adrl-{process}")
