"""Typed records. A `TypedDict` names the fields once, for both mypy and NumPy."""

from collections.abc import Iterator
from typing import Annotated, Any, Protocol, Self, SupportsIndex, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
"""An array of records, as Python code sees it."""

Int8 = Annotated[int, np.int8]
Int32 = Annotated[int, np.int32]
UInt32 = Annotated[int, np.uint32]

_Record = TypeVar("_Record")


class ArrayOf(Protocol[_Record]):
    """An array of records, as compiled code sees it: one typed record at a time."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[_Record]: ...
    def __setitem__(self, index: int, record: _Record, /) -> None: ...
    @overload
    def __getitem__(self, index: SupportsIndex, /) -> _Record: ...
    @overload
    def __getitem__(self, index: slice, /) -> Self: ...


def dtype_of(record: type) -> np.dtype[np.void]:
    """The layout of a record. A field has 64 bits, unless its annotation gives another type."""
    hints = get_type_hints(record, include_extras=True)
    fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints.items()]
    return np.dtype(fields, align=True)
