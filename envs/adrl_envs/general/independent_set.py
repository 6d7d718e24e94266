"""Weighted independent set, written as rules for `DecompositionEnv`."""

import numbers
import sys
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from adrl.arrays import Floats
from adrl.errors import InputError
from adrl_envs.general.env import Bag, Rules, View

if TYPE_CHECKING:
    import networkx as nx


class _Taken(NamedTuple):
    """What the vertices taken in a subtree mean to the rest of the graph."""

    weight: float
    ruled_out: frozenset[Hashable]
    """Their neighbours in the bag."""


class IndependentSet(Rules[_Taken]):
    """Take the heaviest set of vertices with no edge between any two.

    There is a step for each vertex. Action 0 leaves it, and 1 takes it, which is not allowed if it
    has a loop or a neighbour was taken. The score is the sum of the `weight` attributes of those
    taken; a vertex without one weighs 1. With `k` the largest bag and `T` the number of vertices:

    | Slots | Observation |
    |---|---|
    | k | Each bag vertex's weight over the largest weight, or 0 if this subtree rules it out. |
    | k | Whether it is a neighbour of the vertex being decided. |
    | 1 | The weight taken so far, over the weight of all vertices. |
    | T | Steps done, in unary. |

    The bag is listed from the vertex being decided backwards, and padded with zeros.
    """

    def __init__(self, graph: "nx.Graph[Any]") -> None:
        super().__init__(graph)
        self._weights: dict[Hashable, float] = {}
        most = sys.float_info.max / (2 * len(graph))  # Any sum of weights stays finite.
        for vertex, attributes in graph.nodes(data=True):
            weight = attributes.get("weight", 1)
            weight = weight.item() if isinstance(weight, np.generic) else weight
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
        return state  # None of its neighbours was forgotten in this subtree.

    def decisions(self, bag: Bag) -> list[Hashable]:
        return [bag[-1]]

    def decide(self, state: _Taken, bag: Bag, decision: Hashable, action: int) -> _Taken:
        if not action:
            return state
        beside = self._neighbours[decision].intersection(bag)
        return _Taken(state.weight + self._weights[decision], state.ruled_out | beside)

    def forget(self, state: _Taken, bag: Bag) -> _Taken:
        return _Taken(state.weight, state.ruled_out - {bag[-1]})

    def join(self, left: _Taken, right: _Taken, bag: Bag) -> _Taken:
        return _Taken(left.weight + right.weight, left.ruled_out | right.ruled_out)

    def observe(self, view: View[_Taken]) -> Floats:
        on_offer, beside = np.zeros((2, view.bag_size))
        for slot, vertex in enumerate(reversed(view.bag)):
            on_offer[slot] = self._weights[vertex] * self._is_free(view.state, vertex)
            beside[slot] = vertex in self._neighbours[view.bag[-1]]
        taken = sum(state.weight for state in (view.state, *view.waiting))
        steps = np.arange(view.episode_length) < view.steps
        return np.concatenate((on_offer / self._heaviest, beside, [taken / self._total], steps))

    def allowed(self, view: View[_Taken]) -> list[bool]:
        return [True, view.decision is not None and self._is_free(view.state, view.decision)]

    def score(self, state: _Taken) -> float:
        return state.weight

    def _is_free(self, state: _Taken, vertex: Hashable) -> bool:
        return vertex not in state.ruled_out and vertex not in self._neighbours[vertex]
