"""The route of compiled branch and bound. It suits wide graphs at small budgets, such as grids."""

from adrl.compiled import in_threads
from adrl.solvers.exact.routes.graph import Graph, graph_of
from adrl.solvers.exact.routes.part import Part, Work, path_work
from adrl.solvers.exact.routes.tree import Walk, stack_bytes

_WALKS = 2  # The same on every machine, so that the answer does not depend on the number of cores.
_TURN = 5_000  # The work that a walk does between pauses.

# A walk cannot pause inside a node. With more blocks times edges than this, one can take a second.
_LARGEST_NODE = 2_000_000


def branching(part: Part) -> Work:
    graph = graph_of(part.kernel)
    yield 15 * path_work(part.network)
    while not part.settled:
        too_slow = part.at_least * len(graph.tails) > _LARGEST_NODE
        if too_slow or _WALKS * stack_bytes(graph, part.at_least) > part.search.memory_limit:
            return
        yield from _try_size(part, graph, part.at_least)


def _try_size(part: Part, graph: Graph, blocks: int) -> Work:
    """Find a defence of this size, or prove that there is none."""
    walks = [Walk(part.kernel, graph, part.threshold, blocks)]
    while part.at_least == blocks:
        work = _advance([walk for walk in walks if not walk.finished])
        for walk in walks:
            if walk.defense is not None:
                part.offer(walk.defense)
        if all(walk.finished for walk in walks):
            part.needs(blocks + 1)
        yield work + path_work(part.kernel)
        if part.settled or part.at_least > blocks:
            return
        if len(walks) < _WALKS:  # The tree has proved large enough to share.
            walks.append(Walk(part.kernel, graph, part.threshold, blocks))
            walks[-1].take_from(walks[0])
        for idle in walks:
            if idle.finished:
                idle.take_from(next(walk for walk in walks if not walk.finished))


def _advance(walks: list[Walk]) -> float:
    """Give each walk a turn, side by side, and return the work of the longest."""
    work = [0.0] * len(walks)

    def advance_some(first: int, stop: int) -> None:
        for number in range(first, stop):
            work[number] = walks[number].advance(_TURN)

    in_threads(advance_some, len(walks), len(walks))
    return max(work)
