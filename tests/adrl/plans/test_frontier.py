"""The least exposure at every budget, and an order of steps that gets the gain early."""

import itertools
import math
import random
import signal
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.directory.build.scenario import Scenario
from adrl.game.defense import score
from adrl.plans import frontier, making
from adrl.plans.distances import Shortcuts
from tests.helpers.directory_samples import Domain
from tests.helpers.reference import SHARED, needs_shared, random_graph, same_rate

MOST_CHOICES = 11  # Brute force tries every set of them.


def small_instance(seed):
    """Half have costs, and some of those are in the thousands."""
    graph, rng = random_graph(seed), random.Random(seed)
    blockable = [data for *_, data in graph.edges(data=True) if data["blockable"]]
    unit = 1000 if seed % 8 == 1 else 1
    for number, data in enumerate(blockable):
        data["blockable"] = number < MOST_CHOICES
        data["block_cost"] = rng.randint(unit, 3 * unit) if seed % 2 else 1
    return adrl.load(graph, graph.graph["budget"] * unit)


def every_defence(instance):
    """The cost of each, its exposure, and how many entries it leaves with a path."""
    choices = np.flatnonzero(instance.blockable)
    blocks = np.zeros((2 ** len(choices), len(instance.tails)), bool)
    blocks[:, choices] = np.arange(len(blocks))[:, None] >> np.arange(len(choices)) & 1
    rates = np.zeros((len(blocks), len(instance.vertices)))
    rates[:, instance.target_indices] = 1
    edges = list(zip(instance.tails, instance.heads, instance.failure_rates, strict=True))
    for _, (edge, (tail, head, failure)) in itertools.product(instance.vertices, enumerate(edges)):
        onwards = rates[:, head] * (1 - failure) * ~blocks[:, edge]
        rates[:, tail] = np.maximum(rates[:, tail], onwards)
    rates = rates[:, instance.entry_indices]
    return blocks @ instance.costs, rates.mean(axis=1), (rates > 0).sum(axis=1)


def point_at(plan, budget):
    return [point for point in plan.frontier if point.budget <= budget][-1]


def check_claims(plan):
    """Check all that a frontier says against brute force, however far it was worked out."""
    costs, exposures, reaching = every_defence(plan.scenario.instance)
    for budget in {*costs.tolist(), *(point.budget for point in plan.frontier)}:
        if budget <= plan.frontier[-1].budget:
            point, within = point_at(plan, budget), costs <= budget
            is_same = np.isclose(exposures, point.exposure, rtol=1e-8, atol=0)
            assert (within & is_same & (reaching == point.entries_reaching)).any()
            assert not point.optimal or point.exposure == same_rate(exposures[within].min())
    for before, after in itertools.pairwise(plan.frontier):
        assert before.budget < after.budget
        assert before.exposure >= after.exposure
    assert plan.frontier[0].budget == 0
    assert point_at(plan, plan.defense.budget).exposure == plan.defense.exposure
    assert all(point_at(plan, s.spent).exposure <= s.exposure * (1 + 1e-8) for s in plan.steps)
    if plan.closing is not None:
        least = costs[exposures <= exposures.min() * (1 + 1e-9)].min()
        assert plan.frontier[-1].budget == plan.closing.budget >= least
        assert plan.frontier[-1].exposure == same_rate(exposures.min())
        assert not plan.closing.optimal or plan.closing.budget == least


def test_every_point_equals_brute_force():
    left_open = 0
    for seed in range(80):
        plan = making.find_plan(Scenario(instance=small_instance(seed)), math.inf)
        check_claims(plan)
        assert all(point.optimal for point in plan.frontier)
        assert plan.closing.optimal
        assert plan.frontier_stopped is None
        first = [point.budget for point in plan.frontier if point.budget <= frontier.EVERY_BUDGET]
        assert first == list(range(min(plan.closing.budget, frontier.EVERY_BUDGET) + 1))
        left_open += plan.lowest_exposure > 0 < plan.closing.budget
    assert left_open > 10


@pytest.mark.parametrize("limit", ["effort", "time_limit"])
def test_wherever_it_is_stopped_it_claims_no_more_than_it_knows(limit):
    """The plan's own search was stopped too, before it had blocked anything."""
    unproven = improved = 0
    for seed in range(60):
        instance, looks = small_instance(seed), iter([math.inf] * (seed % 30))
        stopped = score(instance, "exact", [], stopped="time_limit", objective="exposure")
        if limit == "effort":
            found = frontier.find_frontier(instance, stopped, lambda: math.inf, 500 * seed)
        else:
            found = frontier.find_frontier(instance, stopped, lambda x=looks: next(x, 0), math.inf)
        defense = frontier.improved_by(found, instance, stopped)
        plan = frontier.with_frontier(making.make_plan(Scenario(instance=instance), defense), found)
        check_claims(plan)
        assert defense.optimal == point_at(plan, instance.budget).optimal
        is_whole = plan.closing and plan.closing.optimal and all(p.optimal for p in plan.frontier)
        assert plan.frontier_stopped == (None if is_whole else limit)
        unproven, improved = unproven + (not is_whole), improved + bool(defense.blocked)
    assert min(unproven, improved) > 10


def test_a_kept_right_is_never_counted_on():
    domain = Domain().users("ANN", "BOB").edges("ANN GenericAll DA, BOB Owns DA")
    plan = making.find_plan(domain.scenario(keep=["ANN,*,*"], budget=0), math.inf)
    assert [(point.budget, point.entries_reaching) for point in plan.frontier] == [(0, 2), (1, 1)]
    assert plan.closing == (1, 1, True)


def test_ctrl_c_in_the_frontier_keeps_the_plan_and_says_so(monkeypatch):
    work_out = frontier.work_out
    monkeypatch.setattr(
        frontier, "work_out", lambda *args: (signal.raise_signal(signal.SIGINT), work_out(*args))
    )
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        plan = adrl.plan("r500", 2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (plan.interrupted, plan.frontier_stopped, plan.closing) == (True, "interrupt", None)
    assert plan.frontier[-1][:3] == (2, plan.defense.exposure, True)


def test_thousands_of_budgets_get_good_points_with_no_proofs():
    rates = np.linspace(0.9, 0.1, 3000)
    graph = nx.DiGraph(entries=list(range(1, 3001)), targets=[0], budget=0)
    for user, rate in enumerate(rates, 1):
        graph.add_edge(user, 0, failure_rate=1 - rate, blockable=True)
    instance = adrl.load(graph)
    defense = adrl.solve(instance, objective="exposure")
    found = frontier.find_frontier(instance, defense, lambda: math.inf, 0)
    plan = frontier.with_frontier(making.make_plan(Scenario(instance=instance), defense), found)
    assert plan.closing == (3000, 3000, True)
    for budget in range(0, 3000, 50):
        assert -1e-9 < point_at(plan, budget).exposure - rates[budget:].sum() / 3000 < 0.05


def test_steps_head_for_a_cliff_before_small_gains():
    """Twenty users fall at the last of four changes. Each of the others falls at once."""
    graph = nx.MultiDiGraph(entries=list(range(2, 25)), targets=[0], budget=7)
    for rate in (0.10, 0.11, 0.12, 0.13):
        graph.add_edge(1, 0, failure_rate=rate, blockable=True)
    graph.add_edges_from([(user, 1) for user in range(2, 22)], failure_rate=0, blockable=False)
    graph.add_edges_from([(user, 0) for user in range(22, 25)], failure_rate=0.1, blockable=True)
    steps = adrl.plan(graph).steps
    assert [step.cuts_off for step in steps] == [0, 0, 0, 20, 1, 1, 1]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_equal_plans_the_one_that_gains_sooner_is_taken(order):
    """Either pair closes everything. One change of the first saves all entries but one."""
    edges = [(1, 3), (2, 3), (3, 4), (4, 0), (4, 0)]
    graph = nx.MultiDiGraph(entries=[2, *range(5, 15)], targets=[0], budget=2)
    for tail, head in edges[::order]:
        graph.add_edge(tail, head, failure_rate=0.1, blockable=(tail, head) != (3, 4))
    graph.add_edges_from([(user, 1) for user in range(5, 15)], failure_rate=0, blockable=False)
    assert [step.cuts_off for step in adrl.plan(graph).steps] == [10, 1]


def test_an_edge_is_helping_if_opening_it_helps_some_entry():
    for seed in range(60):
        instance = replace(small_instance(seed), budget=0)
        edges = np.flatnonzero(instance.blockable)
        table = Shortcuts(instance, edges, lambda: None)
        blocked = np.random.default_rng(seed).random(len(edges)) < 0.6
        opened = [table.without(blocked & ~one) for one in np.eye(len(edges), dtype=bool)]
        expected = [(each < table.without(blocked) - 1e-9).any() for each in opened]
        assert table.helping(blocked).tolist() == expected


@needs_shared
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_forest_falls_off_a_cliff_at_fifteen_and_its_full_plan_heads_there():
    plan = adrl.plan(SHARED / "collections/v6-specterops-forest", 40, time_limit=None)
    points = [plan.frontier[budget] for budget in (0, 10, 14, 15, 20, 29)]
    assert [round(point.exposure, 3) for point in points] == [0.56, 0.481, 0.45, 0.163, 0.069, 0]
    assert [point.entries_reaching for point in points] == [33, 32, 31, 10, 4, 0]
    assert (plan.closing, plan.frontier_stopped) == ((29, 29, True), None)
    assert [step.exposure for step in plan.steps if step.spent <= 15][-1] < 0.163 + 0.04
