"""TDCycle, the paper's dynamic program over a tree decomposition.

It answers one question at a time: can the budget stop every attack that is as good as the
attacker's best one against the current defence? Only the edges on such attacks are decomposed,
which keeps the bags small. The cost is exponential in the bags' size and linear in the number of
vertices.
"""

import math
from collections.abc import Generator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from adrl.arrays import Ints
from adrl.decomposition.bag_rules import add_edge, join
from adrl.decomposition.context import Context
from adrl.decomposition.tape import (
    CHILD_REGISTER,
    CODE,
    CONSTANTS_START,
    DECIDE,
    DECISION,
    HEAD,
    JOIN,
    LOAD,
    PLACES_START,
    PLACES_STOP,
    REGISTER,
    TAIL,
    VERTEX,
    record_tape,
)
from adrl.errors import TooLargeError
from adrl.game.paths import TIE
from adrl.reductions.kernel import kernel
from adrl.reductions.network import Network
from adrl.reductions.preprocess import simplify
from adrl.solvers.compiling import run_compiled
from adrl.solvers.cut import cut
from adrl.solvers.packing import pack
from adrl.solvers.paper.dominance import Dominance, Table
from adrl.solvers.search import Search, StopSearchError, run_to_end

_CELLS_AT_ONCE = 2**19  # A join's pairs are formed in batches, to bound memory and latency.
_COPIES = 6  # Sifting a table holds about this many copies of it at the peak.

_Result = TypeVar("_Result")
_Working: TypeAlias = Generator[float, None, _Result]
"""Yields its work, in units of about a microsecond, and returns a result."""


def tdcycle(search: Search) -> None:
    cut(search)
    pack(search, search.network)
    run_compiled(lambda: _beat_until_proven(search), search)


def _beat_until_proven(search: Search) -> None:
    while not search.proven:
        network = kernel(simplify(search.network.within(search.threshold)))
        attacks = pack(search, network, search.threshold)
        edge_ids = None
        if len(attacks) <= search.budget and all(map(len, attacks)):
            edge_ids = cheapest_defense(search, network, search.threshold, attacks)
        if edge_ids is None:
            search.bound(search.length)
        else:
            search.offer(edge_ids)


def cheapest_defense(
    search: Search, network: Network, threshold: float, attacks: Sequence[Ints]
) -> Ints | None:
    """The ids of the fewest edges that stop every attack no longer than `threshold`.

    The answer is None if that takes more than the budget. `attacks` lists some of those attacks,
    each by its blockable edges, and no two share an edge. Each needs a block of its own, so the
    walk holds back one unit of budget for every one that it has not reached yet.
    """
    try:
        edge_ids: Ints | None = run_to_end(
            TableWalk(search, network, threshold, attacks).run(), search
        )
    except TooLargeError:
        raise StopSearchError("memory_limit") from None
    return edge_ids


class _NoStateLeftError(Exception):
    """Every way of spending the budget leaves an attack within the threshold."""


class TableWalk:
    """One pass over the tape, with a table in each register. See `cheapest_defense`."""

    def __init__(
        self, search: Search, network: Network, threshold: float, attacks: Sequence[Ints]
    ) -> None:
        self._search = search
        self._edge_ids = network.edge_ids
        self._tape = record_tape(network, search.memory_limit, search.check_time)
        self._rate = math.exp(-threshold - TIE)
        self._if_all_kept = Context(network, network.lengths)
        self._if_all_blocked = Context(network, network.unblockable_lengths)
        self._attack_of = {int(edge): n for n, edges in enumerate(attacks) for edge in edges}
        self._spare = search.budget - len(attacks)
        self._tables: dict[int, Table] = {}
        self._attacks_met: dict[int, set[int]] = {}

    def run(self) -> _Working[Ints | None]:
        """Yield the work as it is done, and return the edges. Too large a table is an error."""
        try:
            return (yield from self._walk())
        except _NoStateLeftError:
            return None

    def _walk(self) -> _Working[Ints]:
        tape, tables = self._tape, self._tables
        yield 150.0 * len(tape.operations)  # Recording the tape.
        for operation in tape.operations.tolist():
            code, register = operation[CODE], operation[REGISTER]
            bag = np.array(tape.decomposition.bags[operation[VERTEX]])
            if code == LOAD:
                tables[register] = self._load(operation[CONSTANTS_START], len(bag))
                self._attacks_met[register] = set()
            elif code == DECIDE:
                tail, head, decision = operation[TAIL], operation[HEAD], operation[DECISION]
                tables[register] = yield from self._decide(register, bag, tail, head, decision)
            elif code == JOIN:
                places = tape.places[operation[PLACES_START] : operation[PLACES_STOP]]
                tables[register] = yield from self._join(
                    register, bag, operation[CHILD_REGISTER], places
                )
        root = yield from self._prune(tables[register], bag)
        return self._edge_ids[root.blocked[0, : root.spent[0]]]

    def _load(self, start: int, size: int) -> Table:
        matrix = self._tape.constants[start : start + size * size].reshape(size, size, 1)
        blocked = np.zeros((1, self._search.budget), dtype=np.int64)
        return Table(matrix.copy(), np.zeros(1, dtype=np.int64), blocked)

    def _decide(
        self, register: int, bag: Ints, tail: int, head: int, decision: int
    ) -> _Working[Table]:
        edge = int(self._tape.decisions[decision])
        if edge in self._attack_of:
            self._attacks_met[register].add(self._attack_of[edge])
        kept = self._tables[register]
        self._check_memory(2 * kept.nbytes)
        blocking = kept.take(np.flatnonzero(kept.spent < self._allowance(register)))
        blocking.blocked[np.arange(len(blocking.spent)), blocking.spent] = edge
        blocking.spent[:] += 1
        rate = self._tape.rates[decision]
        add_edge(kept.matrices, len(bag), tail, head, rate, 0, len(kept.spent))
        return (yield from self._prune(kept.followed_by(blocking), bag))

    def _join(self, register: int, bag: Ints, child_register: int, places: Ints) -> _Working[Table]:
        self._attacks_met[register] |= self._attacks_met.pop(child_register)
        parent, child = self._tables[register], self._tables.pop(child_register)
        child = yield from self._prune(
            child._replace(matrices=child.matrices[:-1, :-1]), bag[places]
        )
        # The child's states ascend by spending, so each parent can afford a prefix of them.
        partners = np.searchsorted(child.spent, self._allowance(register) - parent.spent, "right")
        ends = np.cumsum(partners)
        joined = parent.take(np.empty(0, dtype=np.int64))
        batch, settled = max(1, _CELLS_AT_ONCE // len(bag) ** 2), 0
        for start in range(0, ends[-1], batch):
            pairs = np.arange(start, min(start + batch, ends[-1]))
            yield len(pairs) * len(bag) ** 3 / 200
            self._check_memory(joined.nbytes + parent.nbytes * len(pairs) // len(parent.spent))
            left = np.searchsorted(ends, pairs, "right")
            fresh, right = parent.take(left), child.take(pairs - ends[left] + partners[left])
            join(fresh.matrices, len(bag), right.matrices, places, 0, len(pairs))
            fresh.add_blocks_of(right)
            joined = joined.followed_by(self._viable(fresh, bag))
            if len(joined.spent) > 2 * settled + batch:
                joined = yield from self._prune(joined, bag)
                settled = len(joined.spent)
        return (yield from self._prune(joined, bag))

    def _allowance(self, register: int) -> int:
        """The most that a table may spend, leaving a unit for each attack it has not met."""
        return self._spare + len(self._attacks_met[register])

    def _viable(self, table: Table, bag: Ints) -> Table:
        """Drop states that have already lost, and clear cells that can no longer matter."""
        lost = (table.matrices * self._if_all_blocked.around(bag) >= self._rate).any(axis=(0, 1))
        table = table.take(np.flatnonzero(~lost))
        table.matrices[table.matrices * self._if_all_kept.around(bag) < self._rate] = 0
        return table

    def _prune(self, table: Table, bag: Ints) -> _Working[Table]:
        yield 200 + table.matrices.size / 30
        table = self._viable(table, bag)
        if not len(table.spent):
            raise _NoStateLeftError
        if len(table.spent) == 1:
            return table
        dominance = Dominance(table)
        while dominance.sift_some():
            yield 2.0 * len(dominance.survivors)
        return table.take(dominance.survivors)

    def _check_memory(self, new_table: int) -> None:
        held = self._tape.constants.nbytes + sum(table.nbytes for table in self._tables.values())
        if held + _COPIES * new_table > self._search.memory_limit:
            raise TooLargeError("The tables do not fit within the memory limit.")
