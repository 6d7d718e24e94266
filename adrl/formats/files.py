"""Reading text and JSON in any Unicode encoding, and writing files whole or not at all."""

import codecs
import io
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from adrl.errors import InputError, os_fault

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What remains of `true`, `false`, `null`, a number or an escape when the text ends inside it.
_HALF_A_VALUE = re.compile(r"(t|tru?|f|fa|fals?|n|nul?|[-.]|[eE][-+]?|\\?u[0-9a-fA-F]{0,4})?\s*")
_KINDS = {
    "array": "a list",
    "bool": "true or false",
    "float": "a number",
    "int": "a whole number",
    "null": "null",
    "object": "an object",
    "str": "text",
}


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, before the message of any `InputError` raised inside.

    An `OSError` becomes an `InputError` that names the place in the same way.
    """
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: {os_fault(error)}") from None


def encoding_of(start: bytes | bytearray) -> str:
    """The Unicode encoding that a file's first bytes show."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # With no byte-order mark, the zero bytes around an ASCII first character show the encoding.
    if start[:1] == b"\0":
        return "utf-32-be" if start[1:2] == b"\0" else "utf-16-be"
    if start[1:2] == b"\0":
        return "utf-32-le" if start[2:4] == b"\0\0" else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes | bytearray) -> str:
    """A file's bytes as text. If they are not valid Unicode, the error names the line."""
    encoding = encoding_of(data[:4])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"line {line} is not valid {encoding[:6].upper().rstrip('-')}: the file is in a "
            "legacy code page, is damaged or is not text. Save it as UTF-8."
        ) from None


def json_fault(error: json.JSONDecodeError) -> str:
    """Why the JSON is not valid, in a phrase that quotes at most one character of it."""
    if error.msg.startswith("Unterminated") or _HALF_A_VALUE.fullmatch(error.doc, error.pos):
        return "it is cut short"
    # One character is enough to show a comment or a curly quote; more could be a password.
    return f"{error.msg.removesuffix(' at')}, found {error.doc[error.pos]!r}"


def parse_json(text: str, explain: Callable[[json.JSONDecodeError], str] = json_fault) -> Any:
    """Parse one JSON document. An error gives the line, the column and the cause from `explain`."""
    if not text.strip():
        raise InputError("the file is empty. Export it again.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno} ({explain(error)}). "
            "Mend it or export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            "the JSON is nested too deeply or holds a number with too many digits."
        ) from None


def shape_fault(error: msgspec.ValidationError) -> str:
    """Why JSON does not have the shape that was expected, in a phrase without Python's terms."""
    fault, _, path = str(error).partition(" - at `")
    path = re.sub(r"\[(\d+)\]", lambda index: f" item {int(index[1]) + 1}", path)
    place = path.rpartition("$")[2].replace("[...]", "").replace(".", " ").strip("` ") or "it"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", fault):
        return f"{place} lacks {missing[1]!r}"
    if kinds := re.fullmatch(r"Expected `(.*)`, got `(.*)`", fault):
        wanted, found = (
            " or ".join(_KINDS.get(kind, kind) for kind in each.split(" | "))
            for each in kinds.groups()
        )
        return f"{place} should be {wanted}, but is {found}"
    return f"{place} has a value that is not allowed there"


def check_version(found: object, newest: int) -> None:
    """Refuse a `format_version` that is not a number, or is newer than this adrl reads."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1:
        raise InputError(f"format_version must be a number, such as {newest}; got {found!r}.")
    if found not in range(1, newest + 1):
        raise InputError(
            f"format_version is {found!r}, but this adrl reads up to {newest}. Upgrade adrl."
        )


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a stream whose content replaces `path` only once it is complete.

    The stream is in memory, because libraries such as torch hide a full disk behind other errors.
    """
    content = io.BytesIO()
    partial = path.parent / f".{path.name}.{uuid.uuid4().hex[:8]}.partial"
    with naming(path):
        yield content
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(content.getvalue())
                stream.flush()
                os.fsync(stream.fileno())
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    """Move `partial` to `path`, and try again for about a second if that is refused.

    Windows refuses while a reader or a virus scanner has the file open, which is usually brief.
    """
    for pause in (0.01, 0.05, 0.2, 0.7):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    partial.replace(path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text to `path`, whole or not at all."""
    with atomic_write(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def to_json(data: object) -> str:
    """Indented ASCII JSON. A vertex that JSON has no form for is written as its text."""
    try:  # Several times faster than the indenting of `json`, with the same result.
        return msgspec.json.format(json.dumps(data, default=str), indent=2) + "\n"
    except msgspec.DecodeError:  # It refuses NaN, and half of a surrogate pair.
        return json.dumps(data, indent=2, default=str) + "\n"
