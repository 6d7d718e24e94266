import functools
import math
import os
import random
import signal
import subprocess
import sys
import threading

import networkx as nx
import pytest

import adrl
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.reductions.preprocess import preprocess
from adrl.solvers import progress
from adrl.solvers.exact import closing
from adrl.solvers.exact.closing import prove
from adrl.solvers.exact.routes import branching, hitting_sets, listing
from adrl.solvers.exact.routes.decomposing import tables
from adrl.solvers.exact.routes.local_search import local_search
from adrl.solvers.exact.routes.race import race
from adrl.solvers.exact.routes.tree import Walk
from adrl.solvers.methods import finish
from adrl.solvers.search import Search, StopSearchError, run_to_end
from tests.helpers.reference import SHARED, brute_force, needs_shared, random_graph, same_rate

ROUTES = [branching.branching, hitting_sets.hitting_sets, tables, race]


def dense_graph(seed):
    """Three layers with ties, zero failure rates, two-way edges and parallel edges."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph(entries=[5, 6], targets=[0], budget=rng.choice([2, 3]))
    pairs = [(5, 3), (5, 4), (6, 3), (6, 4), (3, 1), (3, 2), (4, 1), (4, 2), (1, 0), (2, 0)]
    pairs += [*rng.sample(pairs, 3), (3, 4), (4, 3), (1, 2), (2, 1), (2, 0), (5, 1)]
    for ends in pairs:
        rate = rng.choice([0, 0, 0.1, 0.1, 0.3, 0.5])
        graph.add_edge(*ends, failure_rate=rate, blockable=rng.random() < 0.7)
    return graph


@functools.cache
def solved_by_brute_force():
    graphs = [*map(random_graph, range(150)), *map(dense_graph, range(80))]
    return [(adrl.load(graph), brute_force(graph)) for graph in graphs]


@functools.cache
def solved_by_the_integer_program():
    instances = [
        each
        for seed in range(3)
        for each in (
            grid(6, 5, seed),
            vertex_cover(8, 12, seed),
            layered(6, 3, 8, seed, blocks=2),
            tangle(40, 5, seed),
        )
    ]
    return [(instance, adrl.solve(instance, "ip").success_rate) for instance in instances]


def search_on(instance, **limits):
    return Search(preprocess(instance), instance.budget, **limits)


def check_alone(route, cases):
    """From no defence and no bound, the route alone reaches each optimum and proves it."""
    calls = []

    def counted(part):
        calls.append(part)
        return route(part)

    for instance, optimum in cases:
        search = search_on(instance)
        run_to_end(prove(search, counted), search)
        defense = finish(instance, search, "exact")
        assert len(defense.blocked) <= instance.budget
        assert defense.success_rate == defense.lower_bound == same_rate(optimum)
    assert len(calls) > len(cases) / 2


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_alone_equals_brute_force(route):
    check_alone(route, solved_by_brute_force())


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_alone_equals_the_integer_program_on_larger_graphs(route):
    check_alone(route, solved_by_the_integer_program())


def test_hitting_sets_need_no_full_list_and_survive_the_node_limit(monkeypatch):
    monkeypatch.setattr(listing, "_STEPS_PER_EDGE", 0)
    monkeypatch.setattr(hitting_sets, "_FIRST_NODE_LIMIT", 1)
    cases = solved_by_brute_force()[150:] + solved_by_the_integer_program()[:4]
    check_alone(hitting_sets.hitting_sets, cases)


def test_sharing_the_tree_at_every_node_loses_no_branch(monkeypatch):
    monkeypatch.setattr(branching, "_TURN", 0.02)
    take_from, shared = Walk.take_from, []

    def counted(self, other):
        take_from(self, other)
        shared.append(not self.finished)

    monkeypatch.setattr(Walk, "take_from", counted)
    check_alone(branching.branching, solved_by_the_integer_program())
    assert sum(shared) > 50


def test_the_local_search_alone_finds_small_optima():
    for instance, optimum in solved_by_the_integer_program():
        search = search_on(instance)
        for _ in zip(range(30), local_search(search), strict=False):
            assert len(search.blocked) <= instance.budget
        assert math.exp(-search.length) == same_rate(optimum)


def test_the_bound_is_valid_whenever_exact_stops(monkeypatch):
    monkeypatch.setattr(closing, "_LONG", 0)  # Start the easier proofs at once.
    monkeypatch.setattr(closing, "_SIDE_SHARE", 10)
    monkeypatch.setattr(branching, "_TURN", 20)
    early_bounds = 0
    for instance, optimum in solved_by_the_integer_program():
        search, seen = search_on(instance), set()
        search.watcher = lambda *figures, seen=seen: seen.add(figures)
        assert finish(instance, search, "exact").success_rate == same_rate(optimum)
        for best, bound in seen:
            assert bound * (1 - 1e-8) <= optimum <= best * (1 + 1e-8)
        early_bounds += len({bound for _, bound in seen}) > 2
    assert early_bounds > 3


def test_without_memory_for_trees_or_tables_exact_still_proves():
    for instance, optimum in solved_by_the_integer_program()[:4]:
        defense = adrl.solve(instance, memory_limit=0)
        assert defense.optimal
        assert defense.success_rate == same_rate(optimum)
    search = search_on(instance, memory_limit=0)
    with pytest.raises(StopSearchError, match="memory_limit"):
        run_to_end(prove(search, branching.branching), search)


def test_the_defense_does_not_depend_on_the_number_of_cores():
    script = (
        "import adrl, adrl.generators.hard as hard;"
        "print([edge.index for edge in adrl.solve(hard.grid(14, 8, 4)).blocked])"
    )
    here = [edge.index for edge in adrl.solve(grid(14, 8, 4)).blocked]
    environment = os.environ | {"NUMBA_NUM_THREADS": "1"}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        == f"{here}\n"
    )


def test_a_limit_or_ctrl_c_gives_a_good_defense_and_shows_both_bounds(monkeypatch, capsys):
    adrl.solve(grid(8, 6, 4))  # Compile first.
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.1)
    instance = grid(25, 22, 0)
    limited = adrl.solve(instance, time_limit=2, progress=True)
    assert limited.stopped == "time_limit"
    assert 0 < limited.lower_bound < limited.success_rate < adrl.solve(instance, "cut").success_rate
    assert "lower bound 0." in capsys.readouterr().err
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    assert adrl.solve(instance, time_limit=60).stopped == "interrupt"


@needs_shared
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("grid-10", 0.799009),
        ("cover-56", 0.39878),
        ("cover-200", 0.526829),
        ("ladder-deep", 0.10369),
    ],
)
def test_the_hard_references_are_proven(name, optimum):
    defense = adrl.solve(adrl.load(SHARED / f"instances/hard/{name}.json.gz"))
    assert defense.optimal
    assert defense.success_rate == pytest.approx(optimum, abs=1e-5)
