"""What branching does at one node: bound it with a packing of attacks, and pick where to branch.

A packing is a list of attacks within the limit, in which no free edge is used more than `SHARES`
times. One block stops at most `SHARES` of them. So a packing of more than `SHARES` attacks for each
block left ends the branch. A node inherits its parent's packing, and repairs it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Floats, Ints
from adrl.compiled import in_place
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET
from adrl.solvers.exact.routes.graph import (
    BLOCKED,
    FREE,
    KEPT,
    NOWHERE,
    Graph,
    Statuses,
    Trail,
    find_way,
)

SHARES = 3
_REPAIRS = 3  # The most times that a node reroutes all its attacks.

# An edge's toll, by its status and its load. A crowded edge is dearer, and a full one is closed.
_TOLLS = np.full((3, SHARES + 1), np.inf)
_TOLLS[FREE, :SHARES] = 1 + np.arange(SHARES)
_TOLLS[KEPT] = 0

# Each edge has `SHARES` slots, and an attack is a linked list of slots. These are the other links.
END, UNUSED = -1, -2

# What `visit` finds.
HOPELESS, OPEN, DEFENDED = range(3)

# What `_add_attack` finds.
_NO_ROOM, _ADDED, _UNSTOPPABLE = range(3)

# The cells of `Node.counts`.
PACKED, CHOICES_LEFT = range(2)


class Node(NamedTuple):
    """The state at one node of the tree."""

    statuses: Statuses
    loads: NDArray[np.int8]
    """For each edge, how many packed attacks use it."""
    links: NDArray[np.int32]
    """For each slot, the next slot of the same attack."""
    attacks: NDArray[np.int32]
    """The first slot of each packed attack."""
    ahead: Floats
    """For each vertex, a lower bound on its distance to the target."""
    choices: NDArray[np.int32]
    """The edges to try blocking. The last is tried first."""
    counts: Ints


class Setting(NamedTuple):
    """What stays the same at every node, and working space."""

    graph: Graph
    limit: float
    price: float
    """What a free edge costs an attack, so that attacks use few and leave room for others."""
    behind: Floats
    """Each vertex's distance from the source when nothing is blocked."""
    through: Floats
    tolls: Floats
    trail: Trail
    arcs_seen: Ints
    """One cell, which counts the work done."""


@in_place
def visit(setting: Setting, node: Node, blocks_left: int) -> int:
    """Bring a node up to date after a block. If it is `OPEN`, fill in its choices."""
    room = SHARES * blocks_left
    node.counts[CHOICES_LEFT] = 0
    for edge in range(len(node.statuses)):
        _set_toll(setting, node, edge)
    setting.arcs_seen[0] += len(node.statuses) // 4
    for attack in range(node.counts[PACKED] - 1, -1, -1):
        if _count(node, attack, BLOCKED):
            _release(setting, node, attack)
        elif not _count(node, attack, FREE):
            return HOPELESS
    if not _fill(setting, node, room):
        return HOPELESS
    if not node.counts[PACKED]:
        return DEFENDED
    _measure_ahead(setting, node)
    _keep_useless(setting, node, blocks_left)
    for _ in range(_REPAIRS):
        packed = node.counts[PACKED]
        if not (_reroute(setting, node) and _fill(setting, node, room)):
            return HOPELESS
        if not _keep_useless(setting, node, blocks_left) and node.counts[PACKED] <= packed:
            break
    _choose(setting, node)
    return OPEN if node.counts[CHOICES_LEFT] else HOPELESS


@in_place
def _fill(setting: Setting, node: Node, room: int) -> bool:
    """Add attacks until no more fit. Return whether the blocks left may still stop them all."""
    while node.counts[PACKED] <= room:
        found = _add_attack(setting, node)
        if found != _ADDED:
            return bool(found == _NO_ROOM)
    return False


@in_place
def _reroute(setting: Setting, node: Node) -> bool:
    """Replace each attack by the cheapest that now fits. Return False if one is unstoppable."""
    for attack in range(node.counts[PACKED] - 1, -1, -1):
        _release(setting, node, attack)
        if _add_attack(setting, node) == _UNSTOPPABLE:
            return False
    return True


@in_place
def _keep_useless(setting: Setting, node: Node, blocks_left: int) -> int:
    """Keep each edge whose blocking would leave too many packed attacks, and count them."""
    least_load = node.counts[PACKED] - SHARES * (blocks_left - 1)
    kept = 0
    for edge in range(len(node.statuses) if least_load > 0 else 0):
        if (node.statuses[edge] == FREE) & (node.loads[edge] < least_load):
            node.statuses[edge], setting.tolls[edge] = KEPT, 0.0
            kept += 1
    return kept


@in_place
def _choose(setting: Setting, node: Node) -> None:
    """List the free edges of the attack that has the fewest, ending with those on short attacks."""
    chosen, fewest = 0, len(node.statuses)
    for attack in range(node.counts[PACKED]):
        free = _count(node, attack, FREE)
        if free < fewest:
            chosen, fewest = attack, free
    slot, choices, through = node.attacks[chosen], node.choices, setting.through
    while slot != END:
        edge = slot // SHARES
        if node.statuses[edge] == FREE:
            place = node.counts[CHOICES_LEFT]
            while place and through[choices[place - 1]] <= through[edge]:
                choices[place] = choices[place - 1]
                place -= 1
            choices[place] = edge
            node.counts[CHOICES_LEFT] += 1
        slot = node.links[slot]


@in_place
def _add_attack(setting: Setting, node: Node) -> int:
    graph, trail = setting.graph, setting.trail
    for price in (setting.price, 0.0):  # Only a search with no price is sure to miss nothing.
        setting.arcs_seen[0] += find_way(
            graph.forward,
            graph.source,
            TARGET,
            setting.tolls,
            price,
            node.ahead,
            setting.limit,
            trail,
        )
        if trail.lengths[TARGET] < np.inf:
            break
    else:
        return _NO_ROOM
    vertex, first = TARGET, END
    while vertex != graph.source:
        edge = trail.way_in[vertex]
        if node.statuses[edge] == FREE:
            slot = edge * SHARES
            while node.links[slot] != UNUSED:
                slot += 1
            node.links[slot], first = first, slot
            node.loads[edge] += 1
            _set_toll(setting, node, edge)
        vertex = graph.tails[edge]
    node.attacks[node.counts[PACKED]] = first
    node.counts[PACKED] += 1
    return _UNSTOPPABLE if first == END else _ADDED


@in_place
def _release(setting: Setting, node: Node, attack: int) -> None:
    """Take an attack out of the packing. The last attack takes its number."""
    slot = node.attacks[attack]
    while slot != END:
        following, edge = node.links[slot], slot // SHARES
        node.links[slot] = UNUSED
        node.loads[edge] -= 1
        _set_toll(setting, node, edge)
        slot = following
    node.counts[PACKED] -= 1
    node.attacks[attack] = node.attacks[node.counts[PACKED]]


@in_place
def _count(node: Node, attack: int, status: int) -> int:
    """How many of an attack's listed edges have this status."""
    count, slot = 0, node.attacks[attack]
    while slot != END:
        count += node.statuses[slot // SHARES] == status
        slot = node.links[slot]
    return count


@in_place
def _measure_ahead(setting: Setting, node: Node) -> None:
    """Tighten `node.ahead`, which makes every later search at or below the node quicker."""
    tolls, trail = setting.tolls, setting.trail
    for edge in range(len(tolls)):
        tolls[edge] = np.inf if node.statuses[edge] == BLOCKED else 0.0
    setting.arcs_seen[0] += find_way(
        setting.graph.backward,
        TARGET,
        NOWHERE,
        tolls,
        0.0,
        setting.behind,
        setting.limit + TIE,
        trail,
    )
    for vertex in range(len(node.ahead)):
        node.ahead[vertex] = trail.lengths[vertex]
    for edge in range(len(tolls)):
        _set_toll(setting, node, edge)


@in_place
def _set_toll(setting: Setting, node: Node, edge: int) -> None:
    setting.tolls[edge] = _TOLLS[np.uint8(node.statuses[edge]), np.uint8(node.loads[edge])]
