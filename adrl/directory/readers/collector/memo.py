"""Working each value out once. Most of a collection is the same few values, many times over."""

from typing import Generic, TypeVar

import msgspec

_Result = TypeVar("_Result")
_MOST_BYTES = 2**22
_ENCODER = msgspec.msgpack.Encoder()


class Memo(Generic[_Result]):
    """Results, under the parsed JSON that each came from. It forgets them all when it is full."""

    def __init__(self) -> None:
        self._results: dict[bytes, _Result] = {}
        self._bytes = 0

    def get(self, value: object) -> _Result | None:
        return self._results.get(_key(value))

    def put(self, value: object, result: _Result) -> None:
        if key := _key(value):
            self._bytes += len(key)
            if self._bytes > _MOST_BYTES:
                self._results.clear()
                self._bytes = len(key)
            self._results[key] = result


def _key(value: object) -> bytes:
    """Bytes that only equal values share. A value too odd to encode gets none."""
    try:
        return _ENCODER.encode(value)
    except (OverflowError, UnicodeError, RecursionError):
        return b""
