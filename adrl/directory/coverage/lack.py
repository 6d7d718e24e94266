"""Something that the data lacks, and how to word it."""

from collections.abc import Sequence, Sized
from typing import NamedTuple

from adrl.directory.model.wording import first_few

# The attacks that are read and not derived.
MEMBERSHIPS, PERMISSIONS, SESSIONS = "group memberships", "permissions", "sessions"
LOCAL_RIGHTS, TRUSTS, OTHERS = "local groups", "trusts", "other edges"
_MOST_NAMED = 3


class Lack(NamedTuple):
    what: str
    """Words that complete the sentence "The data lacks ..."."""
    option: str | None
    """The option of SharpHound that gathers it, if one does."""
    whole: bool = True
    """Whether all of it is missing, and not only that of some objects."""
    missing: int | None = None
    total: int | None = None
    only: tuple[str, ...] | None = None
    """The attacks that it affects, if those are not all that have the need."""


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    return first_few([f"{name:.60}" for name in names], _MOST_NAMED)


def of_some(what: str, method: str, missing: int, objects: Sized, noun: str) -> list[Lack]:
    """The lack of something on `missing` of the objects, if on any."""
    total = len(objects)
    words = f"{what} of {missing:,} of {total:,} {noun}"
    return [Lack(words, f"-c {method}", missing == total, missing, total)] if missing else []


def of_all(
    what: str, method: str, missing: int, objects: Sized, noun: str = "computers"
) -> list[Lack]:
    """As `of_some`, for objects that every domain has. If the data has none, it lacks them."""
    if not len(objects):
        return [Lack(f"{what} of {noun}", f"-c {method}")]
    return of_some(what, method, missing, objects, noun)
