"""Records of how a directory differs from its collection: by assumptions, or by earlier logons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Assumption(NamedTuple):
    """A right that is taken to be granted or revoked. The holder and the place are ids."""

    change: Literal["add", "remove"]
    holder: str
    right: str
    place: str
    remark: str = ""
    """What else it changes, or what it leaves that a reader might expect to change."""


@dataclass(frozen=True)
class Amendments:
    """What was put into a directory, or taken out, after its files were read."""

    assumed: tuple[Assumption, ...] = ()
    collections: int = 1
    """How many collections the sessions come from, the newest included."""
    times_seen: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """If there are several: how many show each session, by the ids of its computer and account."""
    earlier_sessions: frozenset[tuple[str, str]] = frozenset()
    """The sessions that only earlier collections show."""

    def note(self, holder: str, right: str, place: str) -> str:
        """What a reader should know of where this right comes from. Usually nothing."""
        if right == "HasSession" and (times := self.times_seen.get((holder, place))):
            ending = ", but not in the newest" if (holder, place) in self.earlier_sessions else ""
            return f"The session was seen in {times:,} of {self.collections:,} collections{ending}."
        if any(each[:4] == ("add", holder, right, place) for each in self.assumed):
            return "This right is assumed (--assume-add)."
        return ""
