"""Finding the data files in folders, zips and gzip files, which may hold one another.

Nothing is unpacked to disk, and the limits below stop an archive that unpacks to too much.
"""

import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, BinaryIO, NamedTuple

from adrl.errors import InputError, TooLargeError
from adrl.formats.files import naming

MAX_FILE_BYTES = 8 * 2**30
MAX_TOTAL_BYTES = 64 * 2**30
MAX_FILES = 100_000
MAX_NESTING = 4
MAX_RATIO = 500
"""An archive may unpack to this many times its size on disk."""
RATIO_FREE_BYTES = 256 * 2**20
"""An archive may unpack to this many bytes whatever its size on disk."""

UNKNOWN_FORMAT = "left out with any paths in it, as adrl does not know its format"
"""The start of the warning about such a file in a folder or an archive."""

_CHUNK = 2**20
_DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError)
_ZIP_END = b"PK\x05\x06"
"""The first bytes of the record that ends a zip. An empty zip has only that record."""
_MAX_ZIP_END_BYTES = 22 + 2**16
"""That record has 22 bytes, and a comment of up to 64 KiB may follow it."""
_LITTER = {"__macosx", ".ds_store", "thumbs.db", "desktop.ini", ".git", ".gitkeep", ".gitignore"}
_DOCUMENT_SUFFIXES = {
    ".md",
    ".log",
    ".pdf",
    ".htm",
    ".html",
    ".docx",
    ".png",
    ".jpg",
    ".yaml",
    ".yml",
}

_Warn = Callable[[str], None]
_Opener = Callable[[], IO[bytes] | gzip.GzipFile]


@dataclass(frozen=True)
class Member:
    """One file, on disk or inside an archive. It can be opened until `walk` yields the next."""

    name: str
    size: int | None
    """The unpacked size in bytes. It is None inside a gzip file, which does not state it."""
    open: Callable[[], BinaryIO]
    given_directly: bool
    """The user gave the path of this file, and not of a folder or a zip that holds it."""


class _Listed(NamedTuple):
    """A file on disk, which may be an archive."""

    path: Path
    size: int
    given_directly: bool


def walk(
    paths: Sequence[Path], warn: _Warn, progress: Callable[[int, int], object]
) -> Generator[Member, None, None]:
    """Yield every data file under `paths`, with archives opened.

    `progress` is called with the bytes read so far and the total bytes on disk. Files that are left
    out are reported to `warn`.
    """
    files = _list_files(paths, warn)
    total = sum(file.size for file in files)
    done = end_of_file = 0
    tally = _Tally()

    def advance(count: int) -> None:
        nonlocal done
        done = min(done + count, end_of_file)  # The start of each file is read more than once.
        progress(done, total)

    for path, size, given_directly in files:
        tally.begin(size)
        end_of_file += size
        opener = partial(_open_on_disk, path, advance)
        yield from _expand(Member(str(path), size, opener, given_directly), 0, tally, warn)
        advance(size)


def read_all(stream: BinaryIO) -> bytearray:
    """The rest of a stream, without ever holding two copies of it."""
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk
    return data


def _list_files(paths: Sequence[Path], warn: _Warn) -> list[_Listed]:
    """The files on disk under `paths`. A file that is reached twice is listed once."""
    files: list[_Listed] = []
    seen = set()
    pending = [(path, True) for path in reversed(paths)]
    while pending:
        path, given_directly = pending.pop()
        if not given_directly and _leave_out_by_name(path.name, str(path), warn):
            continue
        with naming(path):
            size = path.stat().st_size
            if (real := path.resolve()) in seen:
                continue
            seen.add(real)
            if path.is_dir():
                pending += [(child, False) for child in sorted(path.iterdir(), reverse=True)]
                _check_count(len(files) + len(pending))
            elif path.is_file():
                files.append(_Listed(path, size, given_directly))
            else:
                raise InputError("this is a pipe or a device. Save the data to a file first.")
    return files


def _leave_out_by_name(inner_path: str, name: str, warn: _Warn) -> bool:
    """Whether a file's name shows that it holds no data. If so, a warning is counted."""
    path = PurePosixPath(inner_path.replace("\\", "/").lower())
    if _LITTER.intersection(path.parts) or path.name.startswith(("._", "~$")):
        warn("files left out as operating-system litter")
    elif path.suffix in _DOCUMENT_SUFFIXES or path.stem in ("readme", "license", "licence"):
        warn(f"left out as a document: {name}")
    else:
        return False
    return True


def _check_count(files: int) -> None:
    if files > MAX_FILES:
        raise TooLargeError(f"there are over {MAX_FILES:,} files. Give only the collection.")


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise TooLargeError(
            f"it holds over {MAX_FILE_BYTES / 2**30:g} GiB, the limit for one file. "
            "Collect the directory in parts."
        )


class _Tally:
    """Counts the files and bytes unpacked so far, and raises an error when a limit is passed."""

    def __init__(self) -> None:
        self.files = self.total = self.allowance = 0

    def begin(self, size_on_disk: int) -> None:
        """Start on the next file on disk, whose size sets how much it may unpack to."""
        self.allowance = max(RATIO_FREE_BYTES, MAX_RATIO * size_on_disk)

    def add(self, size: int, files: int = 0) -> None:
        self.files += files
        self.total += size
        self.allowance -= size
        _check_count(self.files)
        if self.total > MAX_TOTAL_BYTES:
            raise TooLargeError(
                f"the archives unpack to over {MAX_TOTAL_BYTES / 2**30:g} GiB, the limit. "
                "Give fewer at a time."
            )
        if self.allowance < 0:
            raise TooLargeError(
                f"it unpacks to over {MAX_RATIO} times its size, the limit. "
                "If you trust it, unpack it yourself and give the folder."
            )


class _DiskFile(io.FileIO):
    """A file on disk that reports the size of each read to `advance`."""

    def __init__(self, path: Path, advance: Callable[[int], object]) -> None:
        super().__init__(path)
        self._advance = advance

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self._advance(count)
        return count


def _open_on_disk(path: Path, advance: Callable[[int], object]) -> BinaryIO:
    return io.BufferedReader(_DiskFile(path, advance))


@contextmanager
def _unpacking() -> Iterator[None]:
    """Turn the many errors that a damaged archive can raise into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"the zip is damaged or packed in an unusual way ({error}). "
            "Unpack it and give the folder."
        ) from None
    except (*_DAMAGE_ERRORS, ValueError, OverflowError) as error:
        raise InputError(
            f"the archive is damaged or cut short ({str(error) or 'it ends early'}). "
            "Copy or collect it again."
        ) from None


class _Unpacked(io.RawIOBase):
    """A stream out of an archive. It enforces the size limits and reports damage as an error."""

    def __init__(self, opener: _Opener, tally: _Tally | None) -> None:
        self._tally, self._size = tally, 0
        self._closing = ExitStack()
        with _unpacking():
            self._stream = opener()
        self._closing.callback(self._stream.close)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _unpacking():
            chunk = self._stream.read(len(buffer))
        self._size += len(chunk)
        _check_size(self._size)
        if self._tally is not None:
            self._tally.add(len(chunk))
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def close(self) -> None:
        self._closing.close()
        super().close()


def _open_unpacked(opener: _Opener, tally: _Tally | None = None) -> BinaryIO:
    return io.BufferedReader(_Unpacked(opener, tally), 2**16)


class _Gunzipped(gzip.GzipFile):
    """The content of a gzip file. Unlike `GzipFile`, it also closes the packed stream."""

    def __init__(self, packed: Member) -> None:
        self._packed = packed.open()
        super().__init__(fileobj=self._packed, mode="rb")

    def close(self) -> None:
        super().close()
        self._packed.close()


def _expand(member: Member, depth: int, tally: _Tally, warn: _Warn) -> Iterator[Member]:
    """Yield the files inside `member` if it is an archive, and otherwise `member` itself."""
    with naming(member.name):
        _check_size(member.size or 0)
        with member.open() as stream:
            magic = stream.read(4)
        is_zip = magic in (b"PK\x03\x04", _ZIP_END)
        is_gzip = magic.startswith(b"\x1f\x8b")
        if (is_zip or is_gzip) and depth == MAX_NESTING:
            raise TooLargeError(
                f"archives are nested over {MAX_NESTING} deep, the limit. Unpack the outer ones."
            )
    if is_gzip:
        opener = partial(_open_unpacked, partial(_Gunzipped, member), tally)
        inner = Member(member.name, None, opener, member.given_directly)
        yield from _expand(inner, depth + 1, tally, warn)
    elif is_zip:
        with ExitStack() as stack:
            with naming(member.name):
                stream = stack.enter_context(member.open())
                # A zip is read from its end, so one inside another archive is held in memory.
                seekable = stream if stream.seekable() else io.BytesIO(read_all(stream))
                members = _zip_members(member, seekable, tally, warn)
            for inner in members:
                yield from _expand(inner, depth + 1, tally, warn)
    else:
        yield member


def _zip_members(member: Member, stream: BinaryIO, tally: _Tally, warn: _Warn) -> list[Member]:
    """The files in a zip that may hold data, after checking the zip's index."""
    with _unpacking():
        zip_size = stream.seek(0, io.SEEK_END)
        stream.seek(max(0, zip_size - _MAX_ZIP_END_BYTES))
        _, found, end_record = stream.read().rpartition(_ZIP_END)
        if not found:
            raise zipfile.BadZipFile("the zip's index is missing")
        archive = zipfile.ZipFile(stream)
        entries = archive.infolist()
        # A damaged index can hide members, and zipfile does not compare their number with the
        # stated one. That number has 16 bits, and a Zip64 file may state 0xFFFF in its place.
        (stated_count,) = struct.unpack_from("<H", end_record, 6)
        if stated_count not in (len(entries) % 2**16, 0xFFFF):
            raise zipfile.BadZipFile("the zip's index lacks some of its files")
    if "xl/workbook.xml" in archive.namelist():
        if member.given_directly:
            raise InputError("this is an Excel workbook. Save the sheet as CSV.")
        warn(f"{UNKNOWN_FORMAT}: {member.name}")
        return []
    tally.add(sum(entry.file_size for entry in entries), len(entries))
    members = []
    for entry in entries:
        inner_name = f"{member.name}/{entry.filename}"
        is_encrypted = entry.flag_bits & 1
        if is_encrypted:
            raise InputError(
                "the zip is encrypted. Unpack it with its password and give the folder."
            )
        opener = partial(_open_unpacked, partial(archive.open, entry))
        with naming(entry.filename):
            _check_size(entry.file_size)
            opener().close()  # This checks the name in the index against the member's own.
        is_folder = entry.filename.endswith(("/", "\\")) and not entry.file_size
        if not is_folder and not _leave_out_by_name(entry.filename, inner_name, warn):
            members.append(Member(inner_name, entry.file_size, opener, given_directly=False))
    return members
