"""Small graphs with thresholds that can be met, and a way to play them."""

import itertools
import random

import networkx as nx

from tests.helpers.reference import blockable_edges, success_rate


def meets(graph, blocked, threshold):
    return success_rate(graph, blocked) < threshold * (1 - 1e-10)


def knotted_graph(seed):
    """One to three dense knots between shared entries and targets, so that there is much to decide.

    Over many seeds it has ties, failure rates of 0, cycles and parallel edges.
    """
    rng = random.Random(seed)
    graph = nx.MultiDiGraph(entries=["ann", "bob"], targets=["admin", "root"])
    graph.add_nodes_from(graph.graph["entries"] + graph.graph["targets"])
    rates = rng.choice([[0, 0, 0.1, 0.2], [0, 0.5], [0.1], None])

    def connect(tail, head):
        rate = rng.choice(rates) if rates else 0.4 * rng.random() ** 2
        graph.add_edge(tail, head, failure_rate=rate, blockable=rng.random() < 0.8)

    for knot in range(rng.choice([1, 1, 2, 3])):
        inner = [f"{knot}-{place}" for place in range(rng.randint(2, 6))]
        for _ in range(rng.randint(2, 3)):
            connect(rng.choice(graph.graph["entries"]), rng.choice(inner[:2]))
            connect(rng.choice(inner[-2:]), rng.choice(graph.graph["targets"]))
        for _ in range(2 * len(inner)):
            connect(*sorted(rng.sample(inner, 2), reverse=rng.random() < 0.25))
    return graph


def graphs_with_thresholds(count, make=knotted_graph):
    """Yield (graph, threshold, rng). Half the thresholds equal the success rate of some attack."""
    for seed in range(count):
        graph, rng = make(seed), random.Random(f"threshold {seed}")
        edges = blockable_edges(graph)
        floor = success_rate(graph, edges)
        if seed % 2:
            threshold = success_rate(graph, [edge for edge in edges if rng.random() < 0.4])
        else:
            threshold = floor + (success_rate(graph) - floor) * rng.random() ** 2
        if threshold > floor * (1 + 1e-6):
            yield graph, threshold, rng


def fewest_by_brute_force(graph, threshold, choices, already=()):
    """How few of `choices` meet the threshold, together with the edges in `already`."""
    for size in range(len(choices) + 1):
        for subset in itertools.combinations(choices, size):
            if meets(graph, [*already, *subset], threshold):
                return size
    raise AssertionError("No defence meets the threshold.")


def play(env, choose, **options):
    """Play one episode of an unwrapped env. Return its (edge, action, reward, info) steps."""
    observation, _ = env.reset(options=options)
    steps, ended = [], False
    while not ended:
        edge, action = env.edge, choose(observation)
        observation, reward, ended, truncated, info = env.step(action)
        assert not truncated
        assert observation in env.observation_space
        steps.append((edge, action, reward, info))
    return steps
