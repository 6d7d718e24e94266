"""Finding an object by a name that someone wrote, in an option or in an edge list."""

import difflib
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial

from adrl.directory.model.collected import DirectoryObject
from adrl.errors import InputError

_MOST_SHOWN = 5  # Of the objects that fit an ambiguous name.
_MOST_COMPARED = 5000  # Of the names that are searched for a suggestion.
_ACCOUNT_TYPES = frozenset({"User", "Group", "Computer"})
# Windows writes these in place of a domain before the names of its own accounts and groups.
_AUTHORITIES = ("builtin", "nt authority")


class Names:
    r"""Finds an object by the first of these that fits any.

    1. Its id, SID or GUID.
    2. Its name, such as ALICE@LAB.TEST or PC.LAB.TEST.
    3. Its name without the domain, such as alice or pc.
    4. Its distinguished name.
    5. Its logon name, such as LAB\alice, alice@lab, LAB\pc$ or pc$.
    """

    def __init__(self, objects: Sequence[DirectoryObject]) -> None:
        self._objects = objects
        self._by = cache(partial(_index, objects))
        """Gives the positions by one of `_KEYS`. Each index is built on first use."""

    def matches(self, text: str) -> list[int]:
        """The positions of the objects that `text` may mean."""
        loose = folded(text.strip())
        return (
            self._by("id").get(text)
            or self._by("sid").get(loose)
            or self._by("name").get(loose)
            or self._by("short name").get(loose)
            or self._by("sid").get(loose.strip("{}"))
            or (loose.startswith("s-1-") and self._by("bare sid").get(loose))
            or ("=" in loose and self._by("distinguished name").get(loose))
            or self._with_logon_name(loose)
        )

    def find(self, wanted: Hashable, role: str) -> int:
        """The position of the one object that fits. `role` is what an error calls it."""
        text = str(wanted)
        found = self.matches(text)
        if not found:
            raise InputError(f"The {role} {text!r} is not in the data. {self._hint(text)}")
        if len(found) > 1:
            shown = (self._objects[position] for position in found[:_MOST_SHOWN])
            raise InputError(
                f"The {role} {text!r} is ambiguous: it fits {len(found)} objects. Give one's id: "
                + ", ".join(f"{known.id!r} ({known.label!r})" for known in shown)
                + "."
            )
        return found[0]

    def _hint(self, text: str) -> str:
        loose = folded(text.strip()).rpartition("\\")[2]
        names = (*self._by("name"), *self._by("short name"))
        alike = [name for name in names if name[:2] == loose[:2]]
        close = difflib.get_close_matches(loose[:200], alike[:_MOST_COMPARED], n=1)
        return f"Did you mean {close[0].upper()!r}?" if close else "Give a name or a SID."

    def _with_logon_name(self, text: str) -> list[int]:
        if "\\" in text:
            domain, _, account = text.partition("\\")
        elif "@" in text:
            account, _, domain = text.rpartition("@")
        else:
            account, domain = text, ""
        objects, by_short_name = self._objects, self._by("short name")
        found = sorted({*by_short_name.get(account, ()), *self._by("account").get(account, ())})
        if not found and account.endswith("$"):
            hosts = by_short_name.get(account[:-1], [])
            found = [position for position in hosts if "Computer" in objects[position].types]
        # An OU or a GPO may share an account's name, but has no logon name.
        return [
            position
            for position in found
            if not objects[position].types or _ACCOUNT_TYPES.intersection(objects[position].types)
            if not domain or self._is_in(objects[position], domain)
        ]

    def _is_in(self, known: DirectoryObject, domain: str) -> bool:
        """Whether `domain` is the DNS or NetBIOS name of the object's domain."""
        if domain in _AUTHORITIES:
            return "s-1-" in _sid(known) and not _sid(known).startswith("s-1-5-21-")
        own = folded(known.facts.get("domain", "")) or _split(known)[1]
        # Unless the data gives the NetBIOS name, it is the usual one: the DNS name's first part.
        return domain in (own, self._netbios_names.get(own, own.partition(".")[0]))

    @cached_property
    def _netbios_names(self) -> dict[str, str]:
        return {
            folded(known.label): folded(known.facts["netbios"])
            for known in self._objects
            if "Domain" in known.types and "netbios" in known.facts
        }


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _sid(known: DirectoryObject) -> str:
    return folded(known.facts.get("objectid", known.id))


def _split(known: DirectoryObject) -> tuple[str, str]:
    """An object's name without its domain, and that domain."""
    name = folded(known.label)
    if "\\" in name and "@" not in name:
        domain, _, short = name.partition("\\")
    else:
        is_host_name = "Computer" in known.types and "@" not in name
        short, _, domain = name.partition("." if is_host_name else "@")
    return short, domain


_KEYS: dict[str, Callable[[DirectoryObject], str]] = {
    "id": lambda known: known.id,
    "sid": _sid,
    # The SID without the domain that collectors put before one such as S-1-5-11.
    "bare sid": lambda known: "".join(_sid(known).partition("s-1-")[1:]),
    "name": lambda known: folded(known.label),
    "short name": lambda known: _split(known)[0],
    "account": lambda known: folded(known.facts.get("samaccountname", "")),
    "distinguished name": lambda known: folded(known.facts.get("distinguishedname", "")),
}


def _index(objects: Sequence[DirectoryObject], by: str) -> dict[str, list[int]]:
    index = defaultdict(list)
    for position, key in enumerate(map(_KEYS[by], objects)):
        if key:
            index[key].append(position)
    return index
