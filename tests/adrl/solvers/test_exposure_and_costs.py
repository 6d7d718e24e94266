import functools
import itertools
import json
import random

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.formats.nodelink import node_link_text
from adrl.reductions.preprocess import preprocess_with_costs
from adrl.solvers.cut import cut
from adrl.solvers.exact.closing import prove
from adrl.solvers.exact.routes import listing
from adrl.solvers.exact.routes.hitting_sets import hitting_sets
from adrl.solvers.exact.routes.race import race
from adrl.solvers.exposure import methods
from adrl.solvers.packing import pack
from adrl.solvers.search import Search, run_to_end
from adrl_agents import defend
from tests.adrl.solvers.exact.test_routes import dense_graph
from tests.helpers.reference import (
    SHARED,
    blockable_edges,
    blocked_edges,
    needs_shared,
    random_graph,
    same_rate,
    success_rate,
)


def exposure(graph, blocked=()):
    rates = []
    for entry in graph.graph["entries"]:
        alone = graph.copy(as_view=True)
        alone.graph = graph.graph | {"entries": [entry]}
        rates.append(success_rate(alone, blocked))
    return sum(rates) / len(rates)


def cost(graph, edges):
    return sum(graph.edges[edge].get("block_cost", 1) for edge in edges)


def affordable(graph):
    """Every defence within the budget to which no edge can be added."""
    edges, budget = blockable_edges(graph), graph.graph["budget"]
    for size in range(budget + 1):
        for subset in itertools.combinations(edges, size):
            left = budget - cost(graph, subset)
            if left >= 0 and all(cost(graph, [e]) > left for e in edges if e not in subset):
                yield subset


MEASURES = {"worst": success_rate, "exposure": exposure}


@functools.cache
def solved_by_brute_force(objective, with_costs):
    cases = []
    for seed in range(130):
        graph, rng = random_graph(seed), random.Random(seed)
        if with_costs:
            graph.graph["budget"] += 1
            for edge in graph.edges:
                graph.edges[edge]["block_cost"] = rng.choice([1, 2, 2, 3])
        cases.append((graph, min(MEASURES[objective](graph, each) for each in affordable(graph))))
    return cases


@pytest.mark.parametrize(
    ("objective", "with_costs"), [("worst", True), ("exposure", False), ("exposure", True)]
)
def test_exact_equals_brute_force_and_wastes_no_edge(objective, with_costs):
    measure, helped = MEASURES[objective], 0
    for graph, optimum in solved_by_brute_force(objective, with_costs):
        defense = adrl.solve(adrl.load(graph), objective=objective)
        blocked = set(blocked_edges(defense))
        assert defense.optimal
        assert measure(graph, blocked) == same_rate(optimum)
        assert defense.lower_bound == same_rate(optimum)
        assert defense.exposure == same_rate(exposure(graph, blocked))
        assert defense.success_rate == same_rate(success_rate(graph, blocked))
        assert cost(graph, blocked) <= graph.graph["budget"]
        assert all(measure(graph, blocked - {edge}) > optimum * (1 + 1e-10) for edge in blocked)
        helped += bool(blocked)
    assert helped > 30


@functools.cache
def dense_with_costs():
    """Graphs that need a proof. In half of them, large costs differ only in their last digit."""
    cases = []
    for seed in range(40):
        graph, rng = dense_graph(seed), random.Random(seed)
        unit, spread = (333_330, 3) if seed % 2 else (1, 0)
        for edge in graph.edges:
            graph.edges[edge]["block_cost"] = unit * rng.randint(1, 3) + rng.randint(0, spread)
        graph.graph["budget"] = 5 * unit + spread
        edges = blockable_edges(graph)
        subsets = (each for size in range(6) for each in itertools.combinations(edges, size))
        within = (each for each in subsets if cost(graph, each) <= graph.graph["budget"])
        cases.append((graph, min(success_rate(graph, each) for each in within)))
    return cases


@pytest.mark.parametrize(("route", "listed"), [(hitting_sets, True), (race, True), (race, False)])
def test_each_route_that_takes_costs_equals_brute_force_alone(route, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr(listing, "_STEPS_PER_EDGE", 0)
    for graph, optimum in solved_by_brute_force("worst", True) + dense_with_costs():
        instance = adrl.load(graph)
        search = Search(preprocess_with_costs(instance), instance.budget)
        run_to_end(prove(search, route), search)
        assert instance.costs[search.blocked].sum() <= instance.budget
        assert search.bounds == (same_rate(optimum), same_rate(optimum))


def test_cuts_and_disjoint_attacks_keep_to_costs():
    for graph, optimum in dense_with_costs():
        instance = adrl.load(graph)
        search = Search(preprocess_with_costs(instance), instance.budget)
        cut(search)
        pack(search, search.network)
        assert instance.costs[search.blocked].sum() <= instance.budget
        assert search.bounds[1] <= optimum * (1 + 1e-9)
        assert adrl.solve(instance).success_rate == same_rate(optimum)


def test_the_curve_with_costs_equals_brute_force_at_each_budget():
    for graph, _ in solved_by_brute_force("worst", True)[:60] + dense_with_costs()[:8:2]:
        curve, graph = adrl.budget_curve(adrl.load(graph), max_budget=4), graph.copy()
        for budget in range(5):
            graph.graph["budget"], point = budget, curve[min(budget, len(curve) - 1)]
            optimum = min(success_rate(graph, each) for each in affordable(graph))
            assert point.optimal
            assert point.success_rate == same_rate(optimum)
            assert cost(graph, blocked_edges(point)) <= budget


def test_a_curve_with_huge_costs_is_refused():
    with pytest.raises(adrl.InputError, match="past a budget of 100,000"):
        adrl.budget_curve(adrl.load(path({"block_cost": 100_001})))


@pytest.mark.parametrize("objective", MEASURES)
def test_the_plain_data_has_the_objective_and_the_exposure(objective):
    graph = path({"blockable": False}, {"blockable": False})
    graph.graph["entries"] = [0, 1]
    data = adrl.solve(adrl.load(graph), objective=objective).to_dict()
    assert (data["objective"], data["exposure"]) == (objective, same_rate(0.855))


@pytest.mark.parametrize("arguments", [{"method": "greedy"}, {"time_limit": 0}])
def test_an_unproven_answer_is_feasible_and_its_bound_is_valid(arguments):
    optimal = 0
    for graph, optimum in solved_by_brute_force("exposure", True):
        defense = adrl.solve(adrl.load(graph), objective="exposure", **arguments)
        assert cost(graph, blocked_edges(defense)) <= graph.graph["budget"]
        assert defense.lower_bound <= optimum * (1 + 1e-9)
        assert not defense.optimal or defense.exposure == same_rate(optimum)
        optimal += defense.exposure == same_rate(optimum)
    assert optimal > (115 if "method" in arguments else 0)


def path(*edges, budget=1):
    graph = nx.MultiDiGraph(entries=[0], targets=[len(edges)], budget=budget)
    for tail, attributes in enumerate(edges):
        graph.add_edge(tail, tail + 1, **{"failure_rate": 0.1, "blockable": True} | attributes)
    return graph


def test_tiny_rates_are_told_apart():
    graph = nx.MultiDiGraph(entries=[1, 2], targets=[0], budget=1)
    for entry, length in ((1, 9), (2, 8)):
        vertices = [entry, *((entry, step) for step in range(length)), 0]
        nx.add_path(graph, vertices, failure_rate=0.99, blockable=True)
    assert adrl.solve(adrl.load(graph), objective="exposure").exposure == same_rate(0.01**10 / 2)


def test_of_equally_good_defenses_the_least_harsh_is_taken():
    instance = adrl.load(path({}, {}, {}))
    for gentlest in range(3):
        defense = methods.least_exposure(instance, harshness=2.0 - np.eye(3)[gentlest])
        assert [edge.index for edge in defense.blocked] == [gentlest]


def test_costs_survive_a_file_and_shape_the_curve(tmp_path):
    instance = adrl.load(path({"block_cost": 2}, {"block_cost": 3.0}))
    (tmp_path / "costly.json").write_text(node_link_text(instance))
    assert json.loads(node_link_text(instance))["graph"]["format_version"] == 2
    curve = adrl.budget_curve(adrl.load(tmp_path / "costly.json"))
    assert [point.success_rate for point in curve] == pytest.approx([0.81, 0.81, 0])
    assert len(adrl.budget_curve(adrl.load(path({"block_cost": 5000})))) == 5001


@pytest.mark.parametrize("bad", [0, -1, 1.5, True, "2", float("nan"), float("inf"), 10**7])
def test_a_bad_cost_names_its_edge(bad):
    with pytest.raises(adrl.InputError, match=r"edge 2 \(1 -> 2\): block_cost must be a whole"):
        adrl.load(path({}, {"block_cost": bad}))


@pytest.mark.parametrize(
    "use",
    [
        *(functools.partial(adrl.solve, method=name) for name in ("ip", "tdcycle", "cut", "mixed")),
        lambda instance: gym.make("ADBlock-v0", graph=instance),
        lambda instance: gym.make("ADThreshold-v0", graphs=[instance]),
        defend,
    ],
)
def test_what_cannot_honour_costs_refuses_them(use):
    with pytest.raises(adrl.InputError, match="block_cost"):
        use(adrl.load(path({"block_cost": 2}, {})))
    use(adrl.load(path({"block_cost": 1}, {"block_cost": 2, "blockable": False})))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "exposur"}, "did you mean"),
        ({"objective": "exposure", "method": "cut"}, "exact or greedy"),
    ],
)
def test_a_wrong_objective_is_refused(arguments, message):
    with pytest.raises(adrl.InputError, match=message):
        adrl.solve(adrl.load("figure-1"), **arguments)


@needs_shared
@pytest.mark.parametrize("row", range(1, 5))
def test_the_reference_exposures_are_proven(row):
    folder = SHARED / "instances/exposure"
    name, budget, _, least = (folder / "expected.tsv").read_text().splitlines()[row].split("\t")
    defense = adrl.solve(adrl.load(folder / name, int(budget)), objective="exposure")
    assert defense.optimal
    assert defense.exposure == pytest.approx(float(least), abs=1e-6)
