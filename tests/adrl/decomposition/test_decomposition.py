import os
import random
import subprocess
import sys

import networkx as nx
import pytest

from adrl.decomposition.elimination import decompose
from adrl.decomposition.nice import nice_nodes
from adrl.errors import TooLargeError


def decomposed(graph, root=0, max_width=100):
    return decompose(len(graph), graph.edges, root, max_width)


def random_cases():
    for seed in range(300):
        rng = random.Random(seed)
        size = rng.randint(1, 25)
        graph = nx.gnm_random_graph(size, rng.randint(0, 3 * size), seed=seed)
        root = rng.randrange(size)
        yield graph, root, decomposed(graph, root)


def check_definition(graph, tree, bags):
    assert nx.is_tree(tree)
    assert set().union(*bags.values()) == set(graph)
    for edge in graph.edges:
        assert any(set(edge) <= set(bag) for bag in bags.values())
    for vertex in graph:
        assert nx.is_connected(tree.subgraph(node for node in bags if vertex in bags[node]))


def test_decompositions_meet_the_definition():
    for graph, root, decomposition in random_cases():
        tree = nx.empty_graph(len(graph))
        tree.add_edges_from((v, decomposition.parent(v)) for v in graph if v != root)
        check_definition(graph, tree, dict(enumerate(decomposition.bags)))
        assert decomposition.bags[root] == (root,)


def test_nice_forms_meet_the_definition():
    for graph, root, decomposition in random_cases():
        tree, bags, stack, forgotten = nx.Graph(), {}, [], []
        for node, (kind, vertex) in enumerate(nice_nodes(decomposition)):
            children = [stack.pop() for _ in range({"leaf": 0, "join": 2}.get(kind, 1))]
            below = bags[children[0]] if children else frozenset()
            if kind == "join":
                assert below == bags[children[1]]
                bags[node] = below
            else:
                assert (vertex in below) == (kind == "forget")
                bags[node] = below ^ {vertex}
            if kind == "forget":
                forgotten.append((vertex, below))
            tree.add_node(node)
            tree.add_edges_from((node, child) for child in children)
            stack.append(node)
        assert [bags[node] for node in stack] == [{root}]
        check_definition(graph, tree, bags)
        assert max(map(len, bags.values())) == decomposition.width + 1
        for ends in graph.edges:  # The paper's lemma: one forget node for each edge.
            owners = [vertex for vertex, bag in forgotten if vertex in ends and set(ends) <= bag]
            assert owners == [decomposition.owner(*ends)]


def plain_width(graph, cost):
    """The width from always eliminating the vertex whose neighbourhood has the lowest `cost`."""
    graph, width = graph.copy(), 0
    while graph:
        vertex = min(graph, key=lambda v: (cost(graph.subgraph(graph[v])), v))
        width = max(width, graph.degree(vertex))
        graph.add_edges_from(nx.complete_graph(graph[vertex]).edges)
        graph.remove_node(vertex)
    return width


def test_the_narrower_heuristic_is_kept():
    fill_won = 0
    for seed in range(25):
        graph = nx.gnm_random_graph(24, 70, seed=seed)
        by_degree = plain_width(graph, len)
        by_fill = plain_width(graph, lambda around: nx.complement(around).size())
        assert decomposed(graph, root=seed % 24).width <= min(by_degree, by_fill)
        fill_won += by_fill < by_degree
    assert fill_won


def test_a_deep_graph_needs_no_recursion():
    decomposition = decomposed(nx.path_graph(20_000))
    assert decomposition.width == 1
    assert sum(node.kind == "forget" for node in nice_nodes(decomposition)) == 19_999


def test_too_wide_a_graph_is_refused():
    assert decomposed(nx.complete_graph(6), max_width=5).width == 5
    with pytest.raises(TooLargeError, match="wider than 4"):
        decomposed(nx.complete_graph(6), max_width=4)


def test_every_process_gets_the_same_decomposition():
    program = (
        "import adrl; from adrl.reductions.preprocess import preprocess\n"
        "from adrl.decomposition.elimination import decompose\n"
        "n = preprocess(adrl.load('r2000'))\n"
        "print(decompose(n.size, zip(n.tails.tolist(), n.heads.tolist()), 0, 99))"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1
