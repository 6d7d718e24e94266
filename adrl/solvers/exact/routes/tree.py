"""A depth-first walk of the branching tree, which can pause and can hand work to another walk."""

from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.compiled import compiled, in_place, inlined
from adrl.game.paths import TIE
from adrl.reductions.network import Network
from adrl.solvers.exact.routes.graph import (
    ARCS_PER_WORK,
    BLOCKED,
    KEPT,
    Graph,
    trail_for,
)
from adrl.solvers.exact.routes.packing_bound import (
    CHOICES_LEFT,
    DEFENDED,
    OPEN,
    SHARES,
    UNUSED,
    Node,
    Setting,
    visit,
)

_PRICE = 0.1  # As a share of the length between the best attack and the limit.

_ROOT_AHEAD, _FINISHED = -2, -1  # The depth of a walk before its first node, and after its last.


class _Stack(NamedTuple):
    """The fields of `Node`, each with a row for every depth."""

    statuses: Any
    loads: Any
    links: Any
    attacks: Any
    ahead: Any
    choices: Any
    counts: Any


def stack_bytes(graph: Graph, blocks: int) -> int:
    """About how much memory a walk takes."""
    return (blocks + 1) * (14 * len(graph.tails) + 12 * graph.source + 12 * blocks)


class Walk:
    """Looks for `blocks` edges or fewer that stop every attack no longer than `threshold`.

    Each branch blocks one free edge of one attack, and keeps those that its earlier siblings tried.
    """

    def __init__(self, network: Network, graph: Graph, threshold: float, blocks: int) -> None:
        depths, edges, vertices = blocks + 1, len(graph.tails), graph.source + 1
        ahead = network.to_target(network.lengths)
        shortest = ahead[network.entries].min()
        self._setting = Setting(
            graph=graph,
            limit=threshold + TIE,
            price=_PRICE * max(threshold - shortest, 0.01),
            behind=np.append(network.from_entries(network.lengths), 0.0),
            through=network.through,
            tolls=np.empty(edges),
            trail=trail_for(graph),
            arcs_seen=np.zeros(1, np.int64),
        )
        self._stack = stack = _Stack(
            statuses=np.empty((depths, edges), np.int8),
            loads=np.zeros((depths, edges), np.int8),
            links=np.empty((depths, SHARES * edges), np.int32),
            attacks=np.empty((depths, SHARES * blocks + 1), np.int32),
            ahead=np.empty((depths, vertices)),
            choices=np.empty((depths, vertices), np.int32),
            counts=np.zeros((depths, 2), np.int64),
        )
        stack.statuses[0], stack.links[0] = graph.statuses, UNUSED
        stack.ahead[0] = np.append(ahead, shortest)
        self._depth = _ROOT_AHEAD
        self.defense: Ints | None = None

    @property
    def finished(self) -> bool:
        return self._depth == _FINISHED

    def advance(self, work: float) -> float:
        """Walk on for about this much work, and return how much it was."""
        arcs_seen = self._setting.arcs_seen
        arcs_seen[0] = 0
        self._depth, defended = _advance(
            self._setting, self._stack, self._depth, int(work * ARCS_PER_WORK)
        )
        if defended:
            blocked = self._stack.statuses[self._depth] == BLOCKED
            self.defense = np.sort(self._setting.graph.edge_ids[blocked])
        return int(arcs_seen[0]) / ARCS_PER_WORK

    def take_from(self, other: "Walk") -> None:
        """Take over the untried branches that are nearest the other walk's root, if it has any."""
        self._depth = _FINISHED
        waiting = np.flatnonzero(other._stack.counts[: max(other._depth, 0), CHOICES_LEFT])
        if len(waiting):
            self._depth = depth = int(waiting[0])
            self._stack.counts[:] = 0
            for ours, theirs in zip(self._stack, other._stack, strict=True):
                ours[depth] = theirs[depth]
            other._stack.counts[depth, CHOICES_LEFT] = 0


@compiled
def _advance(setting: Setting, stack: _Stack, depth: int, most_arcs: int) -> tuple[int, bool]:
    """Return the depth reached, and whether the node there is a defence."""
    return _walk(setting, stack, depth, most_arcs)


@in_place
def _walk(setting: Setting, stack: _Stack, depth: int, most_arcs: int) -> tuple[int, bool]:
    blocks = len(stack.counts) - 1
    while depth != _FINISHED and setting.arcs_seen[0] < most_arcs:
        if depth == _ROOT_AHEAD:
            depth = -1
        elif stack.counts[depth, CHOICES_LEFT]:
            _branch(_node(stack, depth), _node(stack, depth + 1))
        else:
            depth -= 1
            continue
        found = visit(setting, _node(stack, depth + 1), blocks - depth - 1)
        if found == DEFENDED:
            return depth + 1, True
        depth += found == OPEN
    return depth, False


@in_place
def _branch(parent: Node, child: Node) -> None:
    """Make `child` the parent with its next choice blocked. Later siblings keep that edge."""
    parent.counts[CHOICES_LEFT] -= 1
    edge = parent.choices[parent.counts[CHOICES_LEFT]]
    _copy(parent.statuses, child.statuses)
    _copy(parent.loads, child.loads)
    _copy(parent.links, child.links)
    _copy(parent.attacks, child.attacks)
    _copy(parent.ahead, child.ahead)
    _copy(parent.counts, child.counts)
    parent.statuses[edge], child.statuses[edge] = KEPT, BLOCKED


@in_place
def _copy(source: Any, destination: Any) -> None:
    for index in range(len(source)):
        destination[index] = source[index]


@inlined
def _node(stack: _Stack, depth: int) -> Node:
    return Node(
        stack.statuses[depth],
        stack.loads[depth],
        stack.links[depth],
        stack.attacks[depth],
        stack.ahead[depth],
        stack.choices[depth],
        stack.counts[depth],
    )
