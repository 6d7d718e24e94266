"""The graphs that the paper describes edge by edge. Vertex 0 is Domain Admin."""

from collections.abc import Iterable, Iterator

from adrl.errors import TooLargeError, whole_number
from adrl.formats.edges import build_instance
from adrl.game.instance import DEFAULT_BUDGET, Instance

_MAX_VERTICES = 1_000_000

Edges = list[tuple[int, int, float, bool]]
"""Each edge's tail, head, failure rate, and whether it is blockable."""


def figure_1() -> Instance:
    """The paper's Figure 1. The optimum leaves the attack 4 -> 1 -> 0, with success rate 0.76."""
    edges = [
        (1, 0, 0.05, False),
        (2, 1, 0.05, True),
        (3, 2, 0.05, True),
        (4, 1, 0.2, True),
        (5, 1, 0.05, True),
    ]
    return numbered_instance(6, edges, entries=[3, 4, 5], budget=2)


def star_40() -> Instance:
    """The star of the ablation in the paper's appendix: 40 entries, each with one edge to 0.

    The optimal success rate is 1/41. Only blocking the edges of all 20 odd entries reaches it.
    """
    entries = range(1, 41)
    edges: Edges = []
    for entry in entries:
        failure_rate = entry / 41 if entry % 2 == 1 else 40 / 41
        edges.append((entry, 0, failure_rate, True))
    return numbered_instance(41, edges, entries=entries, budget=20)


def parallel_paths(size: int, budget: int = DEFAULT_BUDGET) -> Instance:
    """The appendix's graph of parallel attacks entry -> i -> Domain Admin, with `size` vertices.

    Its treewidth is at most 2, and the entry is the last vertex. All edges have the same failure
    rate. The paper does not give that rate, and here it is 0.05.
    """
    size = whole_number("The size", size, 3)
    if size > _MAX_VERTICES:
        raise TooLargeError(f"The size can be at most {_MAX_VERTICES}; got {size}.")
    entry = size - 1

    def edges() -> Iterator[tuple[int, int, float, bool]]:
        for middle in range(1, entry):
            yield entry, middle, 0.05, True
            yield middle, 0, 0.05, True

    return numbered_instance(size, edges(), entries=[entry], budget=budget)


def numbered_instance(
    size: int, edges: Iterable[tuple[int, int, float, bool]], entries: Iterable[int], budget: int
) -> Instance:
    """An instance on the vertices 0 to `size - 1`, whose target is vertex 0."""
    records = (
        (tail, head, None, {"failure_rate": rate, "blockable": blockable})
        for tail, head, rate, blockable in edges
    )
    graph = {"entries": entries, "targets": [0], "budget": budget}
    return build_instance(range(size), records, graph, multigraph=False)
