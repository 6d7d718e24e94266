"""How every command ends when it cannot finish: with one line and a status, not a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from adrl.errors import OUT_OF_MEMORY, InputError, MissingExtraError, causes, lacks_memory, os_fault
from adrl.startup import INTERRUPTED
from adrl.text import printable


@contextmanager
def clean_failures() -> Iterator[None]:
    """Report bad input, Ctrl-C, and a lack of memory or space. A bug keeps its traceback."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except (Exception, KeyboardInterrupt) as error:
        message = _message(error)
        if message is not None:
            raise click.ClickException("\n".join(map(printable, message.split("\n")))) from None
        if not _is_interrupt(error):
            raise
        click.echo("Interrupted.", err=True)
        raise SystemExit(INTERRUPTED) from None


def _message(error: BaseException) -> str | None:
    if isinstance(error, InputError):
        return str(error)
    if lacks_memory(error):
        return OUT_OF_MEMORY
    if _is_interrupt(error):
        return None
    if isinstance(error, MissingExtraError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {os_fault(error)}" if error.filename else os_fault(error)
    return None


def _is_interrupt(error: BaseException) -> bool:
    """Libraries turn a Ctrl-C that comes as they load or compile into errors of their own."""
    return any(isinstance(cause, KeyboardInterrupt) for cause in causes(error))
