import itertools

import networkx as nx
import pytest

from adrl.generators.hard import grid, tangle
from adrl_envs.suites.problems import fingerprint
from tests.helpers.reference import as_graph, success_rate


@pytest.mark.parametrize("size", [3, 4, 7])
def test_a_grid_joins_each_vertex_to_its_neighbours(size):
    graph = as_graph(grid(size, budget=2, seed=size))
    cells = dict(enumerate(itertools.product(range(size), repeat=2), start=1))
    expected = []
    for tail, head in itertools.permutations(cells, 2):
        (row, column), (next_row, next_column) = cells[tail], cells[head]
        forwards = next_column == column + 1
        sideways = next_column == column and 0 < column < size - 1
        if abs(next_row - row) <= 1 and (forwards or sideways):
            expected.append((tail, head))
    exits = [(vertex, 0) for vertex, (_, column) in cells.items() if column == size - 1]
    assert sorted(graph.edges()) == sorted(expected + exits)
    entries = [vertex for vertex, (_, column) in cells.items() if column == 0]
    assert graph.graph == {"entries": entries, "targets": [0], "budget": 2}
    for _, head, edge in graph.edges(data=True):
        assert edge["blockable"] == (head != 0)
        assert 0.005 <= edge["failure_rate"] <= 0.1 if head else edge["failure_rate"] == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_tangle_has_short_edges_cycles_and_a_way_to_the_target(seed):
    graph = as_graph(tangle(40, budget=3, seed=seed))
    assert graph.graph == {"entries": list(range(32, 41)), "targets": [0], "budget": 3}
    assert len(set(graph.edges())) == len(graph.edges)
    for tail in range(1, 41):
        nearer = [head for head in graph[tail] if tail - 8 <= head < tail]
        away = [head for head in graph[tail] if tail < head <= tail + 4]
        assert 1 <= len(nearer) <= 3
        assert len(away) == graph.out_degree(tail) - len(nearer) <= 1
    assert all(0 <= rate <= 0.6 for *_, rate in graph.edges(data="failure_rate"))
    assert {flag for *_, flag in graph.edges(data="blockable")} == {True, False}
    assert not nx.is_directed_acyclic_graph(graph)
    assert success_rate(graph) > 0


@pytest.mark.parametrize(
    ("make", "size", "budget", "expected"),
    [(grid, 5, 3, "dfbbe97389bf7348"), (tangle, 30, 5, "c233a2b6e01d9abc")],
)
def test_a_seed_always_gives_the_same_graph(make, size, budget, expected):
    assert fingerprint(make(size, budget, seed=1)) == expected
    assert fingerprint(make(size, budget, seed=2)) != expected
