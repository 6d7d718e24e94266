"""Ctrl-C in the `adrl` command while it loads and while it exits, when there is nothing to save.

Python imports this package, and with it NumPy and Gymnasium, before any line of the command runs.
So the package itself has to notice that it is the command. A program that imports it is left alone.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells report it."""


def quit_at_once(_signal: int, _frame: FrameType | None) -> None:
    """Exit without raising, since an import can swallow an exception or turn it into a crash."""
    with suppress(OSError):
        os.write(2, b"Interrupted.\n")
    os._exit(INTERRUPTED)


@contextmanager
def ctrl_c_calls(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Use `handler` for a while, if the command is in charge of Ctrl-C."""
    if not IN_CHARGE:
        yield
        return
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, whose name precedes its words.
        return sys.orig_argv[-len(sys.argv) :][0].removeprefix("-m") == "adrl"
    return program.replace("\\", "/").rpartition("/")[2] in ("adrl", "adrl.exe")


IN_CHARGE = (
    _is_the_command()
    and threading.current_thread() is threading.main_thread()
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler  # A shell may ignore it.
)
if IN_CHARGE:
    signal.signal(signal.SIGINT, quit_at_once)
