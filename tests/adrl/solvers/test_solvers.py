import functools

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.generators.hard import grid
from adrl.reductions.preprocess import preprocess
from adrl.solvers.search import Search
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    brute_force,
    expected_rows,
    random_graph,
    same_rate,
    success_rate,
)

PROVING = ["exact", "tdcycle", "ip"]


@functools.cache
def solved_by_brute_force():
    graphs = map(random_graph, range(400))
    return [(graph, brute_force(graph)) for graph in graphs]


@pytest.mark.parametrize("method", PROVING)
def test_proving_methods_equal_brute_force_and_waste_no_edge(method):
    helped = 0
    for graph, optimum in solved_by_brute_force():
        defense = adrl.solve(adrl.load(graph), method)
        blocked = set(blocked_edges(defense))
        assert defense.optimal
        assert defense.success_rate == defense.lower_bound == same_rate(optimum)
        assert success_rate(graph, blocked) == same_rate(optimum)
        assert len(blocked) <= graph.graph["budget"]
        assert blocked <= set(blockable_edges(graph))
        for edge in blocked:
            assert success_rate(graph, blocked - {edge}) > optimum * (1 + 1e-10)
        helped += bool(blocked)
    assert helped > 100


@pytest.mark.parametrize("method", PROVING)
@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: f"{row['file']}-{row['budget']}")
def test_proving_methods_match_the_reference_results(method, row):
    defense = adrl.solve(adrl.load(row["path"], row["budget"]), method, time_limit=60)
    assert defense.optimal
    assert defense.success_rate == pytest.approx(float(row["pure_optimum"]), abs=1e-9)


@pytest.mark.parametrize("method", ["greedy", "cut"])
def test_heuristics_are_feasible_and_claim_only_what_is_true(method):
    for graph, optimum in solved_by_brute_force():
        defense = adrl.solve(adrl.load(graph), method)
        assert len(defense.blocked) <= graph.graph["budget"]
        assert set(blocked_edges(defense)) <= set(blockable_edges(graph))
        assert defense.success_rate == same_rate(success_rate(graph, blocked_edges(defense)))
        assert defense.lower_bound <= optimum * (1 + 1e-9)
        assert not defense.optimal or defense.success_rate == same_rate(optimum)


def test_one_round_of_greedy_is_the_best_single_edge():
    for seed in range(200):
        graph = random_graph(seed)
        defense = adrl.solve(adrl.load(graph, budget=1), "greedy")
        assert defense.success_rate == same_rate(brute_force(graph, 1))


def test_figure_1_as_the_appendix_solves_it():
    result = adrl.solve(adrl.load("figure-1")).to_dict()
    assert result["success_rate"] == pytest.approx(0.76)
    assert result["attack_path"] == [4, 1, 0]
    assert [edge["source"] for edge in result["blocked"]] in ([2, 5], [5, 2])
    assert set(result["blocked"][0]) == {"source", "target", "kind", "probability"}


@pytest.mark.parametrize("method", PROVING)
def test_a_path_of_5000_edges_is_solved(method):
    graph = nx.DiGraph(entries=[0], targets=[5000], budget=1)
    nx.add_path(graph, range(5001), failure_rate=0.001, blockable=True)
    assert adrl.solve(adrl.load(graph), method).success_rate == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "tdcylce"}, "did you mean 'tdcycle'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": "soon"}, "time limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(adrl.InputError, match=message):
        adrl.solve(adrl.load("figure-1"), **arguments)


def test_needless_edges_go_as_if_one_by_one_and_only_while_time_is_left():
    for seed in range(10):
        network = preprocess(grid(6, 100, seed))
        edges = np.flatnonzero(network.blockable).tolist()
        searches = Search(network, len(edges)), Search(network, len(edges), deadline=-np.inf)
        for search in searches:
            length = search.offer(network.edge_ids[edges])
            search.drop_needless_edges()
        needed = edges
        for edge in edges:
            fewer = [other for other in needed if other != edge]
            if network.distance(network.lengths_without(np.array(fewer, int))) >= length - 1e-9:
                needed = fewer
        assert np.flatnonzero(searches[0].blocking).tolist() == needed
        assert len(searches[1].blocked) == len(edges) - 1 > len(needed)
