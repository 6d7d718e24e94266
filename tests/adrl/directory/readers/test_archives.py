"""Folders, zips and gzip: what is read, what is left out, and the limits."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import random
import tarfile
import tracemalloc
import zipfile
from collections import Counter

import pytest

from adrl.directory.readers import sources
from adrl.directory.readers.detect import read_directory
from adrl.errors import InputError, TooLargeError
from tests.helpers.collector_samples import EDGES, edges, file, record, texts, warned, zipped
from tests.helpers.graph_samples import named_edges, read

USERS = texts()["users.json"].encode()
EXTRAS = {
    "__MACOSX/._users.json": b"\0\5\x16\7",
    "Thumbs.db": b"\xd0\xcf",
    "notes.txt": "Collected on Monday",
    "README.md": "# Lab",
    "cache.bin": b"\0\1\0\0\0\xff",
    "cache.json": '{"IdToTypeCache": {}}',
}


def as_folder(path, members):
    for name, content in members.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def nested(depth):
    """The sample collection inside `depth` archives, which alternate between zip and gzip."""
    content = zipped(texts())
    for level in range(depth - 1):
        content = (
            zipped({"loop/": "", "loop/inner": content}) if level % 2 else gzip.compress(content)
        )
    return content


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_members_are_recognised_by_content_and_not_by_name(tmp_path, method):
    members = dict(zip(("a/b/c", "d\\e.txt", "f.bin"), texts().values(), strict=True))
    assert edges(tmp_path, zipped(members, method)) == EDGES
    assert [path.name for path in tmp_path.iterdir()] == ["file0"]


def test_members_that_share_a_name_are_all_read(tmp_path):
    content = zipped({f"same{n}": text for n, text in enumerate(texts().values())})
    assert edges(tmp_path, content.replace(b"same1", b"same0").replace(b"same2", b"same0")) == EDGES


@pytest.mark.parametrize("packed", [False, True])
def test_every_member_is_read_or_counted(tmp_path, packed):
    members = texts() | EXTRAS
    directory = read_directory(
        [as_folder(tmp_path, {"a.zip": zipped(members)} if packed else members)]
    )
    assert set(named_edges(directory)) == EDGES
    assert len(directory.files) + warned(directory, "left out") == len(members)
    for name in ("notes.txt", "README.md", "cache.bin", "cache.json"):
        assert warned(directory, name) == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("// a\n{}", "found '/'"), (USERS[:-9], "cut short")],
)
def test_one_bad_member_stops_the_reading(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"file0/in.zip/odd.json: .*{cause}"):
        read(tmp_path, zipped({"in.zip": zipped(texts() | {"odd.json": content})}))


def test_a_file_given_twice_is_read_once(tmp_path):
    folder = as_folder(tmp_path, texts())
    assert len(read_directory([folder, folder / "users.json"]).files) == 3


def test_a_node_link_instance_cannot_be_read_with_other_files(tmp_path):
    instance = {"directed": True, "graph": {}, "nodes": [], "edges": []}
    assert read(tmp_path, gzip.compress(json.dumps(instance).encode())) == instance
    for files in ((instance, USERS), (USERS, instance), (instance, instance)):
        with pytest.raises(InputError, match="Give it alone"):
            read(tmp_path, *files)


def with_index_field(offset, value):
    """A valid zip, with the byte at `offset` in its first index entry set to `value`."""
    content = bytearray(zipped(texts()))
    content[content.index(b"PK\1\2") + offset] = value
    return bytes(content)


def tar():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("users.json"))
    return packed.getvalue()


REFUSED = {
    "encrypted": with_index_field(8, 1),
    "unusual way": with_index_field(10, 9),
    "lacks some of its files": with_index_field(33, 1),
    "damaged.*CRC": zipped(texts(), zipfile.ZIP_STORED).replace(b"1104", b"1107", 1),
    "cut short.*index": zipped(texts())[:-30],
    "cut short": gzip.compress(USERS)[:-4],
    "no Active Directory data": zipped({}),
    "no Active Directory data.*README": zipped({"README": "a"}),
    "Excel": zipped({"xl/workbook.xml": ""}),
    "pickle": pickle.dumps({}),
    "bzip2": bz2.compress(USERS),
    "xz": lzma.compress(USERS),
    "tar": tar(),
    "7-Zip": b"7z\xbc\xaf\x27\x1c",
    "unknown": random.Random(0).randbytes(999),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=f"file0.*: .*{cause}"):
        read(tmp_path, REFUSED[cause])


def test_a_missing_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.zip: .*Check the path"):
        read_directory([tmp_path / "absent.zip"])


def test_the_limit_on_nesting(tmp_path):
    assert edges(tmp_path, nested(sources.MAX_NESTING)) == EDGES
    with pytest.raises(TooLargeError, match="nested over 4 deep"):
        read(tmp_path, nested(sources.MAX_NESTING + 1))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"users.json": data})])
@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_FILE_BYTES", "limit for one file"),
        ("MAX_TOTAL_BYTES", "Give fewer"),
        ("RATIO_FREE_BYTES", "500 times its size"),
    ],
)
def test_the_limits_on_unpacked_size(tmp_path, monkeypatch, pack, limit, message):
    monkeypatch.setattr(sources, limit, 2**21)
    assert read(tmp_path, pack(USERS + b" " * 2**20)).files
    with pytest.raises(TooLargeError, match=f"file0.*{message}"):
        read(tmp_path, pack(USERS + b" " * 2**22))


def test_the_limit_on_files(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILES", 3)
    assert edges(tmp_path, zipped(texts())) == EDGES
    members = texts() | {"more.json": USERS}
    with pytest.raises(TooLargeError, match="over 3 files"):
        read(tmp_path, zipped(members))
    with pytest.raises(TooLargeError, match="over 3 files"):
        read_directory([as_folder(tmp_path / "folder", members)])


def test_a_large_file_is_not_parsed_all_at_once(tmp_path):
    bulky = record("S-1-5-21-1-7", None, {"serviceprincipalnames": [{"a": 1}] * 200})
    (tmp_path / "users").write_text(json.dumps(file("users", *[bulky] * 2000)))
    tracemalloc.start()
    try:
        read_directory([tmp_path])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * (tmp_path / "users").stat().st_size  # Parsed whole, it takes 20 times.


def test_progress_keeps_step_with_a_zip(tmp_path):
    noise = random.Random(0).randbytes(2**20)
    (tmp_path / "a.zip").write_bytes(zipped(dict.fromkeys("abcd", noise), zipfile.ZIP_STORED))
    shares, after_each = [], []
    for member in sources.walk([tmp_path], Counter(), lambda n, total: shares.append(n / total)):
        with member.open() as stream:
            sources.read_all(stream)
        after_each.append(shares[-1])
    assert after_each == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.15)
    assert shares == sorted(shares)
    assert shares[-1] == 1
