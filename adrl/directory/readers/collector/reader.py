"""Reading the files of SharpHound, bloodhound.py and similar collectors, versions 3 to 6.

Files of the same version can differ in layout, so a record is read by the fields that it has.
"""

import re
from collections.abc import Iterator
from typing import Any

from adrl.directory.model.collected import TYPES, Directory
from adrl.directory.model.properties import KEPT_PROPERTIES
from adrl.directory.readers.certificates import FILE_TYPES, certificate_type, usual_properties
from adrl.directory.readers.collector.edges import EdgeReader, Record
from adrl.directory.readers.collector.fields import Fields, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import Identities
from adrl.errors import InputError

_OLDEST_VERSION, _NEWEST_VERSION = 3, 6
_OBJECT_TYPES = {re.sub("y$", "ie", kind.lower()) + "s": kind for kind in TYPES} | FILE_TYPES
"""The type of a file's objects, by the file's meta.type, which is its plural in lower case."""


def is_collector_file(document: object) -> bool:
    """Whether parsed JSON has a 'meta', as a collector's file does, and is not a graph export."""
    keys = {key.lower() for key in document} if isinstance(document, dict) else set()
    return "meta" in keys and keys.isdisjoint(("nodes", "graph"))


class Collection:
    """Reads any number of collector files into a directory. Call `finish` after the last."""

    def __init__(self, directory: Directory) -> None:
        self.directory = directory
        self._warn = directory.warn
        self._identities = Identities(directory)
        self._edges = EdgeReader(self._identities)

    def read(self, document: dict[str, Any], file_name: str) -> None:
        """Add one file's records. A file of a type that adrl does not know is left out."""
        fields = fields_of(document)
        meta = fields_of(fields["meta"], "'meta'")
        kind, version = text_of(meta, "type").lower(), str(meta.get("version"))
        if not kind:
            raise InputError("meta.type does not say what the file holds. Collect the data again.")
        if kind.startswith("az"):
            self._warn(f"left out as Azure data: {file_name}")
            return
        if kind not in (*_OBJECT_TYPES, "sessions", "deleted"):
            self._warn(
                f"left out with any paths through its objects, as adrl does not know the type "
                f"{kind!r:.60}: {file_name}"
            )
            return
        number = int(version) if version.isdecimal() and len(version) < 4 else None
        if number and number < _OLDEST_VERSION:
            raise InputError(f"collector version {number} is too old. Collect the data again.")
        if number and number > _NEWEST_VERSION:
            self._warn(f"files of collector version {number}, read as version {_NEWEST_VERSION}")
        keys = [key for key in ("data", kind) if key in fields]
        if len(keys) != 1:
            raise InputError(f"the records must be in one list, 'data' or {kind!r}. Collect again.")
        records = fields[keys[0]]
        if not isinstance(records, Iterator):
            records = list_of(records, repr(keys[0]))
        count = 0
        for count, record in enumerate(records, 1):
            try:
                self._read_record(kind, record)
            except InputError as error:
                raise type(error)(
                    f"record {count}{_id_of(record)}: {error} Mend it or collect the data again."
                ) from None
        if meta.get("count") not in (None, count, str(count)):
            self._warn("files that hold more or fewer objects than they say, as if edited or cut")
        format_name = f"collector v{number} {kind}" if number else f"collector {kind}"
        self.directory.files.append((file_name, format_name))
        self.directory.collector_files[kind] += 1

    def finish(self) -> None:
        """Resolve the references that had to wait until every record was read."""
        self._identities.settle()

    def _read_record(self, kind: str, value: object) -> None:
        self._identities.domain = ""
        if value is None:
            self._warn("empty records left out")
        elif kind == "deleted":
            self._warn("objects listed as deleted, but kept wherever other files have them")
        elif kind == "sessions":
            self._edges.read_logon(value)
        else:
            self._read_object(_OBJECT_TYPES[kind], fields_of(value, "a record"))

    def _read_object(self, object_type: str, fields: Fields) -> None:
        identities = self._identities
        properties = fields_of(fields.pop("properties", None), "'Properties'")
        object_id = text_of(fields, "objectidentifier") or text_of(properties, "objectid")
        if not object_id:
            self._warn("objects that have no SID or GUID, left out with their permissions")
            return
        fields.pop("objectidentifier", None)
        _move_properties(fields, properties)
        if usual_type := certificate_type((object_type,), properties):
            object_type, properties = usual_type, usual_properties(properties)
            fields.setdefault("hostingcomputer", text_of(properties, "dnshostname"))
            fields.pop("cas_ids", None)  # The template's properties name the same CAs.
        identities.domain = text_of(properties, "domain").upper()
        name = text_of(properties, "distinguishedname") if object_type == "GPO" else ""
        position = identities.of_record(object_id, object_type, name)
        found = self.directory.objects[position]
        if found.name and text_of(properties, "name").upper() not in ("", found.name.upper()):
            self._warn("objects that appear under two names, shown by the first", found.id)
        found.learn((object_type,), properties)
        self._edges.read(Record(position, found.id, object_type, fields))


def _move_properties(fields: Fields, properties: Fields) -> None:
    """Move into `properties` those that a collector wrote beside 'Properties', and not inside it.

    Collectors write false or nothing where they did not look, so such a value overrules no other.
    """
    for key in KEPT_PROPERTIES.intersection(fields):
        if not isinstance(fields[key], dict):  # That is a result, with a reader of its own.
            value = fields.pop(key)
            if value or (value != "" and properties.get(key) is None):
                properties[key] = value


def _id_of(record: object) -> str:
    """The record's id in brackets, for an error message, or "" if it has none."""
    found = fields_of(record).get("objectidentifier") if isinstance(record, dict) else None
    return f" ({found!r:.100})" if isinstance(found, str) else ""
