"""The clock by which agents are timed."""

import time

from numba.core import event

# Numba holds this lock while it compiles a function, and while it loads one from its cache.
_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


class Stopwatch:
    """Measures wall time, less what Numba takes. Only a process's first job would pay for that."""

    def __init__(self) -> None:
        self._started = _now()

    @property
    def seconds(self) -> float:
        return max(0.0, _now() - self._started)


def _now() -> float:
    return time.monotonic() - (float(_compiling.duration) if _compiling.done else 0.0)
