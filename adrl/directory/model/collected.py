"""The objects and edges of an Active Directory, as its files describe them.

Every reader adds to one `Directory`. A directory policy later turns it into an instance.
"""

import datetime
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from adrl.directory.model.omissions import Field, Omission, count_warnings
from adrl.directory.model.properties import kept_keys
from adrl.text import plain

# An analyst can mark an object as owned or as Tier Zero. BloodHound CE writes such a mark as a kind
# of node, or as a word in the property `system_tags`.
_TAG_KINDS = {"Tag_Owned": "owned", "Tag_Tier_Zero": "tierzero"}
_SYSTEM_TAGS = {"owned": "owned", "admin_tier_0": "tierzero"}
_MARKS = frozenset({"highvalue", *_TAG_KINDS.values()})

TYPES = (
    "AIACA",
    "CertTemplate",
    "Computer",
    "Container",
    "Domain",
    "EnterpriseCA",
    "GPO",
    "Group",
    "IssuancePolicy",
    "NTAuthStore",
    "OU",
    "RootCA",
    "Site",
    "SiteServer",
    "SiteSubnet",
    "User",
)
"""The types of object that collectors write."""
# Every node of a BloodHound database has the label Base, so that label is dropped.
_SPELLINGS = {plain(kind): kind for kind in (*TYPES, *_TAG_KINDS)} | {"base": ""}


@lru_cache(maxsize=1024)
def _usual_spelling(kind: str) -> str:
    return _SPELLINGS.get(plain(unicodedata.normalize("NFKC", kind)), kind.strip())


@dataclass(slots=True)
class DirectoryObject:
    """A user, group, computer or other object of the directory."""

    id: str
    """The object's SID or GUID in upper case, or else its id in the file. It is unique."""
    name: str | None = None
    types: tuple[str, ...] = ()
    """Its types, such as User or Group. An object that only an edge mentions has none."""
    facts: dict[str, Any] = field(default_factory=dict)
    """The properties listed in properties.py, under lower-case names."""
    read_on: datetime.date | None = field(default=None, compare=False, repr=False)
    """The day on which a collector read the object and its permissions, if that is known."""

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def is_blank(self) -> bool:
        """Whether nothing is known of it but its id."""
        return not (self.types or self.name or self.facts)

    def learn(self, types: Iterable[str], properties: Mapping[str, Any]) -> None:
        """Add the types and properties from one more record of this object.

        Where two records disagree, the earlier one wins. The exception is that any record can mark
        the object as owned or high-value.
        """
        facts = self.facts
        for written in types:
            kind = _usual_spelling(written)
            if kind in _TAG_KINDS:
                facts[_TAG_KINDS[kind]] = True
            elif kind and kind not in self.types:
                self.types += (kind,)
        for written, key, convert in kept_keys(tuple(properties)):
            if (value := properties[written]) is None:
                continue
            if key == "objectid" and written != key and properties.get(key):
                continue  # Beside an objectid, objectsid is the raw attribute, and may be encoded.
            value = convert(key, value)
            if key == "name":
                self.name = self.name or value
            elif key == "system_tags":
                tags = " ".join(value).lower().replace(",", " ").split()
                facts.update({mark: True for tag, mark in _SYSTEM_TAGS.items() if tag in tags})
            elif value is not None and (key not in facts or (value and key in _MARKS)):
                facts[key] = value


def _merged(records: Iterable[DirectoryObject]) -> DirectoryObject:
    """One object from all its records, the same in whatever order they were read.

    Where they disagree, the newest wins, and then the fullest. After that true wins over false,
    which collectors also write where they did not look.
    """

    def rank(record: DirectoryObject) -> tuple[object, ...]:
        content = repr(sorted(record.facts.items())), record.name or "", record.types
        return record.read_on or datetime.date.min, len(record.facts), content

    ranked = sorted(records, key=rank, reverse=True)
    merged = DirectoryObject(ranked[0].id, read_on=ranked[0].read_on)
    for record in ranked:
        merged.learn(record.types, {"name": record.name, **record.facts})
    return merged


class EdgeNote(NamedTuple):
    """What the data says of an edge besides its ends and kind."""

    inherited: bool = False
    """The permission is inherited from a container above the object."""
    inheritance_hash: str | None = None
    """Identifies an inherited permission, so that the container it is set on can be found."""
    primary_group: bool = False
    """For a MemberOf edge: the group is the member's primary group."""
    set_on: int | None = None
    """For a right that group policy grants: the position of the OU or domain it is set on."""
    traversable: bool | None = None
    """Whether an attacker can follow the edge. This and the next two are None if not stated."""
    failure_rate: float | None = None
    blockable: bool | None = None
    enforced: bool = False
    """For a GPLink edge: the link applies even where inheritance is blocked."""
    session_file: bool = False
    """For a HasSession edge: it comes from a file of logons, not from a computer's record."""


class WideGrant(NamedTuple):
    """A local right that group policy gives to many holders on many computers, by position.

    Listing every pair would fill the memory, so each holder has an edge only to the first computer.
    """

    kind: str
    place: int
    holders: list[int]
    computers: list[int]


class Directory:
    """Everything that was read from the files, with each object merged under one id.

    An object's position is its index in `objects`. Edge `i` leads from `objects[tails[i]]` to
    `objects[heads[i]]`, and has the kind `kinds[i]`. The same edge may appear more than once.
    """

    def __init__(self) -> None:
        self.objects: list[DirectoryObject] = []
        self.positions: dict[str, int] = {}
        """The position of each object, by its id."""
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.kinds: list[str] = []
        self.notes: dict[int, EdgeNote] = {}
        """The notes of those edges that have one, by the edge's index."""
        self.wide_grants: list[WideGrant] = []
        self.files: list[tuple[str, str]] = []
        """Each file that was read, with its format."""
        self.collector_files: Counter[str] = Counter()
        """How many of those files a collector wrote, by their type, such as "users"."""
        self.file_dates: dict[str, datetime.date] = {}
        """The day on which each file was collected, for those whose name tells."""
        self.recorded: set[str] = set()
        """The ids of the objects of which a collector wrote a record."""
        self.lost_records: Counter[str] = Counter()
        """How many records collector files lack or hold in vain, by the files' type."""
        self.omissions: Counter[Omission] = Counter()
        """What was not collected, left out or guessed, and how many times."""
        self.fields_read: defaultdict[Field, set[str]] = defaultdict(set)
        """For each field, the ids of the objects of which some record lists it in full."""
        self._records: dict[int, list[DirectoryObject]] = {}
        """The records of each object that has several. Emptied after reading."""
        self.deferred: list[Callable[[], None]] = []
        """Functions that add edges once all objects are known. Emptied after reading."""
        self.matchable: dict[int, dict[str, Any]] = {}
        """The properties by which deferred edges may name each object. Emptied after reading."""

    def position(self, object_id: str) -> int:
        """The index of an object in `objects`. An id that is new adds an object."""
        found = self.positions.get(object_id)
        if found is None:
            found = self.positions[object_id] = len(self.objects)
            self.objects.append(DirectoryObject(object_id))
        return found

    def add_object(self, record: DirectoryObject) -> int:
        """Add the object that a record describes, and return its position.

        If its id is known, the two are merged. `merge_records` settles their differences.
        """
        position = self.positions.setdefault(record.id, len(self.objects))
        if position == len(self.objects):
            self.objects.append(record)
            return position
        known = self.objects[position]
        if known.is_blank:
            self.objects[position] = record
            return position
        if position not in self._records:
            self._records[position] = [known]
            self.objects[position] = known = _merged([known])
        self._records[position].append(record)
        known.learn(record.types, {"name": record.name, **record.facts})
        return position

    def merge_records(self) -> None:
        """Settle each object that has several records, once all of them are read."""
        for position, records in self._records.items():
            found = self.objects[position] = _merged(records)
            names = {record.name.upper() for record in records if record.name}
            if len(names) > 1 and found.id in self.recorded:
                self.warn("objects that appear under two names, shown by one of them", found.id)
        self._records.clear()

    def change_ids(self, new_ids: Mapping[str, str]) -> None:
        """Give objects new ids, all at once. `new_ids` has each new id under the old one."""
        moved = {new: self.positions.pop(old) for old, new in new_ids.items()}
        self.positions.update(moved)
        for new, position in moved.items():
            self.objects[position].id = new
        for ids in (self.recorded, *self.fields_read.values()):
            changed = ids & new_ids.keys()
            ids -= changed
            ids |= {new_ids[old] for old in changed}
        renamed: Counter[Omission] = Counter()
        for each, count in self.omissions.items():
            new_id = new_ids.get(each.object_id or "", each.object_id)
            renamed[each._replace(object_id=new_id)] += count
        self.omissions = renamed

    def add_edge(self, tail: int, head: int, kind: str, note: EdgeNote | None = None) -> None:
        if note is not None:
            self.notes[len(self.kinds)] = note
        self.tails.append(tail)
        self.heads.append(head)
        self.kinds.append(kind)

    def add_deferred_edges(self) -> None:
        """Add the edges that had to wait until the objects of every file were known."""
        for attach in self.deferred:
            attach()
        self.deferred.clear()
        self.matchable.clear()

    def warn(self, words: str, object_id: str | None = None) -> None:
        """Record an omission that is about no one field."""
        self.omissions[Omission(words, object_id)] += 1

    def collected(self, wanted: Field) -> set[str]:
        """The ids of the objects of which this field is known to have been collected in full.

        An empty list counts only on evidence, because collectors also write one where they did not
        look. Exports and edge lists never say what is complete.
        """
        return set(self.fields_read.get(wanted, ()))

    def failed(self, *fields: Field) -> set[str]:
        """The ids of the objects of which the collector failed to get any of these fields."""
        failures = (each for each in self.omissions if each.failed and each.field in fields)
        return {each.object_id for each in failures if each.object_id}

    @property
    def date(self) -> datetime.date | None:
        """The day of the newest file, or None if no file's name tells its day."""
        return max(self.file_dates.values(), default=None)

    @property
    def domains(self) -> list[str]:
        """The names of the domains that were collected, and not only mentioned, in order."""
        names = set()
        for known in self.objects:
            if "Domain" in known.types:
                names.add(known.label)
            elif "Computer" in known.types or "User" in known.types:
                names.add(known.facts.get("domain", ""))
        return sorted(set(map(str.upper, names)) - {""})

    @property
    def warnings(self) -> Counter[str]:
        return count_warnings(self.omissions)

    def warning_sentences(self) -> list[str]:
        """One sentence for each thing that the readers left out or guessed, with its count."""
        return [
            f"{text[:1].upper()}{text[1:]}: {count:,}." for text, count in self.warnings.items()
        ]

    def edges_by_kind(self) -> dict[str, int]:
        """The number of distinct edges of each kind, with the commonest kind first.

        Edges that come from group policy, or from a separate file of logons, are counted under
        labels of their own, such as "AdminTo (group policy)". Wide grants that overlap are each
        counted in full.
        """
        labels = self.kinds.copy()
        for edge, note in self.notes.items():
            if note.set_on is not None:
                labels[edge] += " (group policy)"
            elif note.session_file:
                labels[edge] += " (sessions file)"
        codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        size = len(self.objects)
        # Pack each edge's label, tail and head into one integer, so that sorting finds repeats.
        keys = np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels))
        keys = (keys * size + np.fromiter(self.tails, np.int64, len(keys))) * size
        keys = np.sort(keys + np.fromiter(self.heads, np.int64, len(keys)))
        distinct = keys[np.diff(keys, prepend=-1) != 0]
        counts = np.bincount(distinct // size**2).tolist()
        for grant in self.wide_grants:
            if (code := codes.get(f"{grant.kind} (group policy)")) is not None:
                counts[code] += len(set(grant.holders)) * (len(set(grant.computers)) - 1)
        return dict(sorted(zip(codes, counts, strict=True), key=lambda row: (-row[1], row[0])))
