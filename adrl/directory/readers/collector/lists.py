"""Reading the lists in a collector's record, and noting which are filled, empty or incomplete."""

from collections.abc import Iterable, Iterator
from typing import Any

from adrl.directory.model.collected import EdgeNote
from adrl.directory.model.omissions import LOCAL_GROUPS, Field, Omission
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, Record, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import NO_OBJECT, Identities
from adrl.errors import InputError

NO_ID = "references left out, as they do not say which object they mean"
FLAGGED = dict.fromkeys(LOCAL_GROUPS, "computers whose local groups") | {
    Field.SESSIONS: "computers whose logged-on users",
    Field.LOGON_RIGHTS: "computers whose Remote Desktop logon rights",
    Field.CA_PERMISSIONS: "certification authorities whose permissions",
}
"""The lists that have a flag 'Collected', each with the start of the warning if that is false."""


class ListReader:
    """Turns lists of references into positions, and records each item that it leaves out."""

    def __init__(self, identities: Identities) -> None:
        self._identities = identities
        self._directory = identities.directory
        self._place: tuple[str | None, Field | None] = (None, None)
        """The id of the object, and its field, that are being read."""
        # The fields of the record that is being read.
        self._filled: set[Field] = set()
        self._empty: set[Field] = set()
        self._incomplete: set[Field | None] = set()

    def _omit(self, words: str, failed: bool = False) -> None:
        """Record an omission in the field that is being read."""
        self._directory.omissions[Omission(words, *self._place, failed)] += 1
        self._incomplete.add(self._place[1])

    def _add_into(
        self,
        record: Record,
        tails: list[int],
        kinds: list[str],
        notes: Iterable[tuple[int, EdgeNote]] = (),
    ) -> None:
        """Add edges to the record's object, all at once. Each note comes with its edge's index."""
        directory = self._directory
        for index, note in notes:
            directory.notes[len(directory.kinds) + index] = note
        directory.tails += tails
        directory.heads += [record.position] * len(tails)
        directory.kinds += kinds

    def _note_empty(self, field: Field) -> None:
        """Note that a field which is written as a JSON object holds no entry after all."""
        self._filled.discard(field)
        self._empty.add(field)

    def _entries(self, value: object) -> Iterator[Fields]:
        """The JSON objects in a list. Nulls are left out with a warning."""
        for entry in list_of(value):
            if entry is None:
                self._omit("empty items in a list, left out")
            else:
                yield fields_of(entry)

    def _object_under(self, fields: Fields, *keys: str) -> int | None:
        """The object named under the first of `keys` that is set, or None with a warning."""
        if (text := text_of(fields, *keys)) not in NO_OBJECT:
            return self._identities.of_reference(text)
        self._omit(NO_ID)
        return None

    def _references(self, value: object) -> list[int]:
        """The positions that one reference, or a list of references, names.

        A reference is either an id or a JSON object that holds one.
        """
        found, of_reference = [], self._identities.of_reference
        for entry in [value] if isinstance(value, (str, dict)) else list_of(value):
            # Groups have many members, so the usual spelling is tried before any other.
            text = entry.get("ObjectIdentifier") if isinstance(entry, dict) else entry
            if isinstance(text, str) and (text := text.strip()) not in NO_OBJECT:
                found.append(of_reference(text))
                continue
            fields = {} if isinstance(entry, str) else fields_of(entry)
            if (position := self._object_under(fields, "objectidentifier", "memberid")) is not None:
                found.append(position)
        return found

    def _collected_list(
        self, record: Record, value: object, field: Field, key: str = "results"
    ) -> list[Any] | None:
        """A list that is written either as it is, or under `key` beside a flag 'Collected'.

        A list that was not collected is unknown, which is not the same as empty. It gives None, and
        is recorded as a failure of `field`.
        """
        self._place = record.id, field
        if isinstance(value, dict):
            fields = fields_of(value)
            if not as_flag("Collected", fields.get("collected", True)):
                words = f"{FLAGGED[field]} were not all collected, so paths may be missing"
                self._omit(words, failed=True)
                return None
            if key not in fields and "collected" not in fields:
                raise InputError(f"a list, or an object with {key.title()!r}, is expected.")
            items = list_of(fields.get(key), repr(key.title()))
            if not items and "collected" in fields and key in fields:
                self._empty.add(field)
        else:
            items = list_of(value)
        if items:
            self._filled.add(field)
        return items
