import itertools
import random

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.errors import InputError, TooLargeError
from adrl.generators.examples import numbered_instance
from adrl.generators.hard import layered, vertex_cover
from adrl.generators.presets import series_trial
from adrl.reductions.contraction import contract, restrict
from adrl.reductions.network import MADE_UP
from adrl.reductions.preprocess import preprocess
from adrl_envs.adblock.env import ADBlockEnv
from adrl_envs.adblock.limit import LIMIT_RULES, paper_rule
from adrl_envs.adblock.schedule import Schedule
from tests.helpers.reference import (
    as_graph,
    blockable_edges,
    brute_force,
    expected_rows,
    needs_shared,
    random_graph,
    same_rate,
    success_rate,
)


def graphs():
    """Small random graphs, and then layered graphs, which leave more to contract."""
    yield from map(random_graph, range(300))
    yield from (as_graph(layered(5, 4, 2, seed)) for seed in range(25))


def best_allowed(schedule):
    """The optimal success rate when only the schedule's decisions can be blocked."""
    return adrl.solve(schedule.limited_instance()).success_rate


def test_every_defence_scores_the_same_after_restricting_and_contracting():
    rng = random.Random(0)
    for graph in graphs():
        edges, network = list(graph.edges(keys=True)), preprocess(adrl.load(graph))
        worthy = network.edge_ids[network.blockable].tolist()
        chosen = rng.sample(worthy, min(len(worthy), rng.randint(1, 5)))
        restricted = restrict(network, np.array(chosen, dtype=int))
        contracted = contract(restricted)
        forms = (restricted, contracted)
        for form in forms:
            assert (np.diff(form.edge_ids) >= 0).all()
            assert set(form.edge_ids[form.blockable]) <= set(chosen)
        for mask in itertools.product([False, True], repeat=len(chosen)):
            blocked = list(itertools.compress(chosen, mask))
            rate = success_rate(graph, [edges[edge_id] for edge_id in blocked])
            for form in forms:
                still_blockable = form.edge_ids[form.blockable]
                if all(edge_id in still_blockable for edge_id in blocked):
                    lengths = form.lengths_without(form.locate(np.array(blocked, dtype=int)))
                    assert np.exp(-form.distance(lengths)) == same_rate(rate)
        kept = [edges[edge_id] for edge_id in contracted.edge_ids[contracted.blockable]]
        best = brute_force(graph, choices=[edges[edge_id] for edge_id in chosen])
        assert brute_force(graph, choices=kept) == same_rate(best)


@pytest.mark.parametrize("rule", LIMIT_RULES)
def test_a_limited_episode_scores_as_on_the_users_graph(rule):
    rng, contracted = random.Random(0), 0
    for graph in graphs():
        limit = rng.randint(1, max(2, len(graph) // 3))
        env = ADBlockEnv(graph, render_mode="ansi", max_decisions=limit, limit_rule=rule)
        schedule, edges = env._schedule, list(graph.edges(keys=True))
        decisions = [
            edges[edge_id] for edge_id in schedule.network.edge_ids[schedule.tape.decisions]
        ]
        contracted += (schedule.network.edge_ids == MADE_UP).sum() > 1
        assert schedule.length <= limit or rule == "paper"
        assert set(blockable_edges(as_graph(schedule.limited_instance()))) == set(decisions)

        # Play at random for a while, and then as well as is still possible.
        env.reset()
        random_steps = rng.randrange(schedule.length)
        blocked, best = [], None
        for step in range(schedule.length):
            if step == random_steps:
                budget_left = graph.graph["budget"] - len(blocked)
                best = brute_force(graph, budget_left, decisions[step:], blocked)
            action = env.optimal_action() if step >= random_steps else int(rng.random() < 0.4)
            if action and env.action_masks()[1]:
                blocked.append(decisions[step])
            reward = env.step(action)[1]
            assert f"Decided {step + 1} of" in env.render()
        assert env.defense.success_rate == same_rate(success_rate(graph, blocked))
        assert env.defense.success_rate == same_rate(best)
        assert reward == pytest.approx(1 - best, abs=1e-9)
    assert contracted >= 10


def test_a_limit_that_does_not_bind_changes_nothing():
    instance = adrl.load("r500")
    whole = Schedule(instance)
    for rule in LIMIT_RULES:
        schedule = Schedule(instance, whole.length, rule)
        assert np.array_equal(schedule.network.edge_ids, whole.network.edge_ids)
        assert np.array_equal(schedule.tape.operations, whole.tape.operations)


def test_the_papers_rule_is_a_minimum_cut_and_then_the_nearest_edges():
    for graph in graphs():
        network = preprocess(adrl.load(graph))
        if not network.blockable.any():
            continue
        flows, large = nx.DiGraph(), 1000
        flows.add_edges_from(("source", entry) for entry in network.entries)
        for tail, head, blockable in zip(
            network.tails, network.heads, network.blockable, strict=True
        ):
            before = flows.get_edge_data(tail, head, {"capacity": 0})["capacity"]
            flows.add_edge(tail, head, capacity=before + (1 if blockable else large))
        size = nx.minimum_cut_value(flows, "source", 0) % large
        in_cut = set(paper_rule(network, 0, 0))
        assert len(in_cut) == size
        chosen = set(paper_rule(network, 0, size + 2))
        worthy = set(network.edge_ids[network.blockable])
        assert in_cut <= chosen <= worthy
        assert len(chosen) == min(size + 2, len(worthy))
        to_target = nx.shortest_path_length(flows, target=0)
        hops = {edge_id: to_target[network.heads[network.locate(edge_id)]] for edge_id in worthy}
        added, left_out = chosen - in_cut, worthy - chosen
        assert all(hops[near] <= hops[far] for near in added for far in left_out)


def test_the_threshold_rule_is_as_good_as_cut_when_the_limit_equals_the_budget():
    for graph in graphs():
        instance = adrl.load(graph)
        schedule = Schedule(instance, max(1, instance.budget))
        assert best_allowed(schedule) <= adrl.solve(instance, method="cut").success_rate * (
            1 + 1e-9
        )


def test_the_threshold_rule_keeps_the_optimum_where_cut_is_not_optimal():
    for seed in range(3):
        instance = vertex_cover(12, 14, seed)
        optimum = adrl.solve(instance).success_rate
        assert adrl.solve(instance, method="cut").success_rate > optimum * 1.001
        assert best_allowed(Schedule(instance, 20)) == same_rate(optimum)


@needs_shared
def test_thirty_decisions_keep_the_optimum_of_nine_in_ten_large_trials():
    rows = [row for row in expected_rows("ads10-like") if row["budget"] == 10]
    schedules = [Schedule(adrl.load(row["path"], 10), 30) for row in rows]
    assert len(schedules) == 10
    assert max(schedule.length for schedule in schedules) <= 30
    gaps = [
        best_allowed(schedule) - float(row["pure_optimum"])
        for schedule, row in zip(schedules, rows, strict=True)
    ]
    assert sum(abs(gap) < 1e-8 for gap in gaps) >= 9


def test_contraction_shrinks_the_bags_and_can_be_drawn():
    env = ADBlockEnv(series_trial("r4000", 0), render_mode="rgb_array", max_decisions=30)
    assert MADE_UP in env._schedule.network.edge_ids
    assert env.bag_size <= 4
    env.reset()
    assert env.render().std() > 0


def test_a_graph_that_is_too_wide_plays_under_the_limit_its_error_names():
    size, draw = 140, random.Random(0).random
    pairs = itertools.permutations(range(1, size), 2)
    edges = [(*ends, draw(), True) for ends in pairs] + [(v, 0, 0.5, True) for v in range(2, size)]
    instance = numbered_instance(size, edges, [1], 2)
    with pytest.raises(TooLargeError, match="Set max_decisions"):
        Schedule(instance)
    assert best_allowed(Schedule(instance, 30)) == same_rate(adrl.solve(instance).success_rate)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(((limit,), "max_decisions must be a whole number") for limit in (0, -1, 2.5, "3", True)),
        ((None, "threshold"), "did you mean 'thresholds'"),
        ((5, ["paper"]), "There is no limit_rule"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Schedule(adrl.load("figure-1"), *arguments)
