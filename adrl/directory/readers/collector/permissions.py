"""Reading the access control entries (ACEs) of a collector's record."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from adrl.directory.model.collected import EdgeNote
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, Record, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import Identities
from adrl.directory.readers.collector.lists import ListReader
from adrl.directory.readers.collector.memo import Memo
from adrl.directory.readers.collector.settings import was_registry_read

# Version 3 names some rights in the field AceType, and spells these three differently.
_V3_ACE_TYPES = {
    "All": "AllExtendedRights",
    "AllowedToAct": "AddAllowedToAct",
    "User-Force-Change-Password": "ForceChangePassword",
}
_CA_RIGHTS = ("Enroll", "ManageCA", "ManageCertificates")


class _Ace(NamedTuple):
    holder: int
    kind: str
    note: EdgeNote | None


class _Columns(NamedTuple):
    """A list of entries, in the form in which the directory holds edges."""

    holders: list[int]
    kinds: list[str]
    notes: list[tuple[int, EdgeNote]]
    """Each note, with the index of its entry."""


def _columns(aces: Sequence[_Ace]) -> _Columns:
    notes = [(index, ace.note) for index, ace in enumerate(aces) if ace.note]
    return _Columns([ace.holder for ace in aces], [ace.kind for ace in aces], notes)


def _names_host(ace: object, authority: Record) -> bool:
    """Whether an entry is for the computer that hosts a certification authority."""
    host = authority.fields.get("hostingcomputer")
    if isinstance(host, dict):
        host = text_of(fields_of(host), "objectidentifier")
    return text_of(fields_of(ace), "principalsid").upper() == str(host).strip().upper()


def _registry_overrules(authority: Record) -> bool:
    """Whether a certification authority's entries were read from its registry."""
    registry = fields_of(authority.fields["caregistrydata"], "'CARegistryData'")
    security = fields_of(registry.get("casecurity"), "'CASecurity'")
    is_marked = as_flag("Collected", security.get("collected"))
    return bool(is_marked) and was_registry_read(authority.properties)


class PermissionReader(ListReader):
    """Adds an edge for each entry on a record's object, other than those for the object itself.

    A certification authority also has entries in its registry. If those were collected, they
    replace the directory's entries for the rights in _CA_RIGHTS, except those of its host.
    """

    def __init__(self, identities: Identities) -> None:
        super().__init__(identities)
        # Objects in one container tend to have equal lists, and other lists share most entries.
        self._known_lists, self._known_aces = Memo[_Columns](), Memo[_Ace]()

    def _aces(self, record: Record, value: object) -> None:
        if "caregistrydata" in record.fields and _registry_overrules(record):
            aces = [
                ace
                for entry, ace in self._each_ace(record, value)
                if ace.kind not in _CA_RIGHTS or _names_host(entry, record)
            ]
            self._add_into(record, *_columns(aces))
            return
        columns = self._known_lists.get((record.domain, value))
        if columns is None or record.position in columns.holders:
            columns = _columns([ace for _, ace in self._each_ace(record, value)])
            if len(columns.holders) == len(list_of(value)):  # Nothing was left out.
                self._known_lists.put((record.domain, value), columns)
        self._add_into(record, *columns)

    def _registry_aces(self, record: Record, value: object) -> None:
        """The registry's owner and its entries for local groups give no edge."""
        aces = [
            ace
            for entry, ace in self._each_ace(record, value)
            if text_of(fields_of(entry), "principaltype").lower() != "localgroup"
            and ace.kind != "Owns"
        ]
        self._add_into(record, *_columns(aces))

    def _each_ace(self, record: Record, value: object) -> Iterator[tuple[object, _Ace]]:
        """Each complete entry that is for another object, as it is written and as it is read."""
        for entry in list_of(value):
            ace = self._known_aces.get((record.domain, entry))
            if ace is None and (ace := self._ace(fields_of(entry))):
                self._known_aces.put((record.domain, entry), ace)
            if ace and ace.holder != record.position:
                yield entry, ace

    def _ace(self, ace: Fields) -> _Ace | None:
        """The holder, the right and the note of one entry, or None if the entry is incomplete."""
        if (tail := self._object_under(ace, "principalsid")) is None:
            return None
        kind, detail = text_of(ace, "rightname"), text_of(ace, "acetype")
        if detail and kind in ("ExtendedRight", "WriteProperty"):
            kind = _V3_ACE_TYPES.get(detail, detail)
        if not kind:
            self._omit("permissions left out, as they do not say which right they give")
            return None
        note = None
        if as_flag("IsInherited", ace.get("isinherited")):
            note = EdgeNote(
                inherited=True, inheritance_hash=text_of(ace, "inheritancehash") or None
            )
        return _Ace(tail, "Owns" if kind == "Owner" else kind, note)
