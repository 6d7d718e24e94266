import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.game.attacker import best_attack
from adrl.reductions.preprocess import preprocess
from tests.helpers.reference import brute_force, random_graph, same_rate, success_rate


def graph_of(edges, entries="s", targets="t"):
    """Build a graph from a description such as "sa at*:0.5".

    Each word is an edge between two one-letter vertices. A star makes the edge blockable, and a
    number after a colon replaces the default failure rate of 0.1.
    """
    graph = nx.MultiDiGraph(entries=list(entries), targets=list(targets))
    graph.add_nodes_from(entries + targets)
    for edge in edges.split():
        rate = float(edge.partition(":")[2] or 0.1)
        graph.add_edge(edge[0], edge[1], failure_rate=rate, blockable="*" in edge)
    return graph


def edges_left(*description, **ends):
    """The edges that preprocessing leaves, with a star on those that are block-worthy."""
    graph = graph_of(*description, **ends)
    network, edges = preprocess(adrl.load(graph)), list(graph.edges())
    words = []
    for edge_id, blockable in zip(network.edge_ids, network.blockable, strict=True):
        tail, head = edges[edge_id]
        words.append(f"{tail}{head}*" if blockable else f"{tail}{head}")
    return " ".join(sorted(words))


def sparse_graph(seed):
    """Long paths that merge, split and return, which are what steps 5 and 6 work on."""
    rng = random.Random(seed)
    size = rng.randint(6, 16)
    graph = nx.MultiDiGraph(entries=rng.sample(range(size // 2, size), 2), targets=[0], budget=2)
    edges = [(vertex, max(0, vertex - rng.randint(1, 3))) for vertex in range(1, size)]
    edges += [rng.sample(range(size), 2) for _ in range(size // 2)]
    for ends in edges:
        graph.add_edge(*ends, failure_rate=rng.choice([0, 0.1, 0.2]), blockable=rng.random() < 0.4)
    return graph


@pytest.fixture(params=[random_graph, sparse_graph])
def graphs(request):
    return map(request.param, range(200))


def test_the_attacker_matches_the_reference_and_walks_a_real_path(graphs):
    rng = np.random.default_rng(0)
    for graph in graphs:
        instance, edges = adrl.load(graph), list(graph.edges(keys=True))
        assert best_attack(instance).success_rate == same_rate(success_rate(graph))
        blocking = rng.choice([0, 0, 0.3, 1], len(edges))
        attack = best_attack(instance, blocking)
        expected = success_rate(graph, dict(zip(edges, blocking, strict=True)))
        assert attack.success_rate == same_rate(expected)
        assert [edges[i][:2] for i in attack.edges] == list(itertools.pairwise(attack.vertices))
        assert bool(attack.vertices) == (expected > 0)
        if attack.vertices:
            assert attack.vertices[0] in graph.graph["entries"]
            assert attack.vertices[-1] in graph.graph["targets"]
            assert not set(attack.vertices[:-1]) & set(graph.graph["targets"])


def test_step_1_merges_the_targets_and_drops_their_ways_out():
    assert edges_left("st* su* tu ua at", targets="tu") == "st* su*"
    network = preprocess(adrl.load(graph_of("st* su*", targets="tu")))
    assert (network.size, network.heads.tolist()) == (2, [0, 0])


def test_step_2_drops_what_cannot_reach_the_target():
    assert edges_left("st* sa ab ba sc ct:1 rb", entries="sr") == "st*"


def test_step_3_drops_edges_into_entries():
    assert edges_left("sr st* rt* sa ar", entries="sr") == "rt* st*"


def test_step_4_drops_what_no_entry_reaches():
    assert edges_left("st* at ab ba bt sb:1") == "st*"


def test_step_5_blocks_a_non_splitting_path_at_its_last_blockable_edge():
    assert edges_left("sa* ab* bt") == "ab* bt sa"
    assert edges_left("sa* ra* at*", entries="sr") == "at* ra sa"


def test_step_5_stops_where_the_path_splits():
    assert edges_left("sa* at* ab* bt") == "ab* at* bt sa*"
    assert edges_left("sa* at* at*") == "at* at* sa*"


@pytest.mark.parametrize(
    ("edges", "left"),
    [
        pytest.param("st sa at*", "st", id="worse and blockable"),
        pytest.param("st:0.5 sa at", "at sa", id="worse and fixed"),
        pytest.param("st*:0.19 sa at", "at sa", id="equal"),
        pytest.param("st st", "st", id="one twin stays"),
        pytest.param("st:0.5 sa at*", "at* sa st", id="the better one may be blocked"),
        pytest.param("sa ab ba at* aa", "at* sa", id="returns to its start"),
        pytest.param("sa* at* ab bc cb bt:0 at:0.01", "at sa*", id="one deletion enables another"),
    ],
)
def test_step_6_drops_paths_that_the_attacker_never_prefers(edges, left):
    assert edges_left(edges) == left


@pytest.mark.parametrize(("entries", "rate"), [("st", 1), ("r", 0)])
def test_a_game_that_is_over_leaves_nothing_to_block(entries, rate):
    network = preprocess(adrl.load(graph_of("st*", entries)))
    assert not network.blockable.any()
    assert math.exp(-network.distance(network.lengths)) == rate


def test_a_long_path_has_one_block_worthy_edge():
    graph = nx.DiGraph(entries=[0], targets=[5000])
    nx.add_path(graph, range(5001), failure_rate=0.001, blockable=True)
    network = preprocess(adrl.load(graph))
    assert network.edge_ids[network.blockable].tolist() == [4999]


def test_the_optimum_is_kept(graphs):
    for graph in graphs:
        network, edges = preprocess(adrl.load(graph)), list(graph.edges(keys=True))
        worthy = [edges[edge_id] for edge_id in network.edge_ids[network.blockable]]
        assert all(graph.edges[edge]["blockable"] for edge in worthy)
        assert brute_force(graph, choices=worthy) == same_rate(brute_force(graph))


def test_every_defence_of_block_worthy_edges_scores_the_same(graphs):
    for graph in graphs:
        network, edges = preprocess(adrl.load(graph)), list(graph.edges(keys=True))
        worthy = np.flatnonzero(network.blockable)
        subsets = range(2 ** len(worthy))  # All of them, but a sample on the densest graphs.
        for subset in random.Random(0).sample(subsets, min(len(subsets), 64)):
            bits = (subset >> np.arange(len(worthy))) & 1
            blocked = worthy[bits == 1]
            before = success_rate(graph, [edges[edge_id] for edge_id in network.edge_ids[blocked]])
            after = math.exp(-network.distance(network.lengths_without(blocked)))
            assert after == same_rate(before)
