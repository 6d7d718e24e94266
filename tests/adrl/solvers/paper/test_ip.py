import _thread
import math
import random
import threading

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.reductions.preprocess import preprocess
from adrl.solvers import highs
from adrl.solvers.search import Search, StopSearchError
from tests.helpers.reference import brute_force, random_graph, same_rate


def layered_graph(seed, width, depth, budget, length):
    """Layers with two edges out of each vertex. `length` draws an edge's length."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph(budget=budget)
    graph.add_nodes_from(range(width * (depth + 1)))
    graph.graph.update(entries=list(graph)[:width], targets=list(graph)[-width:])
    for tail in range(width * depth):
        for step in rng.sample(range(width), 2):
            head = (tail // width + 1) * width + step
            rate = -math.expm1(-length(rng))
            graph.add_edge(tail, head, failure_rate=rate, blockable=rng.random() < 0.8)
    return graph


@pytest.mark.parametrize(
    "length",
    [
        pytest.param(lambda rng: rng.uniform(4, 12), id="tiny rates"),
        pytest.param(lambda rng: 0.3 + 1e-8 * rng.randrange(5), id="near ties"),
        pytest.param(lambda rng: rng.choice([0, 9]) + 1e-7 * rng.randrange(5), id="both"),
    ],
)
def test_ip_is_exact_for_tiny_rates_and_near_ties(length):
    for seed in range(15):
        graph = layered_graph(seed, 3, 3, 2, length)
        defense = adrl.solve(adrl.load(graph), "ip")
        assert defense.optimal
        assert defense.success_rate == same_rate(brute_force(graph))


@pytest.mark.parametrize("rounds", [1, 2])
def test_an_interrupt_leaves_a_true_bound(rounds, monkeypatch):
    run, calls = highs._run, []

    def run_then_interrupt(*arguments):
        calls.append(run(*arguments))
        return KeyboardInterrupt() if len(calls) == rounds else None

    monkeypatch.setattr(highs, "_run", run_then_interrupt)
    stops = 0
    for graph in map(random_graph, range(100)):
        calls.clear()
        defense = adrl.solve(adrl.load(graph), "ip")
        if defense.stopped:
            stops += 1
            optimum = brute_force(graph)
            assert not defense.optimal
            assert defense.lower_bound * (1 - 1e-9) <= optimum <= defense.success_rate * (1 + 1e-9)
    assert stops >= 5


def market_split():
    """A program that is far too hard to finish. Slack variables make every choice feasible."""
    weights = np.random.default_rng(0).integers(100, size=(7, 60)).astype(float)
    halves, integral = weights.sum(axis=1) // 2, np.arange(74) < 60
    matrix = np.hstack([weights, np.eye(7), -np.eye(7)])
    upper = np.where(integral, 1, np.inf)
    return highs.Program(1.0 * ~integral, np.zeros(74), upper, integral, matrix, halves, halves)


def search_for(seconds):
    deadline = adrl.solvers.deadline_after(seconds)
    return Search(preprocess(adrl.load("figure-1")), 1, deadline)


def test_highs_stops_at_the_time_limit():
    with pytest.raises(StopSearchError, match="time_limit"):
        highs.minimize(market_split(), search_for(0.2)).raise_if_stopped()


def test_highs_stops_at_ctrl_c():
    search = search_for(30)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        highs.minimize(market_split(), search).raise_if_stopped()


def test_highs_is_left_behind_when_it_will_not_stop(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(highs.highspy.Highs, "run", lambda _: released.wait(30))
    with pytest.raises(StopSearchError, match="time_limit"):
        highs.minimize(market_split(), search_for(0.1))
    released.set()


def test_highs_reports_an_infeasible_program():
    program = market_split()
    solution = highs.minimize(program._replace(upper=program.lower), search_for(30))
    assert (solution.values, solution.bound, solution.stop) == (None, np.inf, None)
