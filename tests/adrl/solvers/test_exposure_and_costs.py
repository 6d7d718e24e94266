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
from adrl.solvers.exposure import methods, program
from adrl_agents import defend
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
    ("objective", "with_costs", "sampled"),
    [
        ("worst", True, False),
        ("exposure", False, False),
        ("exposure", True, False),
        ("exposure", False, True),
        ("exposure", True, True),
    ],
)
def test_exact_equals_brute_force_and_wastes_no_edge(objective, with_costs, sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(program, "FEW_EDGES", 0)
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
