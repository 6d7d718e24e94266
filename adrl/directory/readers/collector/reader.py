"""Reading the files of SharpHound, bloodhound.py and similar collectors, versions 3 to 6.

Files of the same version can differ in layout, so a record is read by the fields that it has.
"""

import datetime
import re
from collections.abc import Iterator, Mapping
from typing import Any

from adrl.directory.model.collected import TYPES, Directory, DirectoryObject
from adrl.directory.model.omissions import Field
from adrl.directory.model.properties import KEPT_PROPERTIES
from adrl.directory.readers.certificates import FILE_TYPES, certificate_type, usual_properties
from adrl.directory.readers.collector.completeness import Completeness
from adrl.directory.readers.collector.days import Snapshot, day_in_name, warn_of_merged_days
from adrl.directory.readers.collector.edges import EdgeReader
from adrl.directory.readers.collector.fields import (
    Fields,
    Record,
    fields_of,
    list_of,
    number_of,
    text_of,
)
from adrl.directory.readers.collector.identity import NO_OBJECT, OWN_DOMAIN, Identities
from adrl.errors import InputError

_OLDEST_VERSION, _NEWEST_VERSION = 3, 6
_OBJECT_TYPES = {re.sub("y$", "ie", kind.lower()) + "s": kind for kind in TYPES} | FILE_TYPES
"""The type of a file's objects, by the file's meta.type, which is its plural in lower case."""
_WELL_KNOWN_SID = re.compile(r"(.*-)?S-1-(?!5-21-)\d[\d-]*")
# Runs that collect only logons write these, so they may be from any day.
_IN_SESSION_RUNS = {Field.SESSIONS, Field.PRIMARY_GROUP}


class _File:
    """What is noted of one file while its records are read."""

    def __init__(self, completeness: Completeness, day: datetime.date | None) -> None:
        self.completeness, self.day = completeness, day
        self.ids: list[str] = []
        """The ids of its objects, other than stubs."""
        self.edges = range(0)

    def snapshot(self) -> Snapshot:
        filled = self.completeness.filled
        lasting = {key: fields - _IN_SESSION_RUNS for key, fields in filled.items()}
        subjects = {(*key, field) for key, fields in lasting.items() for field in fields}
        return Snapshot(self.day, subjects, self.ids, self.edges)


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
        self._files: list[_File] = []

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
            self.directory.lost_records[kind] += number_of(meta, "count") or 0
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
        file = _File(Completeness(meta, number), day_in_name(file_name))
        count, first_edge = 0, len(self.directory.kinds)
        for count, record in enumerate(records, 1):
            try:
                self._read_record(kind, record, file)
            except InputError as error:
                raise type(error)(
                    f"record {count}{_id_of(record)}: {error} Mend it or collect the data again."
                ) from None
        if meta.get("count") not in (None, count, str(count)):
            self._warn("files that hold more or fewer objects than they say, as if edited or cut")
            if (stated := number_of(meta, "count") or 0) > count and kind != "deleted":
                self.directory.lost_records[kind] += stated - count
        file.edges = range(first_edge, len(self.directory.kinds))
        self._files.append(file)
        self.directory.recorded.update(*file.completeness.proven.values())
        self._count_as_read(file.completeness.proven)
        if file.day:
            self.directory.file_dates[file_name] = file.day
        format_name = f"collector v{number} {kind}" if number else f"collector {kind}"
        self.directory.files.append((file_name, format_name))
        self.directory.collector_files[kind] += 1

    def finish(self) -> None:
        """Settle what had to wait until every record was read."""
        directory = self.directory
        # A script that wrote every file is not known to write lists that it did not look for.
        if not any(file.completeness.from_known_collector for file in self._files):
            for file in self._files:
                self._count_as_read(file.completeness.unproven)
        # One run may collect what another did not, as when logons are collected in a loop.
        for each in [each for each in directory.omissions if each.failed and each.field]:
            if each.field and each.object_id in directory.fields_read.get(each.field, ()):
                del directory.omissions[each]
        self._identities.settle()
        warn_of_merged_days(directory, map(_File.snapshot, self._files))

    def _count_as_read(self, ids_by_fields: Mapping[frozenset[Field], list[str]]) -> None:
        for fields, ids in ids_by_fields.items():
            for field in fields:
                self.directory.fields_read[field].update(ids)

    def _read_record(self, kind: str, value: object, file: _File) -> None:
        self._identities.domain = ""
        if value is None:
            self._warn("empty records left out")
            self.directory.lost_records[kind] += kind != "deleted"
        elif kind == "deleted":
            self._warn("objects listed as deleted, but kept wherever other files have them")
        elif kind == "sessions":
            self._edges.read_logon(value)
        else:
            self._read_object(kind, fields_of(value, "a record"), file)

    def _read_object(self, kind: str, fields: Fields, file: _File) -> None:
        directory, identities, object_type = self.directory, self._identities, _OBJECT_TYPES[kind]
        properties = fields_of(fields.pop("properties", None), "'Properties'")
        object_id = text_of(fields, "objectidentifier") or text_of(properties, "objectid")
        if object_id in NO_OBJECT:
            self._warn("objects that have no SID or GUID, left out with their permissions")
            directory.lost_records[kind] += 1
            return
        fields.pop("objectidentifier", None)
        awaits_domain_sid = _drop_stand_ins(fields, properties)
        _move_properties(fields, properties)
        if usual_type := certificate_type((object_type,), properties):
            object_type, properties = usual_type, usual_properties(properties)
            fields.setdefault("hostingcomputer", text_of(properties, "dnshostname"))
            fields.pop("cas_ids", None)  # The template's properties name the same CAs.
        identities.domain = text_of(properties, "domain").upper()
        name = text_of(properties, "distinguishedname") if object_type == "GPO" else ""
        position = identities.of_record(object_id, object_type, name)
        if awaits_domain_sid:
            identities.without_domain_sid.add(position)
        has_permissions = bool(fields.get("aces"))
        known = directory.objects[position]
        found = known if known.is_blank else DirectoryObject(known.id)
        found.read_on = file.day if has_permissions else None
        found.learn((object_type,), properties)
        is_stub = not has_permissions and _only_names_a_principal(found)
        record = Record(
            position, found.id, object_type, identities.domain, fields, properties, found, is_stub
        )
        self._edges.read(record, file.completeness)
        if found is not known:
            directory.add_object(found)
        if not is_stub:
            file.ids.append(found.id)


def _only_names_a_principal(found: DirectoryObject) -> bool:
    return "distinguishedname" not in found.facts and bool(_WELL_KNOWN_SID.fullmatch(found.id))


def _drop_stand_ins(fields: Fields, properties: Fields) -> bool:
    """Take out the words that RustHound writes for ids. Say whether one stood for the domain's."""
    if fields.get("hostingcomputer") == "Not found":
        fields["hostingcomputer"] = text_of(properties, "dnshostname")
    dropped = False
    for part in (fields, properties):
        if part.get("domainsid") in (OWN_DOMAIN, "SID"):
            del part["domainsid"]
            dropped = True
    return dropped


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
