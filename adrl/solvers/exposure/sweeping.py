"""Quick defences for all budgets at once, from minimum cuts.

A defence can leave a set of vertices as far from the target as blocking everything would. The
cheapest way to do so for all entries is one minimum cut. Putting a price on the budget gives
smaller sets, each inside the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.network import TARGET
from adrl.solvers.exposure.graph import WeightedGraph
from adrl.solvers.exposure.greedy import TOTAL_FLOW, connected_groups, cut_off_at, supplies_for

_STOPS = 8  # How many defences lead from one price's cut to the next one's.


def closing_defense(graph: WeightedGraph) -> tuple[Ints, int]:
    """Edges that do as well as blocking everything, and a lower bound on what any such cost.

    The two meet if each entry that can be helped at all can be cut off.
    """
    network, total = _to_cut(graph), int(graph.costs.sum())
    edge_ids = minimum_cut(network, total)
    if edge_ids is None:  # The costs are too large for a flow.
        return np.flatnonzero(graph.blockable), 0
    can_be_cut_off = np.isinf(graph.farthest[network.entries])
    needed: Ints | None = edge_ids
    if not can_be_cut_off.all():
        needed = minimum_cut(replace(network, entries=network.entries[can_be_cut_off]), total)
    return graph.locate(edge_ids), 0 if needed is None else graph.cost_of(needed)


def priced_defenses(graph: WeightedGraph, check_time: Callable[[], None]) -> Iterator[Ints]:
    """For each of a falling series of prices, some defences that lead up to that price's cut."""
    network, at_stake = _to_cut(graph), graph.at_stake(graph.nearest).clip(0)
    if at_stake.sum() <= 0:
        return
    supplies, edges = supplies_for(at_stake), np.arange(len(network.tails))
    before, price = np.zeros(graph.size, np.bool_), TOTAL_FLOW // 4
    while price and not before[supplies > 0].all():
        check_time()
        cut_off = cut_off_at(network, edges, supplies, price) | before
        for marks in _stops(network, before, cut_off, at_stake):
            check_time()
            yield graph.locate(network.edge_ids[marks[network.tails] & ~marks[network.heads]])
        before, price = cut_off, price // 2


def _stops(network: WeightedGraph, before: Bools, after: Bools, at_stake: Floats) -> list[Bools]:
    """Sets of vertices that grow from `before` to `after`, by the most rewarding groups first."""
    is_new, tails, heads = after & ~before, network.tails, network.heads
    labels = connected_groups(network, np.flatnonzero(is_new[tails] & is_new[heads]))
    leaving = is_new[tails] & ~after[heads]
    costs = np.bincount(labels[tails[leaving]], network.costs[leaving], minlength=len(labels))
    worth = np.bincount(labels, at_stake, minlength=len(labels)) / costs.clip(1)
    groups = np.unique(labels[is_new])
    groups = groups[np.argsort(-worth[groups], kind="stable")]
    counts = np.unique(np.linspace(0, len(groups), _STOPS + 1).round().astype(np.int64))
    return [before | np.isin(labels, groups[:count]) for count in counts[1:]]


def _to_cut(graph: WeightedGraph) -> WeightedGraph:
    """A network on the same vertices, whose cuts leave all that they cut off at its farthest."""
    ceilings = graph.farthest[graph.tails] - TIE / 1000
    matters = graph.lengths + graph.nearest[graph.heads] < ceilings
    # Such an edge is too good even when its head is at its farthest, so only blocking it will do.
    too_good = graph.blockable & (graph.lengths + graph.farthest[graph.heads] < ceilings)
    return replace(
        graph,
        tails=graph.tails[matters],
        heads=np.where(too_good, TARGET, graph.heads)[matters],
        lengths=graph.lengths[matters],
        blockable=graph.blockable[matters],
        edge_ids=graph.edge_ids[matters],
        entries=graph.entries[graph.entries != TARGET],
    )
