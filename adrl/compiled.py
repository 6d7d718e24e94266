"""How hot loops are compiled, and how they are spread over cores."""

import functools
import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

CORES: int = numba.config.NUMBA_NUM_THREADS


def compiled(function: _Function) -> _Function:
    """Compile with Numba on first call, releasing the GIL and caching on disk."""
    try:
        return cast(_Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        _warn_of_no_cache()
        return cast(_Function, numba.njit(function, nogil=True))


@functools.cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "adrl cannot store compiled code, so every start will be slow. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
        stacklevel=1,
    )


def in_threads(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `work(start, stop)` on shares of `range(count)`, on up to `threads` cores.

    Numba's own thread pools are not used because none is safe both after a fork and when
    called from several threads.
    """
    threads = min(threads, count, CORES)
    if threads <= 1:
        work(0, count)
        return
    cuts = [count * share // threads for share in range(threads + 1)]
    pool = _pool(os.getpid())
    others = [pool.submit(work, cuts[share], cuts[share + 1]) for share in range(1, threads)]
    try:
        work(cuts[0], cuts[1])
    finally:
        wait(others)
    for other in others:
        other.result()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits its parent's pool without the threads."""
    return ThreadPoolExecutor(CORES, thread_name_prefix=f"adrl-{process}")
