"""Choosing each file's reader by its content."""

import codecs
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any

import msgspec
from tqdm import tqdm

from adrl.directory.collected import Directory
from adrl.directory.readers.collector.reader import Collection, is_collector_file
from adrl.directory.readers.exports.reader import (
    finish_graphs,
    read_graph_document,
    read_graph_stream,
)
from adrl.directory.readers.sources import Member, read_all, walk
from adrl.errors import InputError, TooLargeError
from adrl.formats.files import decode, encoding_of, naming, parse_json

_START_BYTES = 2**16
_DIAGNOSED_BYTES = 2**28
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_OTHER_ARCHIVES = {
    "7-Zip": (0, b"7z\xbc\xaf"),
    "RAR": (0, b"Rar!\x1a"),
    "bzip2": (4, b"1AY&SY"),
    "xz": (0, b"\xfd7zXZ"),
    "Zstandard": (0, b"\x28\xb5\x2f\xfd"),
    "tar": (257, b"ustar\0"),
    "GNU tar": (257, b"ustar  \0"),
}
# In a folder or a zip, these are left out if no reader knows their content.
_EXTRAS = {".bin": "a collector's cache", ".txt": "a document"}
_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw] | list[msgspec.Raw])
_ITEMS = msgspec.json.Decoder(list[msgspec.Raw])
_ANY = msgspec.json.Decoder()
_FORMATS = (
    "adrl reads BloodHound collections and graph exports, OpenGraph, APOC and Neo4j Browser "
    "exports, GraphML, node-link JSON, and CSV edge lists with 'source' and 'target' columns."
)


def read_directory(paths: Sequence[Path], progress: bool = False) -> Directory | dict[str, Any]:
    """Everything under `paths` as one directory, or the JSON of a lone node-link instance."""
    directory = Directory()
    collection = Collection(directory)
    instances = {}
    with tqdm(
        desc="Reading", unit="B", unit_scale=True, delay=1, leave=False, disable=not progress
    ) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        with closing(walk(paths, directory.warnings, advance)) as members:
            for member in members:
                with naming(member.name):
                    try:
                        if (instance := _read(member, collection)) is not None:
                            instances[member.name] = instance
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
        collection.finish()
        finish_graphs(directory)
    return directory


def _read(member: Member, collection: Collection) -> dict[str, Any] | None:
    """Add a file to the collection's directory. A node-link instance is returned instead."""
    directory = collection.directory
    with member.open() as stream:
        head = stream.read(_START_BYTES)
    suffix = PurePath(member.name).suffix.lower()
    _refuse_by_magic(head, suffix)
    is_extra = suffix in _EXTRAS and not member.named
    start = head.decode(encoding_of(head[:4]), "replace")
    with member.open() as stream:
        found = read_graph_stream(start, stream, directory) if start.strip() else None
        # Blank so far means empty, or JSON after much padding: the parser will tell.
        is_json = found is None and (start.lstrip()[:1] in ("{", "[", "") or suffix == ".json")
        document: Any = _parse(read_all(stream)) if is_json and (head or not is_extra) else None
    keys = {key.lower() for key in document} if isinstance(document, dict) else set()
    if "idtotypecache" in keys:
        directory.warnings[f"left out as a collector's cache: {member.name}"] += 1
    elif is_collector_file(document):
        if found := collection.read(document):
            directory.files.append((member.name, found))
        else:
            directory.warnings[f"left out as Azure data: {member.name}"] += 1
    elif found := found or read_graph_document(document, directory):
        directory.files.append((member.name, found))
    elif isinstance(document, dict) and "nodes" in keys:
        return document
    elif is_extra and document is None:
        directory.warnings[f"left out as {_EXTRAS[suffix]}: {member.name}"] += 1
    elif "data" in keys:
        raise InputError(
            "there is 'data' but no 'meta'. If a collector wrote it, the file is cut short: "
            f"collect it again. {_FORMATS}"
        )
    else:
        remedy = "" if member.named else " If it is no part of the data, move it elsewhere."
        raise InputError(f"the format is unknown. {_FORMATS}{remedy}")
    return None


def _refuse_by_magic(head: bytes, suffix: str) -> None:
    if head.startswith(_PICKLE_STARTS) or suffix in (".pkl", ".pickle", ".gpickle"):
        raise InputError(
            "this is a Python pickle, which adrl never opens because one can run code. "
            "If you trust it, load it yourself and pass the graph to adrl.load."
        )
    for name, (offset, magic) in _OTHER_ARCHIVES.items():
        if head.startswith(magic, offset):
            raise InputError(f"this is a {name} archive. Unpack it, or use zip or gzip.")


def _parse(data: bytearray) -> Any:
    """A JSON document. A collector's records come one at a time, since there can be gigabytes."""
    if encoding_of(data[:4]) != "utf-8-sig":
        data[:] = decode(data).encode()
    elif data.startswith(codecs.BOM_UTF8):
        del data[: len(codecs.BOM_UTF8)]
    try:
        fields = _FIELDS.decode(data)
        if isinstance(fields, dict) and is_collector_file(fields):
            return {
                key: _records(raw, data) if memoryview(raw)[0] == ord("[") else _ANY.decode(raw)
                for key, raw in fields.items()
            }
        return _ANY.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        if len(data) > _DIAGNOSED_BYTES and "truncated" in str(error):
            raise InputError("not valid JSON (the file is cut short). Export it again.") from None
    # The standard library names the line, and allows NaN and half surrogate pairs.
    return parse_json(decode(data))


def _records(array: msgspec.Raw, data: bytearray) -> Iterator[Any]:
    for raw in _ITEMS.decode(array):
        try:
            yield _ANY.decode(raw)
        except UnicodeDecodeError:
            decode(data)  # Raises an error that names the line.
            raise
        except (msgspec.DecodeError, ValueError, RecursionError):
            yield parse_json(decode(bytes(raw)))
