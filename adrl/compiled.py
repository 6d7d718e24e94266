"""How hot loops are compiled, and how they are spread over cores."""

import functools
import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

CORES: int = numba.config.NUMBA_NUM_THREADS


def compiled(function: _Function) -> _Function:
    """Compile with Numba on first call, releasing the GIL and caching on disk."""
    try:
        return cast(_Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        _warn_of_no_cache()
        return cast(_Function, numba.njit(function, nogil=True))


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
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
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
