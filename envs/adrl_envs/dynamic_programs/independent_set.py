"""Weighted independent set, written as rules for `DecompositionEnv`."""

import numbers
import sys
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from adrl.arrays import Floats
from adrl.errors import InputError
from adrl_envs.dynamic_programs.rules import Bag, Rules, View

if TYPE_CHECKING:
    import networkx as nx


class _Taken(NamedTuple):
    """The state of a subtree: all that matters about the vertices that were taken in it."""

    weight: float
    """The total weight of the taken vertices."""
    ruled_out: frozenset[Hashable]
    """The vertices of the bag that are neighbours of a taken vertex."""


class IndependentSet(Rules[_Taken]):
    """Take the heaviest set of vertices with no edge between any two.

    There is one step for each vertex. Action 0 leaves the vertex out, and action 1 takes it. A
    vertex cannot be taken if it has a loop, or if one of its neighbours was taken. The score is the
    sum of the taken vertices' `weight` attributes. A vertex without that attribute weighs 1.

    In the table, `k` is the size of the largest bag and `T` is the number of vertices.

    | Slots | Observation |
    |---|---|
    | k | Each bag vertex's weight over the largest weight, or 0 if this subtree rules it out. |
    | k | Whether each bag vertex is a neighbour of the vertex being decided. |
    | 1 | The weight taken so far, over the weight of all vertices. |
    | T | Steps done, in unary. |

    The first two rows list the bag in reverse, so the vertex being decided comes first. They are
    padded with zeros when the bag is smaller than `k`.
    """

    def __init__(self, graph: "nx.Graph[Any]") -> None:
        super().__init__(graph)
        self._weights: dict[Hashable, float] = {}
        most = sys.float_info.max / (2 * len(graph))  # This keeps every sum of weights finite.
        for vertex, attributes in graph.nodes(data=True):
            weight = attributes.get("weight", 1)
            if isinstance(weight, np.generic):
                weight = weight.item()
            if not isinstance(weight, numbers.Real) or weight < 0 or not weight <= most:
                raise InputError(
                    f"The weight of vertex {vertex!r} must be a number from 0 to {most:.0e}; "
                    f"got {weight!r}."
                )
            self._weights[vertex] = float(weight)
        self._heaviest = max(self._weights.values()) or 1.0
        self._total = sum(self._weights.values()) or 1.0
        self._neighbours: dict[Hashable, set[Hashable]] = {vertex: set() for vertex in graph}
        for one, other in graph.edges():
            self._neighbours[one].add(other)
            self._neighbours[other].add(one)

    def leaf(self, vertex: Hashable) -> _Taken:
        return _Taken(0.0, frozenset())

    def introduce(self, state: _Taken, bag: Bag, vertex: Hashable) -> _Taken:
        return state  # No neighbour of `vertex` has been decided in this subtree.

    def decisions(self, bag: Bag) -> list[Hashable]:
        return [bag[-1]]

    def decide(self, state: _Taken, bag: Bag, decision: Hashable, action: int) -> _Taken:
        if not action:
            return state
        neighbours = self._neighbours[decision].intersection(bag)
        return _Taken(state.weight + self._weights[decision], state.ruled_out | neighbours)

    def forget(self, state: _Taken, bag: Bag) -> _Taken:
        return _Taken(state.weight, state.ruled_out - {bag[-1]})

    def join(self, left: _Taken, right: _Taken, bag: Bag) -> _Taken:
        return _Taken(left.weight + right.weight, left.ruled_out | right.ruled_out)

    def observe(self, view: View[_Taken]) -> Floats:
        free_weights = np.zeros(view.bag_size)
        is_neighbour = np.zeros(view.bag_size)
        for slot, vertex in enumerate(reversed(view.bag)):
            if self._is_free(view.state, vertex):
                free_weights[slot] = self._weights[vertex]
            is_neighbour[slot] = vertex in self._neighbours[view.bag[-1]]
        taken_weight = sum(state.weight for state in (view.state, *view.waiting))
        steps_done = np.arange(view.episode_length) < view.steps
        return np.concatenate(
            (free_weights / self._heaviest, is_neighbour, [taken_weight / self._total], steps_done)
        )

    def allowed(self, view: View[_Taken]) -> list[bool]:
        can_take = view.decision is not None and self._is_free(view.state, view.decision)
        return [True, can_take]

    def score(self, state: _Taken) -> float:
        return state.weight

    def _is_free(self, state: _Taken, vertex: Hashable) -> bool:
        has_loop = vertex in self._neighbours[vertex]
        return vertex not in state.ruled_out and not has_loop
