"""The graphs that the paper describes edge by edge. Vertex 0 is Domain Admin."""

from collections.abc import Iterable

from adrl.errors import TooLargeError, whole_number
from adrl.formats.edges import build_instance
from adrl.game.instance import DEFAULT_BUDGET, Instance

_MAX_VERTICES = 1_000_000

Edges = list[tuple[int, int, float, bool]]
"""Each edge's tail, head, failure rate, and whether it is blockable."""


def figure_1() -> Instance:
    """Figure 1. The best two blocks leave the path 4 -> 1 -> 0, at 0.76."""
    edges = [
        (1, 0, 0.05, False),
        (2, 1, 0.05, True),
        (3, 2, 0.05, True),
        (4, 1, 0.2, True),
        (5, 1, 0.05, True),
    ]
    return numbered_instance(6, edges, entries=[3, 4, 5], budget=2)


def star_40() -> Instance:
    """The appendix's ablation. Only blocking all 20 odd edges gives the optimum, 1/41."""
    entries = range(1, 41)
    edges = [(entry, 0, (entry if entry % 2 else 40) / 41, True) for entry in entries]
    return numbered_instance(41, edges, entries=entries, budget=20)


def parallel_paths(size: int, budget: int = DEFAULT_BUDGET) -> Instance:
    """The appendix's entry -> i -> DA graph: `size` vertices, of treewidth at most 2.

    The entry is the last vertex. The paper leaves the one failure rate open; here it is 0.05.
    """
    size = whole_number("The size", size, 3)
    if size > _MAX_VERTICES:
        raise TooLargeError(f"The size can be at most {_MAX_VERTICES}; got {size}.")
    entry = size - 1
    edges = ((*ends, 0.05, True) for i in range(1, entry) for ends in ((entry, i), (i, 0)))
    return numbered_instance(size, edges, entries=[entry], budget=budget)


def numbered_instance(
    size: int, edges: Iterable[tuple[int, int, float, bool]], entries: Iterable[int], budget: int
) -> Instance:
    records = (
        (tail, head, None, {"failure_rate": rate, "blockable": blockable})
        for tail, head, rate, blockable in edges
    )
    graph = {"entries": entries, "targets": [0], "budget": budget}
    return build_instance(range(size), records, graph, multigraph=False)
