"""Taking a collector's JSON apart, with a clear error for a value of the wrong type."""

from typing import Any, NamedTuple, TypeAlias

from adrl.directory.model.collected import DirectoryObject
from adrl.errors import InputError

Fields: TypeAlias = dict[str, Any]
_TYPE_NAMES = {dict: "an object", list: "a list", str: "text", bool: "true or false"}
_MAX_CACHED_KEYS = 1024
_MAX_DIGITS = 19


class Record(NamedTuple):
    """One object's record, with the fields that may give edges."""

    position: int
    id: str
    type: str
    domain: str
    fields: Fields
    properties: Fields
    """All that it has, of which adrl keeps only some."""
    described: DirectoryObject
    """The object as this record alone describes it."""
    is_stub: bool
    """It only names a well-known principal, and was not read from the directory."""


class _LowerCase(dict[str, str]):
    """Keys in lower case. Records repeat the same few, and looking one up is the faster way."""

    def __init__(self) -> None:
        self.unchanged: set[str] = set()
        """Those that were in lower case already, as most collectors' properties are."""

    def __missing__(self, key: str) -> str:
        if len(self) >= _MAX_CACHED_KEYS:
            self.clear()
            self.unchanged.clear()
        if key == key.lower():
            self.unchanged.add(key)
        return self.setdefault(key, key.lower())


_LOWER_CASE = _LowerCase()


def _wrong_type(what: str, expected: str, value: object) -> InputError:
    # The value is not quoted: it could be free text that holds a password.
    return InputError(
        f"{what} must be {expected}, but is {_TYPE_NAMES.get(type(value), 'a number')}."
    )


def fields_of(value: object, what: str = "an entry") -> Fields:
    """A JSON object with its keys in lower case, because collectors differ in letter case.

    Null and an empty list are read as an empty object. `what` names the value in an error.
    """
    if isinstance(value, dict):
        if _LOWER_CASE.unchanged.issuperset(value):
            return value.copy()
        fields = {}
        for key in value:  # On objects this small, a loop is faster than a comprehension.
            fields[_LOWER_CASE[key]] = value[key]
        return fields
    if value is None or value == []:
        return {}
    raise _wrong_type(what, "an object", value)


def list_of(value: object, what: str = "it") -> list[Any]:
    """A JSON list. Null is read as an empty list. `what` names the value in an error."""
    if isinstance(value, list):
        return value
    if value is None:
        return []
    raise _wrong_type(what, "a list", value)


def word_of(fields: Fields, key: str) -> str:
    """A word or a whole number as lower-case text, whichever way it was written."""
    return str(fields.get(key)).strip().lower().removesuffix(".0")


def number_of(fields: Fields, key: str) -> int | None:
    """The whole number under `key`, or None if there is none."""
    word = word_of(fields, key)
    return int(word) if word.isdecimal() and len(word) <= _MAX_DIGITS else None


def text_of(fields: Fields, *keys: str) -> str:
    """The text under the first of `keys` that has any, or "" if none has."""
    for key in keys:
        value = fields.get(key)
        if isinstance(value, str):
            if value := value.strip():
                return value
        elif value is not None:
            raise _wrong_type(repr(key), "text", value)
    return ""
