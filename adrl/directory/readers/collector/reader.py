"""Reading the files of SharpHound, bloodhound.py and similar collectors, versions 3 to 6.

Files of the same version can differ in layout, so a record is read by the fields that it has.
"""

import re
from collections.abc import Iterator
from typing import Any

from adrl.directory.model.collected import KEPT_PROPERTIES, TYPES, Directory
from adrl.directory.readers.certificates import FILE_TYPES, certificate_type, usual_properties
from adrl.directory.readers.collector.edges import EdgeReader, Record
from adrl.directory.readers.collector.fields import Fields, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import Identities
from adrl.directory.readers.collector.sites import read_site_server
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
        self._identities = Identities(directory)
        self._edges = EdgeReader(self._identities)

    def read(self, document: dict[str, Any], file_name: str) -> None:
        """Add one file's records. A file of a type that adrl does not know is left out."""
        warnings = self.directory.warnings
        fields = fields_of(document)
        meta = fields_of(fields["meta"], "'meta'")
        kind, version = text_of(meta, "type").lower(), str(meta.get("version"))
        if not kind:
            raise InputError("meta.type does not say what the file holds. Collect the data again.")
        if kind.startswith("az"):
            warnings[f"left out as Azure data: {file_name}"] += 1
            return
        if kind not in (*_OBJECT_TYPES, "sessions", "deleted"):
            warnings[
                f"left out with any paths through its objects, as adrl does not know the type "
                f"{kind!r:.60}: {file_name}"
            ] += 1
            return
        number = int(version) if version.isdecimal() and len(version) < 4 else None
        if number and number < _OLDEST_VERSION:
            raise InputError(f"collector version {number} is too old. Collect the data again.")
        if number and number > _NEWEST_VERSION:
            warnings[f"files of collector version {number}, read as version {_NEWEST_VERSION}"] += 1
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
            warnings[
                "files that hold more or fewer objects than they say, as if edited or cut"
            ] += 1
        format_name = f"collector v{number} {kind}" if number else f"collector {kind}"
        self.directory.files.append((file_name, format_name))

    def finish(self) -> None:
        """Resolve the references that had to wait until every record was read."""
        self._identities.settle()

    def _read_record(self, kind: str, value: object) -> None:
        warnings = self.directory.warnings
        self._identities.domain = ""
        if value is None:
            warnings["empty records left out"] += 1
        elif kind == "deleted":
            warnings["objects listed as deleted, but kept wherever other files have them"] += 1
        elif kind == "sessions":
            self._edges.read_logon(value)
        else:
            self._read_object(_OBJECT_TYPES[kind], fields_of(value, "a record"))

    def _read_object(self, object_type: str, fields: Fields) -> None:
        warnings, identities = self.directory.warnings, self._identities
        properties = fields_of(fields.pop("properties", None), "'Properties'")
        object_id = text_of(fields, "objectidentifier") or text_of(properties, "objectid")
        if not object_id:
            warnings["objects that have no SID or GUID, left out with their permissions"] += 1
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
            warnings["objects that appear under two names, shown by the first"] += 1
        found.learn((object_type,), properties)
        if object_type == "SiteServer":
            read_site_server(position, fields, identities)
        self._edges.read(Record(position, object_type, fields))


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
