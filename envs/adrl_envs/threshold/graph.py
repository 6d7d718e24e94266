"""An instance, prepared once for any number of episodes at any threshold."""

import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from adrl.arrays import Floats, Ints
from adrl.decomposition.elimination import TreeDecomposition, decompose
from adrl.decomposition.tape import MAX_WIDTH
from adrl.errors import InputError, TooLargeError
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl.generators.problems import fingerprint
from adrl.reductions.network import TARGET, Network
from adrl.reductions.preprocess import preprocess
from adrl.solvers.packing import disjoint_attacks
from adrl_envs.threshold.parts import GOAL, NO_TURN, START
from adrl_envs.threshold.records import Int32, Records, dtype_of


class GraphEdge(TypedDict):
    length: float
    through: float  # The length of the best attack through it, with nothing blocked.
    tail: Int32
    head: Int32
    turn: Int32


GRAPH_EDGE = dtype_of(GraphEdge)
GRAPH = np.dtype([(name, np.int64) for name in ("start", "stop", "vertex_count", "turn_count")])

# Elimination takes minutes on a graph that is both large and wide, so the more edges a graph has,
# the narrower it must be to get a decomposition. Each pair is the most edges and the most width.
_DECOMPOSED = ((5_000, MAX_WIDTH), (100_000, 16))


class SweptGraph:
    """A network whose edges are laid out for sweeping, with the turn at which each is decided."""

    def __init__(self, network: Network, decisions: Ints) -> None:
        self.network = network
        self.undefended_length = network.distance(network.lengths)
        self.ceiling = network.distance(network.unblockable_lengths)
        """The length of the best attack that no defence can stop."""
        self.decisions = decisions
        """The network's blockable edges, in the order in which they come up."""
        self.numbers = _sweep_numbers(network)
        """The number that each vertex of the network has in `edges`."""
        self.vertex_count = max(GOAL, int(self.numbers.max())) + 1
        edges = np.zeros(len(network.tails), GRAPH_EDGE)
        edges["length"], edges["through"] = network.lengths, network.through
        edges["tail"], edges["head"] = self.numbers[network.tails], self.numbers[network.heads]
        edges["turn"] = NO_TURN
        edges["turn"][self.decisions] = np.arange(len(self.decisions))
        self.edges: Records = edges[np.argsort(edges["tail"], kind="stable")]

    def limit_for(self, threshold: float) -> float:
        """The greatest length of an attack that must be stopped to meet `threshold`."""
        is_number = isinstance(threshold, numbers.Real) and not isinstance(threshold, bool)
        if not is_number or not 0 < threshold <= 1:
            raise InputError(
                f"The threshold must be a success rate above 0 and at most 1; got {threshold!r}."
            )
        limit = TIE - math.log(threshold)
        if self.ceiling <= limit:
            raise InputError(
                f"No defence gets the success rate below {threshold:.6g}, because an attack of "
                f"unblockable edges has {math.exp(-self.ceiling):.6g}. Choose a higher threshold."
            )
        return limit


class PreparedGraph(SweptGraph):
    """An instance with its order of decisions.

    `network` spares it the preprocessing. `checkpoint` is called often, and may raise to end the
    work.
    """

    def __init__(
        self,
        instance: Instance,
        network: Network | None = None,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.instance = instance
        network = preprocess(instance) if network is None else network
        checkpoint()
        self.decomposition = _decompose(network, checkpoint)
        super().__init__(network, _decision_order(network, self.decomposition))

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.instance)

    def check_defensible(self) -> None:
        """Refuse a graph on which no threshold at all can be met."""
        if self.ceiling <= 4 * TIE:
            raise InputError(
                "No threshold can be met on this graph, because an attack of unblockable edges is "
                "certain to succeed. Leave the graph out, or change its entries."
            )

    @cached_property
    def drawn_lengths(self) -> tuple[float, float]:
        """The range from which a threshold's length is drawn. No solver has a part in it.

        It starts at the best attack. It ends at the first of three lengths: that of an attack which
        no defence stops, the one at which disjoint attacks outnumber the budget, and one and a half
        times as far from the start as it takes for every edge to matter.
        """
        network, shortest = self.network, self.undefended_length
        self.check_defensible()
        if shortest == math.inf:
            return 0.0, 0.0
        if self.ceiling <= shortest + 4 * TIE:  # No defence helps, so ask for none.
            return shortest / 2, shortest / 2
        longest = min(self.ceiling - 3 * TIE, shortest + 1.5 * (network.through.max() - shortest))
        attacks = disjoint_attacks(network, network.lengths, longest)
        for length, _ in itertools.islice(attacks, self.instance.budget, self.instance.budget + 1):
            longest = min(longest, length)
        return shortest, max(shortest, longest)

    def bag_at(self, turn: int) -> Ints:
        """The network's vertices in the bag where the edge of this turn is decided."""
        edge = self.decisions[turn]
        ends = int(self.network.tails[edge]), int(self.network.heads[edge])
        if self.decomposition is None:
            return np.array(ends)
        return np.array(self.decomposition.bags[self.decomposition.owner(*ends)])


class GraphTable(NamedTuple):
    """Several prepared graphs, laid end to end for the compiled step."""

    prepared: Records
    """The `PreparedGraph` objects, in an array so that many can be picked at once."""
    graphs: Records
    edges: Records
    most_vertices: int
    most_edges: int


def table_of(prepared: Sequence[SweptGraph]) -> GraphTable:
    edge_counts = [len(graph.edges) for graph in prepared]
    graphs = np.zeros(len(prepared), GRAPH)
    graphs["stop"] = np.cumsum(edge_counts)
    graphs["start"] = graphs["stop"] - edge_counts
    graphs["vertex_count"] = [graph.vertex_count for graph in prepared]
    graphs["turn_count"] = [len(graph.decisions) for graph in prepared]
    edges = np.concatenate([graph.edges for graph in prepared], dtype=GRAPH_EDGE)
    return GraphTable(
        np.array(prepared, dtype=object),
        graphs,
        edges,
        int(graphs["vertex_count"].max()),
        max(edge_counts),
    )


def _decompose(network: Network, checkpoint: Callable[[], None]) -> TreeDecomposition | None:
    """The decomposition that ADBlock-v0 walks, or None if the graph is too large or too wide."""
    widths = [width for edges, width in _DECOMPOSED if len(network.tails) <= edges]
    if not widths:
        return None
    ends = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    try:
        return decompose(network.size, ends, TARGET, max(widths), checkpoint)
    except TooLargeError:
        return None


def _decision_order(network: Network, decomposition: TreeDecomposition | None) -> Ints:
    """The blockable edges in the walk's order. With no walk, the farthest from the target lead."""
    edges = np.flatnonzero(network.blockable)
    positions: Floats | Ints
    if decomposition is None:
        positions = -network.to_target(network.lengths)[network.tails[edges]]
    else:
        ends = zip(network.tails[edges].tolist(), network.heads[edges].tolist(), strict=True)
        owners = [decomposition.owner(tail, head) for tail, head in ends]
        positions = np.argsort(decomposition.post_order())[owners]
    return edges[np.argsort(positions, kind="stable")]


def _sweep_numbers(network: Network) -> Ints:
    """Number the vertices so that only edges on cycles lead to a lower number, and few of those."""
    shape = (network.size, network.size)
    graph = csr_array((np.ones(len(network.tails)), (network.tails, network.heads)), shape=shape)
    graph.sum_duplicates()
    # SciPy labels a strong component only after all those that it leads to. Another order would
    # cost more sweeps, but would give the same distances.
    _, components = connected_components(graph, connection="strong")
    order = np.lexsort((network.from_entries(network.lengths), -components))
    inner = order[(order != TARGET) & ~np.isin(order, network.entries)]
    vertex_numbers = np.full(network.size, START)
    vertex_numbers[TARGET] = GOAL
    vertex_numbers[inner] = GOAL + 1 + np.arange(len(inner))
    return vertex_numbers
