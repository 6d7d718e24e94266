import collections
import dataclasses
import functools
import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.solvers import highs
from adrl.solvers.mixed import piecewise
from tests.adrl.solvers.paper.test_ip import layered_graph
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    brute_force,
    expected_rows,
    needs_shared,
    random_graph,
    same_rate,
    success_rate,
)

METHODS = ["mixed", "iterlp", "mip-f", "mip-lb"]


def grid_search(graph, steps=6):
    """The best defence whose probabilities are multiples of 1/steps, scored over every path."""
    edges = blockable_edges(graph)
    units = steps * min(graph.graph["budget"], len(edges))
    grid = np.indices([steps + 1] * len(edges)).reshape(len(edges), -1).T
    passing = 1 - grid[grid.sum(axis=1) == units] / steps
    best = np.zeros(len(passing))
    for entry in graph.graph["entries"]:
        for path in nx.all_simple_edge_paths(graph, entry, graph.graph["targets"]):
            rate = math.prod(1 - graph.edges[edge]["failure_rate"] for edge in path)
            best = np.maximum(best, rate * passing[:, [edge in path for edge in edges]].prod(1))
    return best.min()


@functools.cache
def small_cases():
    """Small graphs, each with its grid optimum. Those where mixing helps come first."""
    graphs = [layered_graph(seed, 2, 2, 1 + seed % 2, random.Random.random) for seed in range(10)]
    graphs += map(random_graph, range(400))
    helped, others = [], []
    for graph in graphs:
        if 1 <= len(blockable_edges(graph)) <= 6:
            grid = grid_search(graph)
            if grid < brute_force(graph) - 1e-6:
                helped.append((graph, grid))
            else:
                others.append((graph, grid))
    assert len(helped) >= 10
    return helped + others[:20]


def check_feasible(graph, defense):
    blocking = blocked_edges(defense)
    assert set(blocking) <= set(blockable_edges(graph))
    assert all(0 < probability <= 1 for probability in blocking.values())
    assert sum(blocking.values()) <= graph.graph["budget"] + 1e-12
    assert defense.success_rate == same_rate(success_rate(graph, blocking))


def parallel_edges(rates, budget):
    graph = nx.MultiDiGraph(entries=[1], targets=[0], budget=budget)
    for rate in rates:
        graph.add_edge(1, 0, failure_rate=1 - rate, blockable=True)
    return graph


@pytest.mark.parametrize(
    ("method", "slack"), [("mixed", 0.001), ("iterlp", 1), ("mip-f", 0.04), ("mip-lb", 0.04)]
)
def test_defences_are_feasible_and_bounds_hold_against_a_grid(method, slack):
    for graph, grid in small_cases():
        defense = adrl.solve(adrl.load(graph), method)
        check_feasible(graph, defense)
        assert defense.lower_bound <= grid * (1 + 1e-9)
        assert defense.success_rate <= grid + slack
        assert method == "mixed" or all(edge.probability < 0.99 + 1e-12 for edge in defense.blocked)


def test_mixed_closes_its_gap_and_is_never_worse_than_pure():
    graphs = [random_graph(seed) for seed in range(60)]
    graphs += [layered_graph(seed, 3, 2, 2, random.Random.random) for seed in range(2)]
    for graph in graphs:
        instance = adrl.load(graph)
        defense = adrl.solve(instance, "mixed")
        check_feasible(graph, defense)
        assert defense.optimal
        assert defense.success_rate - defense.lower_bound <= 0.001
        assert defense.success_rate <= brute_force(graph) * (1 + 1e-9)
        assert defense.lower_bound <= adrl.solve(instance, "iterlp").success_rate * (1 + 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [0.9, 1e-9])
def test_equal_edges_share_the_budget(method, rate):
    defense = adrl.solve(adrl.load(parallel_edges([rate] * 4, 3)), method)
    assert defense.success_rate == pytest.approx(rate / 4, rel=1e-3, abs=0)
    assert defense.lower_bound <= rate / 4 * (1 + 1e-6)


def test_mip_lb_claims_no_bound_that_rests_on_the_cap():
    graph = parallel_edges([0.9, 0.001], 1)
    defense = adrl.solve(adrl.load(graph), "mip-lb")
    assert defense.success_rate == pytest.approx(0.009, rel=1e-3)
    assert defense.lower_bound == 0


def test_the_mixed_optimum_of_figure_1():
    defense = adrl.solve(adrl.load("figure-1"), "mixed")
    assert round(defense.success_rate, 3) == 0.279
    probabilities = sorted(edge.probability for edge in defense.blocked)
    assert probabilities == pytest.approx([0.634, 0.675, 0.691], abs=0.001)


@pytest.mark.parametrize(
    "row",
    [row for row in expected_rows() if row["mixed_at_most"]],
    ids=lambda row: f"{row['file']}-{row['budget']}",
)
def test_mixed_lies_within_the_reference_brackets(row):
    defense = adrl.solve(adrl.load(row["path"], row["budget"]), "mixed")
    low, high = float(row["mixed_at_least"]), float(row["mixed_at_most"])
    assert defense.optimal
    assert low - 1e-6 <= defense.success_rate <= high + 0.001
    assert defense.lower_bound <= high + 1e-6


@needs_shared
@pytest.mark.parametrize(
    ("method", "figure", "published"),
    [
        ("iterlp", "success_rate", 0.337),
        ("mip-f", "success_rate", 0.335),
        ("mip-lb", "lower_bound", 0.333),
    ],
)
def test_the_papers_means_on_r2000(method, figure, published):
    instances = [adrl.load(row["path"], 5) for row in expected_rows("r2000") if row["budget"] == 5]
    figures = [getattr(adrl.solve(instance, method), figure) for instance in instances]
    assert np.mean(figures) == pytest.approx(published, abs=0.003)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rounds", [1, 3])
def test_an_interrupt_leaves_a_feasible_defence_and_a_true_bound(method, rounds, monkeypatch):
    run, calls = highs._run, []

    def run_then_interrupt(*arguments):
        calls.append(run(*arguments))
        return KeyboardInterrupt() if len(calls) == rounds else None

    monkeypatch.setattr(highs, "_run", run_then_interrupt)
    stops = 0
    for graph, grid in small_cases()[:5]:
        calls.clear()
        defense = adrl.solve(adrl.load(graph), method)
        check_feasible(graph, defense)
        assert defense.lower_bound <= grid * (1 + 1e-9)
        stops += defense.stopped == "interrupt" and not defense.optimal
    assert stops


@pytest.mark.parametrize("method", [*METHODS, "ip"])
def test_a_time_limit_of_zero_blocks_nothing(method):
    defense = adrl.solve(adrl.load("figure-1"), method, time_limit=0)
    assert (defense.stopped, defense.optimal, defense.blocked) == ("time_limit", False, ())


def test_more_regions_give_a_tighter_bound():
    instance = adrl.load("figure-1")
    bounds = [adrl.solve(instance, "mip-lb", regions=count).lower_bound for count in (1, 10, 120)]
    assert bounds[0] < bounds[1] < bounds[2] < 0.278539 < bounds[2] + 1e-4


@pytest.mark.parametrize("method", ["mip-f", "mip-lb"])
def test_too_many_regions_are_refused(method, monkeypatch):
    with pytest.raises(adrl.InputError, match="at most 1000"):
        adrl.solve(adrl.load("figure-1"), method, regions=10**12)
    monkeypatch.setattr(piecewise, "MAX_PIECES", 5)
    with pytest.raises(adrl.InputError, match="fewer regions"):
        adrl.solve(adrl.load("figure-1"), method)


def defense_with(probabilities, budget):
    blocked = tuple(adrl.BlockedEdge(1, 0, None, p, i, i) for i, p in enumerate(probabilities))
    return dataclasses.replace(adrl.solve(adrl.load("figure-1")), blocked=blocked, budget=budget)


@pytest.mark.parametrize(
    "probabilities", [[0.675, 0.634, 0.691], [0.2, 1, 0.9, 0.05, 0.45], [0.1, 0.3, 0.2, 0.4]]
)
def test_samples_keep_the_budget_and_the_marginals_and_help_no_path(probabilities):
    defense = defense_with(probabilities, math.ceil(sum(probabilities) - 1e-9))
    draws = 10_000
    counts = collections.Counter(
        frozenset(edge.index for edge in defense.sample(seed)) for seed in range(draws)
    )
    assert max(map(len, counts)) == defense.budget
    for size in (1, 2, 3):
        for path in itertools.combinations(range(len(probabilities)), size):
            missed = sum(count for drawn, count in counts.items() if drawn.isdisjoint(path)) / draws
            independent = math.prod(1 - probabilities[edge] for edge in path)
            assert missed <= independent + 0.015
            assert size > 1 or missed >= independent - 0.015


def test_rounding_error_never_draws_an_extra_edge(monkeypatch):
    monkeypatch.setattr(random.Random, "random", lambda _: 0.0)
    assert len(defense_with([0.5, 0.5 + 1e-15], 1).sample(0)) == 1


def test_sampling_is_seeded_and_leaves_a_pure_defence_whole():
    mixed, pure = (adrl.solve(adrl.load("figure-1"), method) for method in ("mixed", "exact"))
    assert all(mixed.sample(seed) == mixed.sample(np.int64(seed)) for seed in range(20))
    assert pure.sample(0) == pure.sample() == pure.blocked
    with pytest.raises(adrl.InputError, match="seed"):
        mixed.sample(-1)
