"""A directory as its files describe it, before any policy. Every reader fills one of these."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from adrl.errors import InputError

# Nothing else is kept: descriptions and other free text can hold passwords.
_FLAGS = frozenset(
    {
        "admincount",
        "authenticationenabled",
        "blocksinheritance",
        "enabled",
        "enrolleesuppliessubject",
        "haslaps",
        "highvalue",
        "isaclprotected",
        "isdc",
        "owned",
        "requiresmanagerapproval",
        "unconstraineddelegation",
    }
)
_NUMBERS = frozenset({"authorizedsignatures", "schemaversion"})
_LISTS = frozenset({"certchain", "certthumbprints", "inheritancehashes"})
_TEXTS = frozenset({"certthumbprint", "distinguishedname", "domain", "domainsid", "objectid"})
_VALUES = _NUMBERS | _LISTS | _TEXTS
_READ = _FLAGS | _VALUES | {"name", "system_tags"}
# An analyst's marks, as BloodHound CE spells them in node kinds and in `system_tags`.
_TAG_KINDS = {"Tag_Owned": "owned", "Tag_Tier_Zero": "highvalue"}
TYPES = (
    *("AIACA", "CertTemplate", "Computer", "Container", "Domain", "EnterpriseCA", "GPO", "Group"),
    *("IssuancePolicy", "NTAuthStore", "OU", "RootCA", "User"),
)
# Every node of a BloodHound database is labelled Base, which says nothing.
_SPELLINGS = {kind.lower(): kind for kind in (*TYPES, *_TAG_KINDS)} | {"base": ""}
_SYSTEM_TAGS = {"owned": "owned", "admin_tier_0": "highvalue"}
_MARKS = frozenset(_TAG_KINDS.values())
_TRUE = ("true", "yes", "y", "t", "1", "1.0", "1,0", "wahr", "vrai", "verdadero", "ja", "oui")
_FALSE = ("false", "no", "n", "f", "0", "0.0", "0,0", "falsch", "faux", "falso", "nein", "non")
TRUTHS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)


def as_flag(key: str, value: object) -> bool | None:
    """A boolean however an exporter wrote it, or None if it is unknown."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list):
        return as_flag(key, value[0])
    if isinstance(value, int | float):
        return value > 0
    word = value.strip().lower() if isinstance(value, str) else None
    if word in TRUTHS:
        return TRUTHS[word]
    if word in ("", "null", "none") or value == []:
        return None
    raise InputError(f"{key!r} must be true or false.")


def _as_text(key: str, value: object) -> str | None:
    if isinstance(value, list) and len(value) <= 1:
        value = value[0] if value else None
    if isinstance(value, list | dict):
        raise InputError(f"{key!r} must be text, not a list or an object.")
    text = "" if value is None else str(value)
    # Windows allows half a surrogate pair in a name, but nothing can print one.
    return (text if text.isascii() else text.encode(errors="replace").decode()) or None


def _as_texts(key: str, value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [text for item in items if (text := _as_text(key, item))]


def _as_number(key: str, value: object) -> int | None:
    text = _as_text(key, value)
    try:
        return None if text is None else int(text.removesuffix(".0"))
    except ValueError:
        raise InputError(f"{key!r} must be a whole number.") from None


@dataclass(slots=True)
class DirectoryObject:
    id: str
    """Unique. An upper-case SID or GUID where the data has one for it, else the file's own id."""
    name: str | None = None
    types: tuple[str, ...] = ()
    """Such as User or Group. Empty for an object that only an edge names."""
    facts: dict[str, Any] = field(default_factory=dict)
    """The properties in _FLAGS, as booleans, and those in _VALUES."""

    @property
    def label(self) -> str:
        return self.name or self.id

    def learn(self, types: Iterable[str], properties: Mapping[str, Any]) -> None:
        """Merge one more record. What an earlier one said stands, but any may mark the object."""
        facts = self.facts
        for written in types:
            kind = _SPELLINGS.get(written.strip().lower(), written.strip())
            if kind in _TAG_KINDS:
                facts[_TAG_KINDS[kind]] = True
            elif kind and kind not in self.types:
                self.types += (kind,)
        for key, value in properties.items():
            key = key.lower()
            if key not in _READ or value is None:
                continue
            if key in _FLAGS:
                value = as_flag(key, value)
            elif key in _TEXTS:
                value = _as_text(key, value)
            elif key == "name":
                self.name = self.name or _as_text(key, value)
                continue
            elif key == "system_tags":
                tags = " ".join(_as_texts(key, value)).lower().replace(",", " ").split()
                facts.update({mark: True for tag, mark in _SYSTEM_TAGS.items() if tag in tags})
                continue
            else:
                value = _as_texts(key, value) if key in _LISTS else _as_number(key, value)
            if value is not None and (key not in facts or (value and key in _MARKS)):
                facts[key] = value


class EdgeNote(NamedTuple):
    """What the data says of an edge besides its ends and kind."""

    inherited: bool = False
    inheritance_hash: str | None = None
    primary_group: bool = False
    set_on: int | None = None
    """The OU or domain whose group policy grants it."""
    traversable: bool | None = None
    failure_rate: float | None = None
    blockable: bool | None = None
    enforced: bool = False
    """For a GPLink: it applies even where inheritance is blocked."""
    session_file: bool = False
    """For a HasSession: it comes from a list of logons, not from a computer's record."""


class Directory:
    """Edge `i` leads from `objects[tails[i]]` to `objects[heads[i]]`. Edges may repeat."""

    def __init__(self) -> None:
        self.objects: list[DirectoryObject] = []
        self.positions: dict[str, int] = {}
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.kinds: list[str] = []
        self.notes: dict[int, EdgeNote] = {}
        self.files: list[tuple[str, str]] = []
        """Each file that was read, with its format."""
        self.warnings: Counter[str] = Counter()
        """What was left out or guessed, and how many times."""
        self.deferred: list[Callable[[], None]] = []
        """Adds the edges that wait for every file's objects. Empty once reading is done."""
        self.matchable: dict[int, dict[str, Any]] = {}
        """Properties by which those edges may name an object. Empty once reading is done."""

    def position(self, object_id: str) -> int:
        """Where an object is in `objects`. One not met before is added."""
        found = self.positions.get(object_id)
        if found is None:
            found = self.positions[object_id] = len(self.objects)
            self.objects.append(DirectoryObject(object_id))
        return found

    def add_edge(self, tail: int, head: int, kind: str, note: EdgeNote | None = None) -> None:
        if note is not None:
            self.notes[len(self.kinds)] = note
        self.tails.append(tail)
        self.heads.append(head)
        self.kinds.append(kind)

    def edges_by_kind(self) -> dict[str, int]:
        """Distinct pairs as read, commonest kind first.

        Those that group policy or a separate file of logons gives are counted apart.
        """
        labels = self.kinds.copy()
        for edge, note in self.notes.items():
            if note.set_on is not None:
                labels[edge] += " (group policy)"
            elif note.session_file:
                labels[edge] += " (sessions file)"
        codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        size = len(self.objects)
        keys = np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels))
        keys = (keys * size + np.array(self.tails, np.int64)) * size
        keys = np.sort(keys + np.array(self.heads, np.int64))
        distinct = keys[np.diff(keys, prepend=-1) != 0]
        counts = np.bincount(distinct // size**2).tolist()
        return dict(sorted(zip(codes, counts, strict=True), key=lambda row: (-row[1], row[0])))
