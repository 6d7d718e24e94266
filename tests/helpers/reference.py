"""Slow, plain answers to test against. Nothing here calls adrl."""

import csv
import heapq
import itertools
import math
import random
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is absent")


def expected_rows(*families):
    """The rows of the reference results, with `path` added. Empty when the data is absent."""
    table = SHARED / "instances" / "expected.tsv"
    if not table.exists():
        return []
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    return [
        {**row, "path": table.parent / row["file"], "budget": int(row["budget"])}
        for row in rows
        if not families or row["file"].split("/")[0] in families
    ]


def random_graph(seed):
    """A small random multigraph.

    Over many seeds it has every awkward feature: cycles, two-way and parallel edges, loops, several
    targets, rates of 0 and 1, and entries that are targets.
    """
    rng = random.Random(seed)
    size = rng.randint(4, 10)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(size))
    rates = rng.choice([[0, 0.05, 0.05, 0.2, 0.2, 0.5, 1], [0.1], None])
    for _ in range(rng.randint(size, 2 * size + 3)):
        source = rng.randrange(size)
        downhill = rng.random() < 0.75
        target = max(0, source - rng.randint(1, 3)) if downhill else rng.randrange(size)
        directions = [(source, target)]
        if rng.random() < 0.15:
            directions.append((target, source))
        for ends in directions:
            rate = rng.choice(rates) if rates else rng.random() ** 2
            graph.add_edge(*ends, failure_rate=rate, blockable=rng.random() < 0.7)
    graph.graph["targets"] = [0] if rng.random() < 0.7 else [0, 1]
    nearest_entry = 0 if rng.random() < 0.05 else size // 2
    graph.graph["entries"] = rng.sample(range(nearest_entry, size), rng.randint(1, (size + 1) // 2))
    graph.graph["budget"] = rng.choice([0, 1, 1, 2, 2, 3])
    return graph


def as_graph(instance):
    """An instance as the NetworkX multigraph that the other functions here take."""
    graph = nx.MultiDiGraph(
        entries=list(instance.entries), targets=list(instance.targets), budget=instance.budget
    )
    graph.add_nodes_from(instance.vertices)
    for edge, (tail, head) in enumerate(zip(instance.tails, instance.heads, strict=True)):
        graph.add_edge(
            instance.vertices[tail],
            instance.vertices[head],
            key=None if instance.keys is None else instance.keys[edge],
            failure_rate=float(instance.failure_rates[edge]),
            blockable=bool(instance.blockable[edge]),
        )
    return graph


def success_rate(graph, blocked=()):
    """The success rate of the best attack on a multigraph.

    `blocked` holds (source, target, key) triples, or is a dict from such triples to probabilities.
    """
    blocking = blocked if isinstance(blocked, dict) else dict.fromkeys(blocked, 1.0)
    passable = nx.MultiDiGraph()
    passable.add_nodes_from(graph)
    for *edge, failure in graph.edges(keys=True, data="failure_rate"):
        rate = (1 - failure) * (1 - blocking.get(tuple(edge), 0.0))
        if rate > 0:
            passable.add_edge(*edge, weight=-math.log(rate))
    lengths = nx.multi_source_dijkstra_path_length(passable, set(graph.graph["entries"]))
    return max(math.exp(-lengths.get(target, math.inf)) for target in graph.graph["targets"])


def rate_without(instance, blocked=()):
    """The success rate on an instance, with the edges at these indices blocked. By Dijkstra."""
    blocked, ways_out = set(blocked), [[] for _ in instance.vertices]
    columns = instance.tails.tolist(), instance.heads.tolist(), instance.failure_rates.tolist()
    for edge, (tail, head, failure) in enumerate(zip(*columns, strict=True)):
        if edge not in blocked:
            ways_out[tail].append((head, 1 - failure))
    queue, done = [(-1.0, entry) for entry in sorted(instance.entry_indices.tolist())], set()
    while queue:
        minus_rate, vertex = heapq.heappop(queue)
        if instance.vertices[vertex] in instance.targets:
            return -minus_rate
        if vertex not in done:
            done.add(vertex)
            for head, rate in ways_out[vertex]:
                heapq.heappush(queue, (minus_rate * rate, head))
    return 0.0


def blockable_edges(graph):
    return [tuple(edge) for *edge, flag in graph.edges(keys=True, data="blockable") if flag]


def brute_force(graph, budget=None, choices=None, already=()):
    """The lowest success rate from blocking `already` and up to `budget` of `choices`."""
    budget = graph.graph["budget"] if budget is None else budget
    choices = blockable_edges(graph) if choices is None else choices
    subsets = itertools.combinations(choices, min(budget, len(choices)))
    return min(success_rate(graph, [*already, *subset]) for subset in subsets)


def blocked_edges(defense):
    """A defence as a dict from (source, target, key) triples to probabilities."""
    return {(edge.source, edge.target, edge.key): edge.probability for edge in defense.blocked}


def same_rate(rate):
    """Match `rate` with a relative tolerance, so tiny rates are compared as strictly as any."""
    return pytest.approx(rate, rel=1e-9, abs=0)
