"""Reading the node and edge properties that all export formats share, however they are spelt.

No message here quotes a value, because a misplaced value may be a description that holds a
password.
"""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from adrl.directory.model.collected import DirectoryObject, EdgeNote
from adrl.directory.model.properties import TRUTHS
from adrl.directory.readers.certificates import certificate_type, usual_properties
from adrl.errors import InputError

T = TypeVar("T")

_RATE = re.compile(r"\+?((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?)\s*(%?)", re.IGNORECASE)
_SID_OR_GUID = re.compile(
    r"(\S+-)?S-1(-\d+)+|[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}", re.IGNORECASE
)


def shaped(value: object, shape: type[T]) -> T:
    """Convert parsed JSON to the type `shape`. An error names the first field that does not fit."""
    try:
        return msgspec.convert(value, shape)
    except (msgspec.ValidationError, UnicodeError, RecursionError) as error:
        cause = error if isinstance(error, msgspec.ValidationError) else "A value is unreadable"
        raise InputError(f"{cause}. Mend it or export it again.") from None


def canonical_id(name: str) -> str:
    """A SID or GUID in upper case. Any other name is returned as it is."""
    return name.upper() if _SID_OR_GUID.fullmatch(name) else name


def list_or_text(text: str) -> object:
    """A property's value. APOC writes a list as JSON text, which is parsed here."""
    try:
        return json.loads(text) if text.startswith("[") else text
    except (ValueError, RecursionError):
        return text


def read_object(
    own_id: str, labels: Sequence[str], properties: Mapping[str, Any] | None
) -> DirectoryObject:
    found = DirectoryObject(own_id)
    if properties and (kind := certificate_type(labels, properties)):
        labels, properties = (kind,), usual_properties(properties)
    found.learn(labels, properties or {})
    return found


def read_note(properties: Mapping[str, Any] | None) -> EdgeNote | None:
    """The note that an edge's properties give, or None if they say nothing that adrl uses."""
    fields = {}
    for key, value in (properties or {}).items():
        key = key.lower()
        if key in _NOTE_FIELDS and value not in (None, "", "null"):
            field, read = _NOTE_FIELDS[key]
            try:
                fields[field] = read(value)
            except InputError as error:
                raise InputError(f"{key} must be {error}. Mend it or leave it empty.") from None
    note = EdgeNote(**fields) if fields else None
    return None if note == _NO_NOTE else note


def _flag(value: object) -> bool:
    if value is True or value is False:
        return value
    # Some exports write a flag as a list of one item, so brackets are stripped.
    truth = TRUTHS.get(str(value).strip(" []\t\r\n").lower())
    if truth is None:
        raise InputError("true or false (or yes or no, or 1 or 0)")
    return truth


def _rate(value: object) -> float:
    if match := _RATE.fullmatch(str(value).strip()):
        number = Decimal(match[1].replace(",", "."))
        is_percentage = match[2]
        rate = number / 100 if is_percentage else number
        if rate <= 1:
            return float(rate)
    raise InputError("a number from 0 to 1, such as 0.05, or a percentage, such as 5%")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if type(value) is int:
        return str(value)
    raise InputError("text")


_NO_NOTE = EdgeNote()
# For each property of an edge: the field of EdgeNote that it fills, and the function that reads it.
# Such a function's error says only what was expected, and `read_note` completes the sentence.
_NOTE_FIELDS: dict[str, tuple[str, Callable[[object], Any]]] = {
    "blockable": ("blockable", _flag),
    "enforced": ("enforced", _flag),
    "failure_rate": ("failure_rate", _rate),
    "inheritancehash": ("inheritance_hash", _text),
    "isenforced": ("enforced", _flag),
    "isinherited": ("inherited", _flag),
    "isprimarygroup": ("primary_group", _flag),
    "traversable": ("traversable", _flag),
}
