"""Keeping a time limit while compiled code is still missing from the cache.

Numba cannot be stopped while it compiles, and a process cannot exit safely while one of its threads
does. So under a time limit a second process compiles, and hands the code over through the cache.
"""

import atexit
import functools
import math
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pkgutil import resolve_name
from typing import Any, TypeAlias

from numba.core import event
from numba.core.caching import FunctionCache

from adrl.solvers.search import BaseSearch

_Process: TypeAlias = subprocess.Popen[bytes]

_PAUSE_SECONDS = 0.02

_refusing = ContextVar("refusing to compile", default=False)


def run_compiled(
    work: Callable[[], object], search: BaseSearch, meanwhile: Iterator[float] | None = None
) -> None:
    """Call `work`, which improves `search`, and let no compiling carry it past the deadline.

    If `work` calls a `compiled` function that is not cached yet, that call raises and a second
    process compiles the function. Then `work` is called again from its start, unless the search
    has been proven by then. With a full cache or no deadline, `work` is called just once.

    Args:
        work: only the calls that it makes in this thread are guarded.
        search: gets `compiling` set if there is a wait, which belongs in the `Defense`. Its
            `check_time` ends the wait by raising `StopSearchError`. The second process goes on
            for as long as this one lives, so a later call may find the code ready.
        meanwhile: work that needs no compiled code, in short steps. It is advanced during a wait.
    """
    while (compiler := _attempt(work, refuse=search.deadline < math.inf)) is not None:
        search.compiling = True
        while compiler.poll() is None:
            if search.proven:
                return
            search.check_time()
            if meanwhile is None or next(meanwhile, None) is None:
                time.sleep(_PAUSE_SECONDS)


def _attempt(work: Callable[[], object], refuse: bool) -> _Process | None:
    """Call `work`. If it lacks compiled code, return the process that is compiling it."""
    token = _refusing.set(refuse)
    try:
        work()
    except _NotCompiledError as missing:
        return missing.compiler
    finally:
        _refusing.reset(token)
    return None


class _NotCompiledError(Exception):
    def __init__(self, compiler: _Process) -> None:
        super().__init__()
        self.compiler = compiler


class _Refusal(event.Listener):  # type: ignore[misc]
    """Numba calls this when it has not found a function in the cache, and is about to compile."""

    def on_start(self, announced: Any) -> None:
        dispatcher = announced.data["dispatcher"]
        if not _refusing.get():
            return
        if isinstance(dispatcher._cache, FunctionCache):
            name = f"{dispatcher.py_func.__module__}:{dispatcher.py_func.__qualname__}"
            compiler = _compiler_of(name, tuple(announced.data["args"]))
            if compiler.poll() is None:
                raise _NotCompiledError(compiler)
        # There is no cache, or the second process could not fill it. Late is better than never.
        _refusing.set(False)

    def on_end(self, announced: Any) -> None:
        pass


@functools.cache
def _compiler_of(function: str, argument_types: tuple[Any, ...]) -> _Process:
    """Start the process that compiles "module:function" for these types. It ends with this one."""
    request = pickle.dumps((function, argument_types))
    with tempfile.TemporaryFile() as stdin:  # A pipe could fill up, and make this process wait.
        stdin.write(request)
        stdin.seek(0)
        compiler = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=stdin,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    atexit.register(compiler.wait)
    atexit.register(compiler.kill)  # The last to be registered runs first.
    return compiler


event.register("numba:compile", _Refusal())

if __name__ == "__main__":
    name, types = pickle.load(sys.stdin.buffer)
    resolve_name(name).compile(types)
