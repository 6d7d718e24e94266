"""TDCycle's tables. A bag's table lists the useful ways to spend budget in and below that bag."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled, in_threads

_ROUNDING = 1 + 1e-12  # A path's rate varies in its last digits with the order of multiplying.
_COMPARISONS_PER_THREAD = 200_000  # Below this, waking a thread takes longer than its share.


class Table(NamedTuple):
    """The states of one bag. A state is a set of blocked edges and the matrix that results.

    State `s` blocks the `spent[s]` edges `blocked[s, :spent[s]]`, and its matrix is `matrices[:, :,
    s]`.
    """

    matrices: Floats
    spent: Ints
    blocked: Ints

    @property
    def nbytes(self) -> int:
        return self.matrices.nbytes + self.spent.nbytes + self.blocked.nbytes

    def take(self, states: Ints) -> Self:
        return type(self)(
            self.matrices.take(states, axis=2), self.spent[states], self.blocked[states]
        )

    def followed_by(self, other: Self) -> Self:
        return type(self)(
            np.concatenate((self.matrices, other.matrices), axis=2),
            np.concatenate((self.spent, other.spent)),
            np.concatenate((self.blocked, other.blocked)),
        )

    def add_blocks_of(self, other: Self) -> None:
        """Add to each state the blocked edges of the state at the same position in `other`."""
        _append(self.spent, self.blocked, other.spent, other.blocked)


class Dominance:
    """Finds the states of a table that no other state beats.

    One state beats another if it spends no more and has no higher cell in its matrix. Call
    `sift_some` until it returns false, and then read `survivors`.
    """

    def __init__(self, table: Table) -> None:
        cells = table.matrices.reshape(-1, len(table.spent))
        # A cell that is the same in every state cannot decide a comparison.
        cells = cells[cells.min(axis=1) < cells.max(axis=1)]
        # In this order a state can be beaten only by an earlier one.
        self._order = np.lexsort((cells.sum(axis=0), table.spent))
        self._rows = np.ascontiguousarray(cells.T[self._order])
        self._signatures = _signatures(self._rows)
        self._survivors = np.empty(len(self._order), dtype=np.int64)
        self._count = self._seen = 0

    @property
    def survivors(self) -> Ints:
        """The unbeaten states, those that spend least first."""
        return self._order[self._survivors[: self._count]]

    def sift_some(self) -> bool:
        """Check the next batch of states, in a fraction of a second. Return whether any remain."""
        start, stop = self._seen, min(self._seen + 1024, len(self._order))
        beaten = np.zeros(stop - start, dtype=np.bool_)
        rivals = self._survivors[: self._count]

        def mark(first: int, last: int) -> None:
            _mark_beaten(self._rows, self._signatures, rivals, start + first, beaten[first:last])

        in_threads(mark, len(beaten), len(beaten) * len(rivals) // _COMPARISONS_PER_THREAD)
        fresh = _unbeaten(self._rows, self._signatures, start + np.flatnonzero(~beaten))
        self._survivors[self._count : self._count + len(fresh)] = fresh
        self._count += len(fresh)
        self._seen = stop
        return stop < len(self._order)


@compiled
def _append(spent: Ints, blocked: Ints, more_spent: Ints, more_blocked: Ints) -> None:
    for state in range(len(spent)):
        for position in range(more_spent[state]):
            blocked[state, spent[state]] = more_blocked[state, position]
            spent[state] += 1


@compiled
def _signatures(rows: Floats) -> NDArray[np.uint64]:
    """For each state, a 64-bit mask of its nonzero cells. It settles most comparisons at once."""
    signatures = np.zeros(len(rows), dtype=np.uint64)
    for state in range(len(rows)):
        for cell in range(rows.shape[1]):
            signatures[state] |= np.uint64(rows[state, cell] > 0) << np.uint64(cell % 64)
    return signatures


@compiled
def _is_beaten(rows: Floats, signatures: NDArray[np.uint64], rivals: Ints, state: int) -> bool:
    for rival in rivals:
        if signatures[rival] & ~signatures[state]:
            continue
        for cell in range(rows.shape[1]):
            if rows[rival, cell] > rows[state, cell] * _ROUNDING:
                break
        else:
            return True
    return False


@compiled
def _mark_beaten(
    rows: Floats, signatures: NDArray[np.uint64], rivals: Ints, first: int, beaten: Bools
) -> None:
    for position in range(len(beaten)):
        beaten[position] = _is_beaten(rows, signatures, rivals, first + position)


@compiled
def _unbeaten(rows: Floats, signatures: NDArray[np.uint64], states: Ints) -> Ints:
    """The `states` that no earlier one among them beats. It overwrites `states`."""
    count = 0
    for state in states:
        if not _is_beaten(rows, signatures, states[:count], state):
            states[count] = state
            count += 1
    return states[:count]
