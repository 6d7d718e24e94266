import copy
import functools
import pickle
import warnings

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import adrl
from adrl.generators.hard import grid, layered, vertex_cover
from adrl_envs import ADBlockEnv, ADThresholdEnv, family
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    random_graph,
    same_rate,
    success_rate,
)
from tests.helpers.thresholds import fewest_by_brute_force, graphs_with_thresholds, meets, play


def line(*edges):
    """A path to vertex 0. Each edge is a failure rate and whether it is blockable."""
    graph = nx.DiGraph(entries=[len(edges)], targets=[0])
    for head, (rate, blockable) in enumerate(reversed(edges)):
        graph.add_edge(head + 1, head, failure_rate=rate, blockable=blockable)
    return graph


def awkward_and_knotted(count):
    yield from graphs_with_thresholds(count, random_graph)
    yield from graphs_with_thresholds(count)


def at_random(rng, chance, _observation):
    return int(rng.random() < chance)


def test_any_actions_meet_the_threshold_and_pay_for_each_block():
    env, asked = ADThresholdEnv(), 0
    for graph, threshold, rng in awkward_and_knotted(200):
        for chance in (0, 0.4, 1):
            choose = functools.partial(at_random, rng, chance)
            steps = play(env, choose, graph=graph, threshold=threshold)
            blocked = blocked_edges(env.defense)
            assert meets(graph, blocked, threshold)
            assert set(blocked) <= set(blockable_edges(graph))
            assert sum(reward for _, _, reward, _ in steps) == -len(blocked)
            assert steps[-1][-1]["lower_bound"] == len(blocked)
            assert env.defense.success_rate == same_rate(success_rate(graph, blocked))
            asked += sum(edge is not None for edge, *_ in steps)
    assert asked > 500


def test_optimal_action_equals_brute_force_also_after_mistakes():
    env, recovered = ADThresholdEnv(), 0
    for graph, threshold, _ in awkward_and_knotted(300):
        edges, choices = list(graph.edges(keys=True)), blockable_edges(graph)
        if len(choices) > 12:
            continue
        fewest = fewest_by_brute_force(graph, threshold, choices)
        _, info = env.reset(options={"graph": graph, "threshold": threshold})
        assert info["lower_bound"] <= fewest
        play(env, lambda _: env.optimal_action(), graph=graph, threshold=threshold)
        assert len(env.defense.blocked) == fewest

        env.reset(options={"graph": graph, "threshold": threshold})
        if env.edge is None:
            continue
        first, wrong = edges[env.edge], 1 - env.optimal_action()
        ended = env.step(wrong)[2]
        while not ended:
            ended = env.step(env.optimal_action())[2]
        # The env offers only block-worthy edges, so no other can stand in for a kept one.
        worthy = [edges[index] for index in ADBlockEnv(graph).decisions if edges[index] != first]
        rest = fewest_by_brute_force(graph, threshold, worthy, already=[first] if wrong else [])
        assert len(env.defense.blocked) == wrong + rest
        recovered += 1
    assert recovered > 50


@pytest.mark.parametrize(
    "graph", [layered(6, 3, 9, 1, blocks=2), vertex_cover(8, 12, 1), grid(5, 3, 1)]
)
def test_edges_come_up_in_the_order_of_adblock(graph):
    env, order = ADThresholdEnv([graph]), ADBlockEnv(graph).decisions
    env.reset(seed=0)
    turns = [order.index(edge) for edge, *_ in play(env, lambda _: 0, threshold=0.45)]
    assert len(turns) > 3
    assert turns == sorted(set(turns))


def test_a_bag_that_does_not_fit_is_cut_short_with_a_warning():
    def first_matrix(bag_size):
        env = ADThresholdEnv([grid(6, 4, 1)], observation="matrix", bag_size=bag_size)
        return env.layout.read(env.reset(options={"threshold": 0.5})[0]).open

    with pytest.warns(UserWarning, match="Raise bag_size"):
        short = first_matrix(2)
    np.testing.assert_array_equal(short, first_matrix(16)[:4, :4])


def test_a_graph_too_wide_to_decompose_is_still_played(monkeypatch):
    monkeypatch.setattr("adrl_envs.threshold.graph._DECOMPOSED", [(10, 127), (1000, 2)])
    env = ADThresholdEnv([grid(5, 3, 1)], observation="matrix", bag_size=2)
    assert len(play(env, lambda _: 0, threshold=0.8)) > 3
    assert env.defense.success_rate < 0.8


@pytest.mark.parametrize(("threshold", "blocks"), [(0.9, 0), (0.5, 1), (0.4, 1)])
def test_with_nothing_to_ask_there_is_one_step_and_a_tie_must_be_stopped(threshold, blocks):
    env = ADThresholdEnv([line((0.5, True))])
    observation, info = env.reset(options={"threshold": threshold})
    assert not observation.any()
    assert info["action_mask"].tolist() == [1, 0]
    assert env.step(1)[1:3] == (-blocks, True)
    assert len(env.defense.blocked) == blocks


@pytest.mark.parametrize("observation", ["features", "matrix"])
def test_gymnasiums_checker_has_nothing_to_say(observation):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make("ADThreshold-v0", observation=observation).unwrapped)


def test_info_has_the_same_keys_and_types_at_every_step():
    env = ADThresholdEnv("covers")
    _, first = env.reset(seed=0)
    for *_, info in play(env, lambda _: 0):
        assert {key: type(value) for key, value in info.items()} == {
            key: type(value) for key, value in first.items()
        }


def test_graphs_come_from_a_name_a_list_or_a_function():
    def drawn(graphs):
        env, sizes = ADThresholdEnv(graphs), set()
        for seed in range(12):
            env.reset(seed=seed)
            sizes.add(len(env.instance.vertices))
        return sizes

    assert drawn("Covers/test/3") == {20}
    assert drawn(["figure-1", line((0.1, True))]) == {6, 2}
    assert drawn(line((0.1, True))) == {2}
    assert drawn(lambda rng: vertex_cover(int(rng.integers(2, 4)), 3, 0)) == {14, 20}


def test_a_graph_that_no_defence_helps_still_gets_a_threshold():
    for graph in (line((0.5, False)), line((1.0, True))):
        env = ADThresholdEnv([graph])
        assert len(play(env, lambda _: 1)) == 1
        assert env.defense.success_rate < env.threshold <= 1


def test_a_copy_in_mid_episode_goes_on_alike():
    env = ADThresholdEnv("ladders")
    env.reset(seed=3, options={"graph": family("ladders/test/6")[0], "threshold": 0.5})
    env.step(0)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = env.step(1)[0], env.reset()[0]
    for other in copies:
        assert np.array_equal((other.step(1)[0], other.reset()[0]), expected)


def test_rendering_shows_the_threshold_and_the_question():
    env = gym.make("ADThreshold-v0", graphs="covers/test/3", render_mode="ansi")
    env.reset(seed=0, options={"threshold": 0.5})
    assert "Blocked 0 to get below 0.5" in env.render()
    assert "Block " in env.render()
    env = gym.make("ADThreshold-v0", graphs="covers/test/3", render_mode="rgb_array").unwrapped
    env.reset(seed=0)
    before = env.render()
    play(env, lambda _: 1)
    assert before.shape == (720, 1280, 3)
    assert not np.array_equal(before, env.render())


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"graphs": "ladder"}, None, "no family 'ladder'; did you mean 'ladders'"),
        ({"graphs": "covers/tset"}, None, "did you mean 'test'"),
        ({"graphs": "covers/test/1"}, None, "from 2 to 5,000"),
        ({"graphs": []}, None, "graphs is empty"),
        ({"graphs": ["figure-1", "absent.json"]}, None, r"graphs\[1\].*no such file"),
        ({"graphs": [line((0.0, False))]}, None, r"graphs\[0\].*No threshold can be met"),
        ({"observation": "matrices"}, None, "did you mean 'matrix'"),
        ({"render_mode": "text"}, None, "no render_mode"),
        ({}, {"treshold": 0.5}, "did you mean 'threshold'"),
        ({}, [0.5], "must be a dict"),
        ({}, {"graph": line((0.5, False)), "threshold": 0.5}, "unblockable edges has 0.5"),
        *(
            ({}, {"threshold": bad}, "above 0 and at most 1")
            for bad in (0, 1.5, "0.5", np.nan, True)
        ),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(adrl.InputError, match=message):
        ADThresholdEnv(**arguments).reset(options=options)


def test_a_refused_reset_leaves_the_episode_as_it_was():
    env = ADThresholdEnv("covers/test/6")
    env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(adrl.InputError, match="Choose a higher threshold"):
        env.reset(options={"graph": line((0.5, False)), "threshold": 0.1})
    assert (env.instance, env.threshold) == (untouched.instance, untouched.threshold)
    observation = env.step(0)[0]
    assert observation.any()
    assert np.array_equal(observation, untouched.step(0)[0])


def test_calls_out_of_order_are_refused():
    env = ADThresholdEnv([line((0.5, True))])
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset()
    with pytest.raises(adrl.InputError, match="no defence yet"):
        _ = env.defense
    with pytest.raises(adrl.InputError, match="must be 0"):
        env.step(2)
    env.step(0)
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_adblock_warns_of_the_options_that_it_ignores():
    for env in (gym.make("ADBlock-v0"), gym.make_vec("ADBlock-v0", 2)):
        with pytest.warns(UserWarning, match=r"ignores the reset options \['graph'\]"):
            env.reset(options={"graph": "r2000"})


def test_a_given_threshold_spares_the_search_for_a_range_to_draw_from(monkeypatch):
    slow = property(lambda _: pytest.fail("The range was worked out."))
    monkeypatch.setattr("adrl_envs.threshold.graph.PreparedGraph.drawn_lengths", slow)
    _, info = gym.make("ADThreshold-v0", graphs="figure-1").reset(options={"threshold": 0.8})
    assert info["threshold"] == 0.8
