"""Standard output and error that cannot stop a command before it has written its files."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

import click

from adrl.errors import os_fault


class _Forgiving(io.FileIO):
    """Notes the first write that fails, and drops all that follows."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Let the command run to its end. Then, if its output was lost, say so and fail."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The console's encoding may lack some letters of a name. Escape them, and do not fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    stdout, output = _guarded(sys.stdout, sys.__stdout__)
    stderr, _ = _guarded(sys.stderr, sys.__stderr__)
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            yield
        except SystemExit as stop:
            if _told_of_loss(stdout, output) and not stop.code:
                raise SystemExit(1) from None
            raise
        if _told_of_loss(stdout, output):
            raise SystemExit(1)


def _guarded(stream: TextIO, standard: TextIO | None) -> tuple[TextIO, _Forgiving | None]:
    """A stream to use in place of one that goes to a file or a pipe, and the file beneath it."""
    if standard is None or stream is not standard or stream.isatty():
        return stream, None
    file = _Forgiving(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(file)
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True), file


def _told_of_loss(stdout: TextIO, file: _Forgiving | None) -> bool:
    if file is None:
        return False
    stdout.flush()
    if file.error is not None:
        click.echo(f"Error: standard output: {os_fault(file.error)}", err=True)
    return file.error is not None
