"""Links: a directory's edges as a table, in which each edge names the right that gives it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import IntEnum
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Ints, stable_order
from adrl.directory.model.collected import Directory
from adrl.text import plain

Links = NDArray[np.void]
"""A structured array with one row for each edge.

A row says that an attacker at `tail` can move to `head` by an edge of `kind`, because `holder`
has `right` on `place`. The two triples are equal unless the edge is inherited, derived or set by
group policy. Objects are positions in the directory, and kinds and rights are codes of `Kinds`.

An attack that either of two changes would close is a chain of links, one for each change. The
vertices between them are called stages, and have the positions after the directory's objects.
"""

Positions: TypeAlias = Sequence[int] | Ints

_Key = TypeVar("_Key")

UNSTATED = -1
_ROW = np.dtype(
    [
        *((name, np.int32) for name in ("tail", "head", "kind", "holder", "right", "place")),
        ("how", np.int8),  # A member of How.
        ("structural", np.bool_),  # True for a primary group or an implied membership.
        ("goal", np.int32),  # Where the attack ends. It differs from `head` if that is a stage.
        ("is_leg", np.bool_),  # True for a link of a derived attack that does not carry its kind.
        # What the edge's own file says, or UNSTATED. The policy later fills in the last two.
        ("traversable", np.int8),
        ("blockable", np.int8),
        ("rate", np.float64),
    ],
    align=True,
)
_ROW_BYTES = np.dtype((np.void, _ROW.itemsize))
_BLANK = np.zeros(1, dtype=_ROW)
_BLANK["traversable"] = _BLANK["blockable"] = _BLANK["rate"] = UNSTATED


class How(IntEnum):
    """How an edge follows from its right. COMPUTED marks the edge of a derived attack.

    If one right gives edges in several ways, the highest value describes that right.
    """

    DIRECT = 0
    COMPUTED = 1
    INHERITED = 2
    GROUP_POLICY = 3
    INHERITED_FROM_UNKNOWN = 4


class Kinds:
    """Gives each kind of edge a number, called its code.

    GpLink, GPLink and GP_LINK are the same kind. `names` holds the spelling that was seen first.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names: list[str] = []
        self._codes: dict[str, int] = {}
        for name in names:
            self.code(name)

    def code(self, name: str) -> int:
        """The code of a kind. A kind that is new gets the next code."""
        code = self._codes.setdefault(plain(name), len(self.names))
        if code == len(self.names):
            self.names.append(name)
        return code

    def among(self, codes: NDArray[Any], *names: str) -> Bools:
        """A mask of the `codes` that stand for one of the named kinds."""
        wanted = [self.code(name) for name in names]
        table = np.zeros(len(self.names), dtype=np.bool_)
        table[wanted] = True
        found: Bools = table.take(codes)
        return found

    def count(self, codes: NDArray[Any]) -> dict[str, int]:
        """How often each kind occurs, commonest first."""
        counts = np.bincount(codes)
        order = np.argsort(-counts, kind="stable")
        return {self.names[code]: int(counts[code]) for code in order if counts[code]}


def new_links(tails: Positions, heads: Positions | int, kinds: Any) -> Links:
    """Links whose holder, right and place are their own tail, kind and head."""
    links = repeated(_BLANK, len(tails))
    links["tail"] = links["holder"] = np.asarray(tails, dtype=np.int32)
    links["head"] = links["place"] = links["goal"] = np.asarray(heads, dtype=np.int32)
    links["kind"] = links["right"] = np.asarray(kinds, dtype=np.int32)
    return links


def joined(tables: Iterable[Links]) -> Links:
    """The links of all the tables, in order."""
    # NumPy copies rows with named columns one column at a time, which is several times slower.
    # For the same reason, `take` and `compress` are faster than indexing on a large table.
    links: Links = np.concatenate([table.view(_ROW_BYTES) for table in tables]).view(_ROW)
    return links


def repeated(links: Links, times: Positions | int) -> Links:
    """Each of the links, as many times as `times` gives for it."""
    copies: Links = np.repeat(links.view(_ROW_BYTES), times).view(_ROW)
    return copies


def distinct_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Group equal rows. Returns the first row of each group, and the group of each row."""
    sizes = [int(column.max(initial=0)) + 1 for column in columns]
    keys = np.ravel_multi_index(columns, sizes)
    order = stable_order(keys)
    is_new = np.diff(keys[order], prepend=-1) != 0
    groups = np.empty_like(order)
    groups[order] = np.cumsum(is_new) - 1
    return order[is_new], groups


def reached(starts: Iterable[_Key], steps: Mapping[_Key, Set[_Key]]) -> set[_Key]:
    """The starts, and all that they lead to by any number of `steps`."""
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = steps.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found


def read_links(directory: Directory, kinds: Kinds) -> Links:
    """One row for each of the directory's edges, in order."""
    codes = {name: kinds.code(name) for name in dict.fromkeys(directory.kinds)}
    columns = directory.tails, directory.heads, map(codes.__getitem__, directory.kinds)
    tails, heads, kind_codes = (
        np.fromiter(each, np.int64, len(directory.kinds)) for each in columns
    )
    links = new_links(tails, heads, kind_codes)
    edges_by_note = defaultdict(list)
    for edge, note in directory.notes.items():
        edges_by_note[note].append(edge)
    for note, noted in edges_by_note.items():
        edges = np.array(noted)
        links["structural"][edges] = note.primary_group
        if note.set_on is not None:
            links["how"][edges], links["place"][edges] = How.GROUP_POLICY, note.set_on
        elif note.inherited:
            links["how"][edges] = How.INHERITED_FROM_UNKNOWN
        for column, stated in (
            ("traversable", note.traversable),
            ("blockable", note.blockable),
            ("rate", note.failure_rate),
        ):
            if stated is not None:
                links[column][edges] = stated
    return links


def pairs(links: Links, kinds: Kinds, *names: str) -> list[tuple[int, int]]:
    """The distinct (tail, head) pairs of the edges of these kinds."""
    chosen = links.compress(kinds.among(links["kind"], *names))
    return list(dict.fromkeys(zip(chosen["tail"].tolist(), chosen["head"].tolist(), strict=True)))
