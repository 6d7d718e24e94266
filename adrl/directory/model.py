"""A directory as its files describe it, before any policy. Every reader fills one of these."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# Nothing else is kept: descriptions and other free text can hold passwords.
FLAGS = frozenset(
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
VALUES = frozenset(
    {
        "authorizedsignatures",
        "certchain",
        "certthumbprint",
        "certthumbprints",
        "distinguishedname",
        "domain",
        "domainsid",
        "inheritancehashes",
        "objectid",
        "schemaversion",
    }
)


@dataclass(slots=True)
class DirectoryObject:
    id: str
    """Unique. An upper-case SID or GUID where the data has one for it, else the file's own id."""
    name: str | None = None
    types: tuple[str, ...] = ()
    """Such as User or Group. Empty for an object that only an edge names."""
    facts: dict[str, Any] = field(default_factory=dict)
    """The properties in FLAGS, as booleans, and those in VALUES."""

    @property
    def label(self) -> str:
        return self.name or self.id

    def learn(self, types: Iterable[str], properties: Mapping[str, Any]) -> None:
        """Merge one more record of this object. What an earlier one said stands."""
        self.types = tuple(dict.fromkeys((*self.types, *types)))
        for key, value in properties.items():
            key = key.lower()
            if key == "name" and value:
                self.name = self.name or str(value)
            elif key in FLAGS and value is not None:
                self.facts.setdefault(key, value is True or value == [True])
            elif key in VALUES and value is not None:
                self.facts.setdefault(key, value)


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
