"""The line that shows both bounds during a long solve."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 10.0  # Between updates, where they go to a file and not to a terminal.


@contextmanager
def bounds_shown(objective: str) -> Iterator[Callable[[float, float], None]]:
    """Give a `Search.watcher` that writes to standard error, once the solve has proved long."""
    from tqdm import tqdm  # Slow to load, and only a solve that shows its progress needs it.

    measure = "success rate" if objective == "worst" else objective
    interval = 0.2 if sys.stderr.isatty() else _LOG_SECONDS
    next_update = time.monotonic() + _QUIET_SECONDS
    layout = "{elapsed} {desc}"
    with tqdm(bar_format=layout, delay=_QUIET_SECONDS / 2, mininterval=0, leave=False) as line:

        def show(best: float, bound: float) -> None:
            nonlocal next_update
            if time.monotonic() >= next_update:
                next_update = time.monotonic() + interval
                text = f"{measure}: best so far {best:.6g}, lower bound {bound:.6g}"
                line.set_description_str(text, refresh=False)
                line.update()

        yield show
