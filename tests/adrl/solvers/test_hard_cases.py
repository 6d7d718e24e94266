"""Graphs on which the shortcuts fail, rates near zero, and methods that are stopped early."""

import itertools
import signal

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.generators.hard import layered, vertex_cover
from adrl.reductions.kernel import kernel
from adrl.reductions.preprocess import preprocess
from adrl.solvers import METHODS
from adrl.solvers.search import Search
from tests.helpers.reference import as_graph, brute_force, random_graph, same_rate, success_rate

PROVING = ["exact", "tdcycle", "ip"]


def test_proving_methods_equal_brute_force_where_cut_misses():
    missed = 0
    for seed in range(150):
        instance = layered(4, 3, 3, seed)
        defenses = [adrl.solve(instance, method) for method in PROVING[:2]]
        if adrl.solve(instance, "cut").success_rate > defenses[0].success_rate + 1e-9:
            missed += 1
            optimum = brute_force(as_graph(instance))
            for defense in (*defenses, adrl.solve(instance, "ip")):
                assert (defense.optimal, defense.success_rate) == (True, same_rate(optimum)), seed
    assert missed >= 10


@pytest.mark.parametrize("method", PROVING)
def test_the_gadget_needs_its_size_plus_a_minimum_vertex_cover(method):
    size = 6
    for seed in range(3):
        instance = vertex_cover(size, 0, seed)
        gadgets = zip((instance.tails - 1) // 6, (instance.heads - 1) // 6, strict=True)
        links = [(i, j) for i, j in gadgets if 0 <= i < j < size]
        cover = next(
            count
            for count in range(size + 1)
            for chosen in itertools.combinations(range(size), count)
            if all(i in chosen or j in chosen for i, j in links)
        )
        enough, one_short = (
            adrl.solve(adrl.load(instance, size + cover - less), method) for less in (0, 1)
        )
        assert enough.success_rate <= 0.65**2 < one_short.success_rate


@pytest.mark.parametrize("method", PROVING)
def test_tiny_rates_are_told_apart(method):
    instance = layered(4, 3, 3, seed=1)
    graph = as_graph(instance)
    graph.add_edge(0, "far", failure_rate=1 - 1e-9, blockable=False)
    graph.graph["targets"] = ["far"]
    defense = adrl.solve(adrl.load(graph), method)
    assert defense.optimal
    assert defense.success_rate == pytest.approx(brute_force(graph), rel=1e-9, abs=0)
    assert 0 < defense.success_rate < success_rate(graph) < 1e-9


def test_the_kernel_scores_every_defense_as_the_graph_does():
    shrunk = 0
    for seed in range(300):
        graph = random_graph(seed)
        network = preprocess(adrl.load(graph))
        small, edges = kernel(network), list(graph.edges(keys=True))
        assert (
            small.edge_ids[small.blockable].tolist() == network.edge_ids[network.blockable].tolist()
        )
        shrunk += small.size < network.size
        for chosen in itertools.combinations(np.flatnonzero(small.blockable), 2):
            rate = np.exp(-small.distance(small.lengths_without(list(chosen))))
            assert rate == same_rate(
                success_rate(graph, [edges[small.edge_ids[e]] for e in chosen])
            )
    assert shrunk > 20


def test_the_kernel_of_a_long_path_is_one_edge():
    graph = nx.DiGraph(entries=[0], targets=[50])
    nx.add_path(graph, range(51), failure_rate=0.1, blockable=False)
    assert kernel(preprocess(adrl.load(graph))).lengths == pytest.approx([-50 * np.log(0.9)])


def check_stopped(defense, instance, reason):
    assert (defense.stopped, defense.optimal) == (reason, False)
    assert sum(edge.probability for edge in defense.blocked) <= instance.budget + 1e-9
    if not METHODS[defense.method].mixed:
        best = adrl.solve(instance)
        assert best.optimal
        assert defense.lower_bound <= best.success_rate <= defense.success_rate


@pytest.mark.parametrize("method", METHODS)
def test_no_time_gives_a_valid_answer(method):
    instance = layered(6, 3, 5, seed=0)
    check_stopped(adrl.solve(instance, method, time_limit=0), instance, "time_limit")


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_gives_the_best_defense_so_far(method, monkeypatch):
    offer = Search.offer

    def offer_then_interrupt(*arguments):
        offer(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Search, "offer", offer_then_interrupt)
    instance = layered(6, 3, 5, seed=0)
    defense = adrl.solve(instance, method)
    monkeypatch.undo()
    check_stopped(defense, instance, "interrupt")


@pytest.mark.parametrize("gib", [1e-7, 1e-4])
def test_tdcycle_stops_at_its_memory_limit(gib):
    instance = layered(10, 5, 10, seed=1)
    check_stopped(adrl.solve(instance, "tdcycle", memory_limit=gib), instance, "memory_limit")
