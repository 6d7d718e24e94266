"""The walk up a nice tree decomposition, flattened into a list of operations on matrices.

A leaf and its introduce nodes become one LOAD. A forget node, the introduce nodes above it and
the join above those become one JOIN. Whatever depends on no decision is worked out here, once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.decomposition.bag_rules import add_edge, join
from adrl.decomposition.elimination import TreeDecomposition, decompose
from adrl.errors import TooLargeError
from adrl.reductions.network import TARGET, Network

# An operation is a row of integers. It works on a register, which holds the matrix of one bag.
# These are the codes that say what an operation does.
LOAD = 0  # Fill the register with the part of its bag's matrix that depends on no decision.
JOIN = 1  # Join a child's register into this one. The child's register is then free.
DECIDE = 2  # Keep or block one edge.
FINISH = 3  # The walk is over, and the register holds the attacker's success rate.

# These columns are filled in every operation.
CODE = 0
REGISTER = 1
VERTEX = 2  # The vertex whose bag the register holds.
SIZE = 3  # How many vertices that bag has.
# The last three columns depend on the code.
CONSTANTS_START = 4  # LOAD: where the matrix starts in `Tape.constants`.
CHILD_REGISTER, PLACES_START, PLACES_STOP = 4, 5, 6  # JOIN: the child, and its `Tape.places`.
TAIL, HEAD, DECISION = 4, 5, 6  # DECIDE: the ends' positions in the bag, and the decision's number.
_COLUMNS = 7

MAX_WIDTH = 127


class Tape(NamedTuple):
    """The recorded walk. TDCycle and `ADBlock-v0` both play it from start to end."""

    decomposition: TreeDecomposition
    operations: Ints
    constants: Floats
    """The matrices that LOAD operations copy, flattened and laid end to end."""
    places: Ints
    """For each JOIN, the positions of the child's vertices in its parent's bag."""
    decisions: Ints
    """The network's blockable edges, in the order they are decided."""
    rates: Floats
    """The success rate of each decision's edge."""
    registers: int
    """How many matrices the walk holds at once."""


def record_tape(
    network: Network, memory_limit: float, checkpoint: Callable[[], None] = lambda: None
) -> Tape:
    """Decompose `network` and record the walk. `checkpoint` may raise to end the work.

    Raises:
        TooLargeError: if the bags are too large for `memory_limit` bytes.
    """
    ends = list(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
    decomposition = decompose(network.size, ends, TARGET, MAX_WIDTH, checkpoint)
    needed = 16 * sum(len(bag) ** 2 for bag in decomposition.bags)
    if needed > memory_limit:
        raise TooLargeError(f"The tree decomposition's bags need {needed / 2**30:.1f} GiB.")
    recorder = _Recorder(network, decomposition, ends)
    order = decomposition.post_order()
    for vertex in order:
        checkpoint()
        recorder.fold(vertex)
    for vertex in order:
        checkpoint()
        recorder.record(vertex)
    return recorder.tape()


class _Recorder:
    def __init__(
        self, network: Network, decomposition: TreeDecomposition, ends: list[tuple[int, int]]
    ) -> None:
        self._network = network
        self._tree = decomposition
        self._ends = ends
        self._rates = np.exp(-network.lengths)
        self._entries = set(network.entries.tolist())
        self._edges_at: list[list[int]] = [[] for _ in range(network.size)]
        for edge, (tail, head) in enumerate(ends):
            self._edges_at[decomposition.owner(tail, head)].append(edge)
        self._fixed: dict[int, Floats] = {}  # What each bag's matrix holds whatever is decided.
        # The walk visits only the root and the bags with a decision in or under them.
        self._visited = {TARGET}
        self._register_of: dict[int, int] = {}
        self._operations: list[list[int]] = []
        self._constants: list[Floats] = []
        self._constant_count = 0
        self._places: list[int] = []
        self._decisions: list[int] = []

    def fold(self, vertex: int) -> None:
        """Work out the part of a bag's matrix that depends on no decision.

        That is its entries, its unblockable edges, and the children with no decision under them.
        """
        bag = self._tree.bags[vertex]
        matrix = np.zeros((len(bag), len(bag), 1))
        for position, member in enumerate(bag):
            matrix[position, position] = member in self._entries
        for child in self._tree.children[vertex]:
            if child in self._visited:
                self._visited.add(vertex)
            else:
                places = np.array(self._places_of(child), dtype=np.int64)
                join(matrix, len(bag), self._fixed.pop(child), places, 0, 1)
        for edge in self._edges_at[vertex]:
            if self._network.blockable[edge]:
                self._visited.add(vertex)
            else:
                tail, head = map(bag.index, self._ends[edge])
                add_edge(matrix, len(bag), tail, head, self._rates[edge], 0, 1)
        self._fixed[vertex] = matrix

    def record(self, vertex: int) -> None:
        """Record a bag's decisions, then its join into its parent. Its children come first."""
        if vertex not in self._visited:
            return
        self._load(vertex)
        for edge in self._edges_at[vertex]:
            if self._network.blockable[edge]:
                tail, head = map(self._tree.bags[vertex].index, self._ends[edge])
                self._emit(DECIDE, vertex, {TAIL: tail, HEAD: head, DECISION: len(self._decisions)})
                self._decisions.append(edge)
        if vertex == TARGET:
            self._emit(FINISH, vertex, {})
            return
        parent, start = self._tree.parent(vertex), len(self._places)
        self._load(parent)
        self._places += self._places_of(vertex)
        child_register = self._register_of.pop(vertex)
        self._emit(
            JOIN,
            parent,
            {CHILD_REGISTER: child_register, PLACES_START: start, PLACES_STOP: len(self._places)},
        )

    def tape(self) -> Tape:
        operations = np.array(self._operations, dtype=np.int64)
        decisions = np.array(self._decisions, dtype=np.int64)
        return Tape(
            decomposition=self._tree,
            operations=operations,
            constants=np.concatenate(self._constants),
            places=np.array(self._places, dtype=np.int64),
            decisions=decisions,
            rates=self._rates[decisions],
            registers=int(operations[:, REGISTER].max()) + 1,
        )

    def _load(self, vertex: int) -> None:
        if vertex in self._register_of:
            return
        taken = set(self._register_of.values())
        self._register_of[vertex] = min(set(range(len(taken) + 1)) - taken)
        self._emit(LOAD, vertex, {CONSTANTS_START: self._constant_count})
        self._constants.append(self._fixed.pop(vertex).ravel())
        self._constant_count += len(self._constants[-1])

    def _emit(self, code: int, vertex: int, columns: dict[int, int]) -> None:
        operation = [0] * _COLUMNS
        operation[CODE] = code
        operation[REGISTER] = self._register_of[vertex]
        operation[VERTEX] = vertex
        operation[SIZE] = len(self._tree.bags[vertex])
        for column, value in columns.items():
            operation[column] = value
        self._operations.append(operation)

    def _places_of(self, child: int) -> list[int]:
        parent_bag = self._tree.bags[self._tree.parent(child)]
        return [parent_bag.index(member) for member in self._tree.bags[child][:-1]]
