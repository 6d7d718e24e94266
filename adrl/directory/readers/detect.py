"""Reading paths into one `Directory`. Each file's content decides which reader it goes to."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any

import msgspec
from tqdm import tqdm

from adrl.directory.model.collected import Directory
from adrl.directory.readers.certificates import publish_templates
from adrl.directory.readers.collector.fields import fields_of
from adrl.directory.readers.collector.reader import Collection, is_collector_file
from adrl.directory.readers.exports.apoc import explain_json_error
from adrl.directory.readers.exports.edgelist import explain_headings
from adrl.directory.readers.exports.reader import read_graph_document, read_graph_stream
from adrl.directory.readers.sources import UNKNOWN_FORMAT, Member, read_all, walk
from adrl.errors import InputError, TooLargeError
from adrl.formats.files import decode, encoding_of, naming, parse_json

_START_BYTES = 2**16
"""How much of a file is looked at to recognise its format."""
_MAX_REPARSED_BYTES = 2**28
"""A truncated JSON file above this size is not parsed a second time to find the line."""
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
# Archives that adrl does not unpack, each with the offset and the bytes that identify it.
_OTHER_ARCHIVES = {
    "7-Zip": (0, b"7z\xbc\xaf"),
    "RAR": (0, b"Rar!\x1a"),
    "bzip2": (4, b"1AY&SY"),
    "xz": (0, b"\xfd7zXZ"),
    "Zstandard": (0, b"\x28\xb5\x2f\xfd"),
    "tar": (257, b"ustar\0"),
    "GNU tar": (257, b"ustar  \0"),
}
# A file with such a suffix was meant as data. If it cannot be parsed, it is damaged, not unknown.
_DATA_SUFFIXES = (".json", ".graphml", ".zip", ".gz")
# The same holds for JSON that has one of these keys.
_DATA_KEYS = re.compile(
    r'"(objectidentifier|computersid|aces|nodes|edges|rels|segments)"\s*:'
    r'|"type"\s*:\s*"(node|relationship)"\s*,\s*"(id|label)"',
    re.IGNORECASE,
)
_TABLE_SUFFIXES = (".csv", ".tsv")
# A document's values, in which each item of a list or an object is left unparsed.
_SHALLOW: Any = list[msgspec.Raw] | dict[str, msgspec.Raw] | str | int | float | bool | None
_TOP_LEVEL = msgspec.json.Decoder(dict[str, _SHALLOW] | list[msgspec.Raw])
_ANY = msgspec.json.Decoder()
_FORMATS = (
    "adrl reads BloodHound collections and graph exports, OpenGraph, APOC and Neo4j Browser "
    "exports, GraphML, node-link JSON, and CSV edge lists with 'source' and 'target' columns."
)


class _UnknownFormatError(InputError):
    """A file is in none of the formats that adrl reads. It is not known to be damaged."""


def read_directory(paths: Sequence[Path], progress: bool = False) -> Directory | dict[str, Any]:
    """Read every file under `paths` into one directory.

    A node-link instance is not directory data and must be the only file. For such a file, the
    parsed JSON is returned in place of a directory.
    """
    directory = Directory()
    collection = Collection(directory)
    instances = {}
    with tqdm(
        desc="Reading", unit="B", unit_scale=True, delay=1, leave=False, disable=not progress
    ) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        with closing(walk(paths, directory.warn, advance)) as members:
            for member in members:
                with naming(member.name):
                    try:
                        if (instance := _read(member, collection)) is not None:
                            instances[member.name] = instance
                    except _UnknownFormatError as error:
                        if member.given_directly:
                            raise InputError(str(error)) from None
                        directory.warn(f"{UNKNOWN_FORMAT}: {member.name}")
                    except MemoryError:
                        raise TooLargeError("it does not fit in this machine's memory.") from None
                if instances and len(instances) + len(directory.files) > 1:
                    raise InputError(
                        f"{next(iter(instances))}: a node-link instance is one file, and cannot "
                        "be read together with others. Give it alone, or leave it out."
                    )
    if instances:
        return instances.popitem()[1]
    with naming(", ".join(map(str, paths)) or "No path was given"):
        if not directory.files:
            left_out = "".join(f" ({warning})" for warning in list(directory.warnings)[:3])
            raise InputError(f"there is no Active Directory data here{left_out}. {_FORMATS}")
        directory.merge_records()
        collection.finish()
        publish_templates(directory)
        directory.add_deferred_edges()
    return directory


def _read(member: Member, collection: Collection) -> dict[str, Any] | None:
    """Add a file to the collection's directory. A node-link instance is returned instead."""
    directory = collection.directory
    with member.open() as stream:
        head = stream.read(_START_BYTES)
    suffix = PurePath(member.name).suffix.lower()
    _refuse_pickles_and_other_archives(head, suffix)
    start = head.decode(encoding_of(head[:4]), "replace")
    has_data_keys = bool(_DATA_KEYS.search(start))

    with member.open() as stream:
        if start.strip() and (format_name := read_graph_stream(start, stream, directory)):
            directory.files.append((member.name, format_name))
            return None
        # A blank start means an empty file, or JSON after much padding. The parser finds out which.
        if start.lstrip()[:1] not in ("{", "[", "") and suffix != ".json":
            raise _unknown_format(start, suffix)
        data = read_all(stream)
    try:
        document = _parse(data)
    except InputError as error:
        if has_data_keys or suffix in _DATA_SUFFIXES:
            raise
        raise _UnknownFormatError(str(error)) from None

    keys = {key.lower() for key in document} if isinstance(document, dict) else set()
    if "idtotypecache" in keys:
        directory.warn(f"left out as a collector's cache: {member.name}")
    elif is_collector_file(document) and (has_data_keys or _states_a_type(document)):
        collection.read(document, member.name)
    elif format_name := read_graph_document(document, directory):
        directory.files.append((member.name, format_name))
    elif isinstance(document, dict) and "nodes" in keys:
        return document
    else:
        cause = "the format is unknown."
        if "data" in keys and "meta" not in keys:
            cause = (
                "there is 'data' but no 'meta'. If a collector wrote it, the file is cut short: "
                "collect it again."
            )
        # JSON with a record's keys is data that has lost its frame, and must not be passed over.
        raise (InputError if has_data_keys else _UnknownFormatError)(f"{cause} {_FORMATS}")
    return None


def _states_a_type(document: dict[str, Any]) -> bool:
    meta = fields_of(document)["meta"]
    return isinstance(meta, dict) and "type" in fields_of(meta)


def _unknown_format(start: str, suffix: str) -> InputError:
    """The error for a file that is not JSON, and that no reader recognises."""
    if suffix in _DATA_SUFFIXES or _DATA_KEYS.search(start):
        return InputError(f"the format is unknown, or the file is damaged. {_FORMATS}")
    explained = explain_headings(start) if suffix in _TABLE_SUFFIXES else None
    return _UnknownFormatError(explained or f"the format is unknown. {_FORMATS}")


def _refuse_pickles_and_other_archives(head: bytes, suffix: str) -> None:
    if head.startswith(_PICKLE_STARTS) or suffix in (".pkl", ".pickle", ".gpickle"):
        raise _UnknownFormatError(
            "this is a Python pickle, which adrl never opens because one can run code. "
            "If you trust it, load it yourself and pass the graph to adrl.load."
        )
    for name, (offset, magic) in _OTHER_ARCHIVES.items():
        if head.startswith(magic, offset):
            raise _UnknownFormatError(f"this is a {name} archive. Unpack it, or use zip or gzip.")


def _parse(data: bytearray) -> Any:
    """Parse a JSON document.

    A collector file can hold gigabytes, so its lists become iterators that parse one record at a
    time.
    """
    if encoding_of(data[:4]) != "utf-8-sig":
        data[:] = decode(data).encode()
    elif data.startswith(codecs.BOM_UTF8):
        del data[: len(codecs.BOM_UTF8)]
    try:
        fields = _TOP_LEVEL.decode(data)
        if isinstance(fields, dict) and is_collector_file(fields):
            return {
                key: _records(value, data) if isinstance(value, list) else _parsed(value)
                for key, value in fields.items()
            }
        del fields
        return _ANY.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        if len(data) > _MAX_REPARSED_BYTES and "truncated" in str(error):
            raise InputError("not valid JSON (the file is cut short). Export it again.") from None
    # The standard library's slower parser names the faulty line. It also accepts NaN and half
    # surrogate pairs, which msgspec refuses.
    return parse_json(decode(data), explain_json_error)


def _parsed(value: object) -> object:
    if isinstance(value, dict):
        return {key: _ANY.decode(raw) for key, raw in value.items()}
    return value


def _records(items: list[msgspec.Raw], data: bytearray) -> Iterator[Any]:
    """Parse the items one at a time. `data` is the whole file, for error messages."""
    for raw in items:
        try:
            yield _ANY.decode(raw)
        except UnicodeDecodeError:
            decode(data)  # Raises an error that names the line.
            raise
        except (msgspec.DecodeError, ValueError, RecursionError):
            yield parse_json(decode(bytes(raw)))
