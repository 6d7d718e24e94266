"""What a plan claims, checked against brute force."""

import itertools
import random
from collections import Counter

import networkx as nx
import pytest

import adrl
from adrl.loading import load_scenario
from adrl.plans.making import make_plan
from adrl.plans.render.data import plan_csv, plan_to_dict
from adrl.plans.render.page import plan_page
from adrl.plans.render.sentences import explanation
from adrl.plans.render.terminal import describe_plan
from adrl.reports.defense import fraction
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    brute_force,
    random_graph,
    same_rate,
    success_rate,
)


def plan_for(source, budget=None, method="exact", seconds=60):
    scenario = load_scenario(source, budget)
    return make_plan(scenario, adrl.solve(scenario.instance, method), seconds)


def graph_of(edges, entries):
    graph = nx.MultiDiGraph(entries=entries, targets=["DA"])
    for source, target, rate, blockable in edges:
        graph.add_edge(source, target, failure_rate=rate, blockable=blockable)
    return graph


def reaching(graph, blocked=()):
    passable = nx.DiGraph()
    passable.add_nodes_from(graph)
    for *edge, rate in graph.edges(keys=True, data="failure_rate"):
        if rate < 1 and tuple(edge) not in blocked:
            passable.add_edge(*edge[:2])
    entries, targets = graph.graph["entries"], graph.graph["targets"]
    return sum(any(nx.has_path(passable, entry, goal) for goal in targets) for entry in entries)


def fewest_to_beat(graph, rate):
    return next(size for size in itertools.count() if brute_force(graph, size) < rate * (1 - 1e-9))


def rate_without(graph, revocations):
    """A revocation names an edge by its ends, so take the best choice among parallel edges."""
    edges = blockable_edges(graph)
    choices = [
        [edge for edge in edges if edge[:2] == (revocation.holder.id, revocation.place.id)]
        for revocation in revocations
    ]
    return min(success_rate(graph, chosen) for chosen in itertools.product(*choices))


def test_every_claim_holds_on_small_graphs():
    seen = Counter()
    for seed in range(80):
        graph = random_graph(seed)
        plan = plan_for(graph)
        rate, floor = plan.defense.success_rate, success_rate(graph, blockable_edges(graph))
        seen[plan.obstacle, plan.gains_nothing] += 1
        assert plan.rate_before == same_rate(success_rate(graph))
        assert plan.reaching_before == reaching(graph)
        assert plan.reaching_after == reaching(graph, blocked_edges(plan.defense))
        if floor > 0:
            assert plan.budget_to_close is None
        else:
            size = plan.budget_to_close
            assert brute_force(graph, size) == 0
            assert size == 0 or brute_force(graph, size - 1) > 0
        if rate == 0:
            assert (plan.obstacle, plan.attack_left) == ("no_path", None)
        elif rate == same_rate(floor):
            assert plan.obstacle in ("unrevocable_path", "entry_is_target")
            assert plan.attack_left.success_rate == same_rate(floor)
            assert not any(step.revocable for step in plan.attack_left.steps)
        elif plan.gains_nothing or plan.leaves_budget:
            better = plan.improvement
            assert (plan.obstacle, better.proven_smallest) == ("budget", True)
            assert len(better.revocations) == fewest_to_beat(graph, rate)
            assert better.success_rate == same_rate(brute_force(graph, len(better.revocations)))
            assert (
                rate_without(graph, better.revocations) <= better.success_rate * (1 + 1e-9) < rate
            )
        else:
            assert explanation(plan, fraction) is None
    assert {("budget", True), ("unrevocable_path", True), ("no_path", False)} <= set(seen)


def layered_graph(seed):
    """A layered graph in which parts of two good attacks can combine into a worse attack."""
    rng = random.Random(seed)
    layers = [["a", "b"], ["c", "d"], ["e", "f"], ["DA"]]
    edges = [
        (tail, head, rng.choice([0, 0.1, 0.2]), rng.random() < 0.75)
        for above, below in itertools.pairwise(layers)
        for tail, head in itertools.product(above, below)
        for _ in range(rng.randint(1, 2))
    ]
    return graph_of(edges, layers[0])


@pytest.mark.parametrize("seconds", [0, 60])
def test_unspent_budget_gets_the_smallest_set_or_an_honest_bound(seconds):
    cases = 0
    for seed, budget in itertools.product(range(40), (2, 3)):
        graph = layered_graph(seed)
        if not 0 < len(adrl.solve(adrl.load(graph, budget)).blocked) < budget:
            continue
        plan = plan_for(graph, budget, seconds=seconds)
        better = plan.improvement
        if not better or len(better.revocations) > 4:
            continue
        cases += 1
        fewest = fewest_to_beat(graph, plan.defense.success_rate)
        assert budget < better.at_least <= fewest <= len(better.revocations)
        assert better.proven_smallest or not seconds
        assert rate_without(graph, better.revocations) < plan.defense.success_rate
        text = explanation(plan, fraction)
        assert f"uses {len(plan.revocations)} of the budget of {budget}" in text
        assert ("not proven" in text) != better.proven_smallest
    assert cases >= 5


def test_a_missed_defence_is_blamed_on_the_search_and_not_on_the_budget():
    plan = plan_for("figure-1", 2)
    scenario = plan.scenario
    stopped = make_plan(scenario, adrl.solve(scenario.instance, time_limit=0))
    assert (stopped.gains_nothing, stopped.obstacle) == (True, "search")
    assert "missed a better defence" in explanation(stopped, fraction)
    assert "not proven optimal as the time limit" in describe_plan(stopped)


def test_long_lists_are_shortened_in_text_and_html_but_not_in_json_and_csv():
    users = [f"user{number}" for number in range(1500)]
    plan = plan_for(graph_of([(user, "DA", 0.1, True) for user in users], users), 10, seconds=0)
    assert "and 1,480 more" in describe_plan(plan)
    assert "first 100 of 1,500" in plan_page(plan)
    assert plan_page(plan).count("--keep") == 100
    assert len(plan_to_dict(plan)["improvement"]["revocations"]) == 1500
    assert plan_csv(plan).count("\nimprovement,") == 1500


def test_a_curve_that_runs_out_of_time_still_shows_the_flat_step():
    users = list("abcdef")
    edges = [(user, "DA", 0.1, True) for user in users] + [("a", "DA", 0.5, False)]
    curve = plan_for(graph_of(edges, users), 2, seconds=0).curve
    assert [(point.budget, point.success_rate, point.optimal) for point in curve] == [
        *((budget, same_rate(0.9), True) for budget in range(6)),
        (6, same_rate(0.5), False),
    ]


def test_a_long_path_is_cut_but_keeps_its_ends():
    names = [*(f"v{number}" for number in range(150)), "DA"]
    plan = plan_for(graph_of([(*ends, 0.01, False) for ends in itertools.pairwise(names)], ["v0"]))
    assert "v15 -> (120 more) -> v136" in describe_plan(plan)
    assert "50 more steps" in plan_page(plan)
    assert plan_page(plan).count('<div class="step">') == 100
    assert len(plan_to_dict(plan)["best_attack"]["steps"]) == 150


@pytest.mark.parametrize("method", ["mixed", "iterlp", "mip-f", "mip-lb"])
def test_a_mixed_defence_shows_its_probabilities(method):
    plan = plan_for(graph_of([(user, "DA", 0.0, True) for user in "ab"], ["a", "b"]), 1, method)
    chances = [revocation.probability for revocation in plan.revocations]
    assert chances == [edge.probability for edge in plan.defense.blocked]
    assert (plan.reaching_after, plan.improvement) == (2, None)
    assert f"With probability {chances[0]:.3g}: Block a -> DA." in describe_plan(plan)
    assert "revoked with probability" in plan_page(plan)
