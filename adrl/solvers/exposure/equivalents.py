"""Choices that need not be tried, because another one is always as good."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.solvers.exposure.graph import WeightedGraph


def without_spare_twins(
    graph: WeightedGraph, budget: int, harshness: Floats | None
) -> WeightedGraph:
    """Merge the twins that no defence within `budget` needs to touch.

    Twins are entries with no edge in and the same edges out, such as the members of one group. A
    defence touches at most `budget` of them. The rest become one vertex with unblockable edges.
    """
    is_leaf = graph.is_entry & (np.bincount(graph.heads, minlength=graph.size) == 0)
    edges = np.flatnonzero(is_leaf[graph.tails])
    traits = [graph.heads, graph.lengths, graph.costs]
    if harshness is not None:
        traits.append(harshness * graph.blockable)
    ways_out = defaultdict(list)
    for tail, *way in zip(*(each[edges].tolist() for each in [graph.tails, *traits]), strict=True):
        ways_out[tail].append(tuple(way))
    twins = defaultdict(list)
    for tail, ways in ways_out.items():
        twins[graph.weights[tail], *sorted(ways)].append(tail)
    merged, is_spare = np.arange(graph.size), np.zeros(graph.size, np.bool_)
    for group in twins.values():
        if spare := group[budget:]:
            merged[spare], is_spare[spare] = spare[0], True
    graph = replace(
        graph, entries=merged[graph.entries], blockable=graph.blockable & ~is_spare[graph.tails]
    )
    return graph.subgraph(merged[graph.tails] == graph.tails)


def stand_ins(graph: WeightedGraph) -> Ints:
    """For each edge, one that costs no more and stops all the same attacks. It may be itself."""
    edges = np.arange(len(graph.tails))
    has_one_out = np.bincount(graph.tails, minlength=graph.size) == 1
    has_one_in = np.bincount(graph.heads, minlength=graph.size) == 1
    edge_out, edge_in = np.zeros((2, graph.size), np.int64)
    edge_out[graph.tails], edge_in[graph.heads] = edges, edges
    # Where both rules hold, two edges would stand in for each other.
    is_fork = has_one_in & ~has_one_out & ~graph.is_entry
    found = edges.copy()
    for applies, other in (
        (is_fork[graph.tails], edge_in[graph.tails]),
        (has_one_out[graph.heads], edge_out[graph.heads]),
    ):
        applies &= graph.blockable[other] & (graph.costs[other] <= graph.costs)
        found[applies] = other[applies]
    while (found[found] != found).any():
        found = found[found]
    return found
