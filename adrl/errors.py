"""Errors whose message is written for the user."""

import difflib
import errno
import importlib
import numbers
from collections.abc import Iterable, Iterator

OUT_OF_MEMORY = (
    "Out of memory. Close other programs, give a smaller input, or use a machine with more memory."
)
# Torch, the loader of libraries and Python's threads have no MemoryError, only these words.
_WORDS_FOR_NO_MEMORY = (
    "out of memory",
    "can't allocate memory",
    "cannot allocate memory",
    "not enough memory",
    "bad_alloc",
    "failed to map segment",
    "can't start new thread",
)
_NO_SPACE = "Free some space, or write to another disk"
_REMEDIES = {
    errno.ENOSPC: _NO_SPACE,
    errno.EDQUOT: _NO_SPACE,
    errno.EFBIG: _NO_SPACE,
    errno.EROFS: "Write to another disk",
    errno.ENOMEM: "Close other programs",
    errno.EMFILE: "Raise the limit on open files",
    errno.EPIPE: "The program that was reading it has stopped",
}


class InputError(ValueError):
    """Input that adrl cannot use. The message names the place and the remedy."""


class TooLargeError(InputError):
    """The work would not fit in memory, so it was refused before the memory was allocated."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the extra that brings it."""


def require_extra(extra: str, *modules: str) -> None:
    """Import `modules`, or raise an error that says how to install the `extra` that has them."""
    for module in modules:
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise MissingExtraError(
                f"This needs the {extra!r} extra ({error}). "
                f'In a clone of adrl, run: pip install ".[{extra}]". '
                f'With the URL of its wheel or repository: pip install "adrl[{extra}] @ URL".'
            ) from error


def os_fault(error: OSError) -> str:
    """What the system refused, and the remedy."""
    remedy = _REMEDIES.get(error.errno or 0, "Check the path")
    if isinstance(error, PermissionError):  # Windows also says this of a file that is open.
        remedy = "Check its permissions, and close any program that has it open"
    return f"{error.strerror or error}. {remedy}."


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error, then the one that led to it, and so on."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def lacks_memory(error: BaseException) -> bool:
    """Whether `error` came about because memory ran out."""
    return any(
        isinstance(cause, MemoryError)
        or (
            isinstance(cause, RuntimeError | ImportError | OSError)
            and any(words in str(cause).lower() for words in _WORDS_FOR_NO_MEMORY)
        )
        for cause in causes(error)
    )


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word.

    It offers the nearest known word, or lists all the known words if none is near.
    """
    choices = list(known)
    close = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}."


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """Return `value` as a Python integer, or raise an error that says what `name` must be."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(value)
