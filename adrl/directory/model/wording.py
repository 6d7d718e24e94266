"""Shortening a list of names for a sentence."""

from collections.abc import Sequence

MOST_NAMED = 5


def first_few(names: Sequence[str], most: int = MOST_NAMED, separator: str = ", ") -> str:
    """The first names, and how many more there are."""
    shown, more = separator.join(names[:most]), len(names) - most
    return f"{shown} and {more:,} more" if more > 0 else shown
