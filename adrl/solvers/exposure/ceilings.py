"""How far from the target a vertex can be pushed by a defence within the budget.

If a vertex has more disjoint attacks than the budget can stop, one of them survives. The longest of
them is then a ceiling on its distance. In a directory, a few groups have hundreds of equally good
attacks. Their ceilings hide nearly all the rest of the graph from the search.
"""

import math
import time
from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from adrl.arrays import Floats
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET
from adrl.solvers.exposure.graph import WeightedGraph

# Work is counted in edges looked at, so that the result does not depend on the clock.
_STEPS_PER_VERTEX = 20_000
_STEPS_PER_EDGE = 100
_MOST_STEPS = 500_000


def ceilings(graph: WeightedGraph, budget: int, deadline: float) -> Floats:
    """For each vertex, a distance that no defence within `budget` pushes it past.

    Out of steps or time, it leaves the remaining vertices at their distance with all blocked.
    """
    found = graph.farthest.copy()
    if graph.costs.sum() <= budget:
        return found
    attacks = _DisjointAttacks(graph)
    most_steps = min(_STEPS_PER_EDGE * len(graph.tails), _MOST_STEPS)
    pending = deque(np.flatnonzero(graph.weights).tolist())
    seen = set(pending)
    while pending and attacks.steps < most_steps and time.monotonic() < deadline:
        vertex = pending.popleft()
        if attacks.may_outlast(vertex, budget):
            found[vertex] = min(found[vertex], attacks.ceiling(vertex, budget))
        heads = [head for head in attacks.heads_below(vertex, found[vertex]) if head not in seen]
        pending.extend(dict.fromkeys(heads))
        seen.update(heads)
    return found


class _DisjointAttacks:
    """Packs attacks from one vertex at a time. Each vertex's edges are held best first."""

    def __init__(self, graph: WeightedGraph) -> None:
        after = graph.lengths + graph.nearest[graph.heads]
        order = np.lexsort((after, graph.tails))
        self._starts = np.searchsorted(graph.tails[order], np.arange(graph.size + 1)).tolist()
        self._tails, self._heads = graph.tails[order].tolist(), graph.heads[order].tolist()
        self._lengths, self._after = graph.lengths[order].tolist(), after[order].tolist()
        self._costs = np.where(graph.blockable, graph.costs, np.inf)[order].tolist()
        self.steps = 0

    def heads_below(self, vertex: int, ceiling: float) -> Iterator[int]:
        """The heads of the vertex's edges that could do better than `ceiling`."""
        for edge in range(self._starts[vertex], self._starts[vertex + 1]):
            if self._after[edge] >= ceiling - TIE:
                return
            self.steps += 1
            yield self._heads[edge]

    def may_outlast(self, vertex: int, budget: int) -> bool:
        """Whether the vertex has a choice of edges, which the budget cannot all block."""
        costs = self._costs[self._starts[vertex] : self._starts[vertex + 1]]
        return len(costs) > 1 and sum(costs) > budget

    def ceiling(self, vertex: int, budget: int) -> float:
        """The longest of some attacks that cost more than `budget` to stop, or else infinity."""
        spent: dict[int, float] = {}  # How much of each edge's cost the attacks have claimed.
        last_step, needed, longest = self.steps + _STEPS_PER_VERTEX, 0.0, 0.0
        while needed <= budget:
            attack = self._best_attack(vertex, spent, last_step)
            if not attack:
                return math.inf
            claim = min(self._costs[edge] - spent.get(edge, 0) for edge in attack)
            needed += claim
            longest = max(longest, sum(self._lengths[edge] for edge in attack))
            for edge in attack:
                spent[edge] = spent.get(edge, 0) + claim
        return longest

    def _best_attack(self, start: int, spent: dict[int, float], last_step: int) -> list[int]:
        """A* over the edges with cost to spare. The list is empty if it finds no attack in time."""
        way_in = {start: -1}
        heap: list[tuple[float, int, int, float]] = []

        def push(edge: int, tail: int, distance: float) -> None:
            if edge < self._starts[tail + 1]:
                # Of equally good edges the newest goes first, which leads straight to the target.
                self.steps += 1
                estimate = round(distance + self._after[edge], 9)
                heappush(heap, (estimate, -self.steps, edge, distance))

        push(self._starts[start], start, 0.0)
        while heap and TARGET not in way_in and self.steps < last_step:
            _, _, edge, distance = heappop(heap)
            head = self._heads[edge]
            push(edge + 1, self._tails[edge], distance)
            if head not in way_in and spent.get(edge, 0) < self._costs[edge]:
                way_in[head] = edge
                push(self._starts[head], head, distance + self._lengths[edge])
        attack, edge = [], way_in.get(TARGET, -1)
        while edge >= 0:
            attack.append(edge)
            edge = way_in[self._tails[edge]]
        return attack
