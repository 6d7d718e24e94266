"""Errors whose message is written for the user."""

import difflib
import importlib
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """Input that adrl cannot use. The message names the place and the remedy."""


class TooLargeError(InputError):
    """The job would not fit in memory, and was refused before allocating it."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the extra that brings it."""


def require_extra(extra: str, *modules: str) -> None:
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
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = list(known)
    close = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}."


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """`value` as a Python integer, or an error that says what `name` must be."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(value)
