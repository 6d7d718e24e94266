"""Tree decompositions by vertex elimination (Bodlaender et al., 2006).

Vertices are integers and every tie goes to the smallest one, so every process computes the same
decomposition.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from adrl.errors import TooLargeError

_Neighbours = list[set[int]]
_Eliminated = list[tuple[int, set[int]]]
"""Each vertex in the order of elimination, with the neighbours it had then."""


@dataclass(frozen=True)
class TreeDecomposition:
    """A rooted tree decomposition that has one bag for each vertex.

    `bags[v]` ends with `v`, and no bag above it holds `v`. All bags list their vertices in one
    common order, in which the root comes first. The root's bag holds only the root.
    """

    bags: list[tuple[int, ...]]
    elimination_order: list[int]

    @property
    def root(self) -> int:
        return self.elimination_order[-1]

    @cached_property
    def width(self) -> int:
        return max(map(len, self.bags)) - 1

    def parent(self, vertex: int) -> int:
        """The vertex whose bag is directly above this vertex's bag. The root is its own parent."""
        bag = self.bags[vertex]
        return bag[-2] if len(bag) > 1 else self.root

    def owner(self, one: int, other: int) -> int:
        """The end of an edge that is forgotten first. The edge is decided in that end's bag."""
        return one if other in self.bags[one] else other

    @cached_property
    def children(self) -> list[list[int]]:
        """Each vertex's children, largest subtree first.

        In that order, a walk up the tree has few unfinished bags waiting at any time.
        """
        children: list[list[int]] = [[] for _ in self.bags]
        sizes = [1] * len(self.bags)
        for vertex in self.elimination_order[:-1]:
            children[self.parent(vertex)].append(vertex)
            sizes[self.parent(vertex)] += sizes[vertex]
        return [sorted(siblings, key=lambda v: (-sizes[v], v)) for siblings in children]

    def post_order(self) -> list[int]:
        """All the vertices, each after its children."""
        order, waiting = [], [self.root]
        while waiting:
            order.append(waiting.pop())
            waiting += self.children[order[-1]]
        return order[::-1]


def decompose(
    size: int,
    edges: Iterable[tuple[int, int]],
    root: int,
    max_width: int,
    checkpoint: Callable[[], None] = lambda: None,
) -> TreeDecomposition:
    """The narrower of the minimum-degree and minimum-fill decompositions.

    `checkpoint` is called often, and may raise to end the work.

    Raises:
        TooLargeError: as soon as both are known to be wider than `max_width`.
    """
    graph: _Neighbours = [set() for _ in range(size)]
    for one, other in edges:
        if one != other:
            graph[one].add(other)
            graph[other].add(one)
    best = _eliminate(graph, _degree, max_width, checkpoint)
    width = max_width + 1 if best is None else max(len(later) for _, later in best)
    if best is None or width > 2:  # Minimum degree is exact up to width 2.
        best = _eliminate(graph, _fill, width - 1, checkpoint) or best
    if best is None:
        raise TooLargeError(f"The tree decomposition is wider than {max_width}.")
    outwards = list(_outwards_from(root, best))
    return _rooted(graph, outwards[::-1])


def _degree(graph: _Neighbours, vertex: int) -> int:
    return len(graph[vertex])


def _fill(graph: _Neighbours, vertex: int) -> int:
    """Twice the number of edges that eliminating `vertex` would add."""
    around = graph[vertex]
    return sum(len(around) - 1 - len(around & graph[other]) for other in around)


def _eliminate(
    original: _Neighbours,
    cost: Callable[[_Neighbours, int], int],
    max_width: int,
    checkpoint: Callable[[], None],
) -> _Eliminated | None:
    """Eliminate all the vertices, always taking the one of lowest `cost` next.

    Returns None if at some point every remaining vertex has more than `max_width` neighbours.
    """
    graph = [set(around) for around in original]
    costs: dict[int, int] = {}
    queue: list[tuple[int, int]] = []
    eliminated: _Eliminated = []
    changed: Iterable[int] = range(len(graph))
    while True:
        for vertex in changed:
            checkpoint()
            if len(graph[vertex]) > max_width:
                costs.pop(vertex, None)
            elif (current := cost(graph, vertex)) != costs.get(vertex):
                costs[vertex] = current
                heapq.heappush(queue, (current, vertex))
        # Skip the queue's outdated items.
        while queue and costs.get(queue[0][1]) != queue[0][0]:
            heapq.heappop(queue)
        if not queue:
            return eliminated if len(eliminated) == len(graph) else None
        _, vertex = heapq.heappop(queue)
        del costs[vertex]
        around = graph[vertex]
        changed = set(around)
        if cost is _fill:  # A new edge lowers the fill of every vertex beside both its ends.
            for one in around:
                for other in around - graph[one]:
                    if one < other:
                        changed |= graph[one] & graph[other]
            changed.discard(vertex)
        _remove(graph, vertex)
        eliminated.append((vertex, around))


def _remove(graph: _Neighbours, vertex: int) -> None:
    """Eliminate `vertex`: link its neighbours to each other, and unlink them from it."""
    for other in graph[vertex]:
        graph[other] |= graph[vertex]
        graph[other] -= {vertex, other}


def _outwards_from(root: int, eliminated: _Eliminated) -> Iterator[int]:
    """Yield the vertices in the order that a walk through the bags from `root` meets them.

    In reverse, this is an elimination order that ends at `root` and is no wider than `eliminated`.
    """
    rank = {vertex: position for position, (vertex, _) in enumerate(eliminated)}
    links: list[list[int]] = [[] for _ in eliminated]
    for vertex, later in eliminated[:-1]:
        parent = min(later, key=rank.__getitem__, default=eliminated[-1][0])
        links[vertex].append(parent)
        links[parent].append(vertex)
    met: set[int] = set()
    waiting = [(root, root)]
    while waiting:
        bag, came_from = waiting.pop()
        for vertex in (bag, *sorted(eliminated[rank[bag]][1])):
            if vertex not in met:
                met.add(vertex)
                yield vertex
        waiting += [(other, bag) for other in links[bag] if other != came_from]


def _rooted(graph: _Neighbours, order: list[int]) -> TreeDecomposition:
    """The decomposition that eliminating the vertices in `order` gives. It uses up `graph`."""
    rank = {vertex: position for position, vertex in enumerate(order)}
    bags: list[tuple[int, ...]] = [()] * len(order)
    for vertex in order:
        bags[vertex] = (*sorted(graph[vertex], key=rank.__getitem__, reverse=True), vertex)
        _remove(graph, vertex)
    return TreeDecomposition(bags, order)
