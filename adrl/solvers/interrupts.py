"""Stopping a long loop in time, and not stopping when a result is almost ready."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from adrl.solvers.search import BaseSearch

_Item = TypeVar("_Item")


def timed(items: Iterable[_Item], search: BaseSearch) -> Iterator[_Item]:
    """Yield items that are slow to find, and check the time after each."""
    for item in items:
        search.check_time()
        yield item


@contextmanager
def interrupt_held() -> Iterator[threading.Event]:
    """Let the first Ctrl-C only set the event that this gives. A second one raises as usual."""
    pressed = threading.Event()

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed  # Ctrl-C raises nothing here, or the caller has its own plans for it.
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
