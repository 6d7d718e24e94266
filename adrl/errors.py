"""Errors whose message is written for the user."""

import difflib
import importlib
import numbers
from collections.abc import Iterable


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
