"""Edge blocking as the paper states it: the readable reference that ADBlock-v0 must equal.

It uses the same decomposition as the compiled environment, but none of its rules for bags. It
keeps distances, where the compiled environment keeps probabilities. It also runs a whole all-pairs
search, where the compiled environment adds one edge at a time.

`observe` restates the order of the observation's fields on purpose, as a check on `env.layout`.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from adrl_envs import Rules

BLOCK = 1


class Edge(NamedTuple):
    tail: object
    head: object
    key: object
    length: float
    blockable: bool


class BagState(NamedTuple):
    """The paper's tuple (M, b'): the distances within a bag, and the budget spent under it.

    `distances[x, y]` is the distance from x to y, and `distances[x, x]` is from an entry to x.
    """

    distances: dict
    spent: int


def put_back(distances, bag, edges):
    """The distances once `edges` are back in the graph."""
    between = {(x, y): 0 if x == y else distances[x, y] for x, y in product(bag, bag)}
    for edge in edges:
        between[edge.tail, edge.head] = min(between[edge.tail, edge.head], edge.length)
    for via, x, y in product(bag, bag, bag):
        between[x, y] = min(between[x, y], between[x, via] + between[via, y])
    from_entry = {(y, y): min(distances[x, x] + between[x, y] for x in bag) for y in bag}
    return between | from_entry


def unary(count, slots):
    return [1] * count + [0] * (slots - count)


class EdgeBlocking(Rules):
    """The rules for a multigraph with one target. A forget node decides its edges in key order."""

    def __init__(self, graph):
        (target,) = graph.graph["targets"]
        super().__init__(graph, root=target)
        self.entries, self.budget = graph.graph["entries"], graph.graph["budget"]
        self.edges = []
        for tail, head, key, data in graph.edges(keys=True, data=True):
            length = -math.log(1 - data["failure_rate"]) if data["failure_rate"] < 1 else math.inf
            if tail != head:
                self.edges.append(Edge(tail, head, key, length, data["blockable"]))
        self.edges.sort(key=lambda edge: edge.key)

    def assigned(self, bag, blockable):
        """The forget node's edges: those between the vertex it forgets and the rest of the bag."""
        inside = (edge for edge in self.edges if edge.tail in bag and edge.head in bag)
        touching = (edge for edge in inside if bag[-1] in (edge.tail, edge.head))
        return [edge for edge in touching if edge.blockable == blockable]

    def leaf(self, vertex):
        return BagState({(vertex, vertex): 0 if vertex in self.entries else math.inf}, 0)

    def introduce(self, state, bag, vertex):
        unconnected = dict.fromkeys(product(bag, bag), math.inf)
        return BagState(unconnected | state.distances | self.leaf(vertex).distances, state.spent)

    def decisions(self, bag):
        return self.assigned(bag, blockable=True)

    def decide(self, state, bag, decision, action):
        if action == BLOCK:
            return BagState(state.distances, state.spent + 1)
        return BagState(put_back(state.distances, bag, [decision]), state.spent)

    def forget(self, state, bag):
        distances = put_back(state.distances, bag, self.assigned(bag, blockable=False))
        return BagState(
            {pair: distances[pair] for pair in product(bag[:-1], repeat=2)}, state.spent
        )

    def join(self, left, right, bag):
        pairs = product(bag, bag)
        nearer = {pair: min(left.distances[pair], right.distances[pair]) for pair in pairs}
        return BagState(nearer, left.spent + right.spent)

    def budget_left(self, view):
        if not any(edge.blockable for edge in self.edges):
            return 0  # With nothing to decide, ADBlock-v0 has one step and shows no budget.
        return self.budget - sum(state.spent for state in (view.state, *view.waiting))

    def matrix(self, view, edges):
        """The bag's success rates if `edges` are kept, padded and flattened."""
        edges = [*edges, *self.assigned(view.bag, blockable=False)]
        distances = put_back(view.state.distances, view.bag, edges)
        rates = np.zeros((view.bag_size, view.bag_size))
        for (i, x), (j, y) in product(enumerate(view.bag), repeat=2):
            rates[i, j] = math.exp(-distances[x, y])
        return rates.ravel()

    def observe(self, view):
        edge_in_question = [] if view.decision is None else [view.decision]
        return [
            *self.matrix(view, edge_in_question),
            *self.matrix(view, []),
            *unary(self.budget_left(view), self.budget),
            *unary(view.steps, view.episode_length),
        ]

    def allowed(self, view):
        return [True, self.budget_left(view) > 0]

    def score(self, state):
        return 1 - math.exp(-state.distances[self.root, self.root])
