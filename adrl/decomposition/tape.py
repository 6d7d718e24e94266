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

# Each operation is a row (code, register, vertex, size, x, y, z). The register holds the
# matrix of `vertex`'s bag, which has `size` vertices.
LOAD = 0  # Fill the register from `constants[x:]`.
JOIN = 1  # Join register x into it, with the places `places[y:z]`. Register x is then free.
DECIDE = 2  # Keep or block the edge from position x to position y. It is decision z.
FINISH = 3  # The register holds the attacker's success rate.

MAX_WIDTH = 127


class Tape(NamedTuple):
    decomposition: TreeDecomposition
    operations: Ints
    constants: Floats
    places: Ints
    decisions: Ints
    """The network's blockable edges, in the order they are decided."""
    rates: Floats
    """The success rate of each decision's edge."""
    registers: int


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
        self._undecided = {TARGET}  # Bags with a decision in or under them, and the root.
        self._register_of: dict[int, int] = {}
        self._operations: list[tuple[int, ...]] = []
        self._constants: list[Floats] = []
        self._constant_count = 0
        self._places: list[int] = []
        self._decisions: list[int] = []

    def fold(self, vertex: int) -> None:
        """Sum up a bag's entries, its unblockable edges, and its children with no decision."""
        bag = self._tree.bags[vertex]
        matrix = np.zeros((len(bag), len(bag), 1))
        for position, member in enumerate(bag):
            matrix[position, position] = member in self._entries
        for child in self._tree.children[vertex]:
            if child in self._undecided:
                self._undecided.add(vertex)
            else:
                places = np.array(self._places_of(child), dtype=np.int64)
                join(matrix, len(bag), self._fixed.pop(child), places, 0, 1)
        for edge in self._edges_at[vertex]:
            if self._network.blockable[edge]:
                self._undecided.add(vertex)
            else:
                tail, head = map(bag.index, self._ends[edge])
                add_edge(matrix, len(bag), tail, head, self._rates[edge], 0, 1)
        self._fixed[vertex] = matrix

    def record(self, vertex: int) -> None:
        """Decide a bag's edges, its children being done, and hand it to its parent."""
        if vertex not in self._undecided:
            return
        self._load(vertex)
        for edge in self._edges_at[vertex]:
            if self._network.blockable[edge]:
                tail, head = map(self._tree.bags[vertex].index, self._ends[edge])
                self._emit(DECIDE, vertex, tail, head, len(self._decisions))
                self._decisions.append(edge)
        if vertex == TARGET:
            self._emit(FINISH, vertex)
            return
        parent, start = self._tree.parent(vertex), len(self._places)
        self._load(parent)
        self._places += self._places_of(vertex)
        self._emit(JOIN, parent, self._register_of.pop(vertex), start, len(self._places))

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
            registers=int(operations[:, 1].max()) + 1,
        )

    def _load(self, vertex: int) -> None:
        if vertex in self._register_of:
            return
        taken = set(self._register_of.values())
        self._register_of[vertex] = min(set(range(len(taken) + 1)) - taken)
        self._emit(LOAD, vertex, self._constant_count)
        self._constants.append(self._fixed.pop(vertex).ravel())
        self._constant_count += len(self._constants[-1])

    def _emit(self, code: int, vertex: int, x: int = 0, y: int = 0, z: int = 0) -> None:
        size = len(self._tree.bags[vertex])
        self._operations.append((code, self._register_of[vertex], vertex, size, x, y, z))

    def _places_of(self, child: int) -> list[int]:
        parent_bag = self._tree.bags[self._tree.parent(child)]
        return [parent_bag.index(member) for member in self._tree.bags[child][:-1]]
