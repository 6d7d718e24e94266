import copy
import pickle
import random
import warnings

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import adrl
from adrl.errors import TooLargeError
from tests.helpers.reference import (
    blocked_edges,
    brute_force,
    random_graph,
    same_rate,
    success_rate,
)


def make(graph="r500", **arguments):
    return gym.make("ADBlock-v0", graph=graph, **arguments).unwrapped


def decisions_of(env, graph):
    schedule, edges = env._schedule, list(graph.edges(keys=True))
    return [edges[edge_id] for edge_id in schedule.network.edge_ids[schedule.tape.decisions]]


def test_any_episodes_reward_is_one_minus_dijkstras_rate():
    for seed in range(400):
        graph, rng = random_graph(seed), random.Random(seed)
        env = make(graph)
        decisions = decisions_of(env, graph)
        for _ in range(3):
            actions = [int(rng.random() < 0.4) for _ in range(max(1, len(decisions)))]
            _, info = env.reset()
            blocked = []
            for step, action in enumerate(actions):
                can_block = bool(decisions) and len(blocked) < graph.graph["budget"]
                assert info["action_mask"].tolist() == env.action_masks().tolist() == [1, can_block]
                if action and can_block:
                    blocked.append(decisions[step])
                observation, reward, terminated, truncated, info = env.step(action)
                assert observation in env.observation_space
                assert (terminated, truncated) == (step == len(actions) - 1, False)
                assert terminated or (reward == 0 and "success_rate" not in info)
            rate = success_rate(graph, blocked)
            assert reward == pytest.approx(1 - rate, abs=1e-12)
            assert info["success_rate"] == same_rate(rate)
            assert env.defense.success_rate == same_rate(rate)
            assert set(blocked_edges(env.defense)) == set(blocked)


def test_optimal_action_after_any_prefix_reaches_the_best_result_left():
    for seed in range(300):
        graph, rng = random_graph(seed), random.Random(seed)
        env = make(graph)
        decisions, budget = decisions_of(env, graph), graph.graph["budget"]
        for prefix in (rng.randint(0, len(decisions)), 0):
            env.reset()
            actions = [int(rng.random() < 0.3) for _ in range(prefix)]
            for action in actions:
                env.optimal_action()  # Advice that is ignored must not spoil later advice.
                env.step(action)
            for _ in range(prefix, env.episode_length):
                env.step(env.optimal_action())
            already = [edge for edge, action in zip(decisions, actions, strict=False) if action]
            already = already[:budget]
            best = brute_force(graph, budget - len(already), decisions[prefix:], already)
            assert env.defense.success_rate == same_rate(best), seed
        assert env.defense.success_rate == same_rate(brute_force(graph))


def matrix_by_definition(network, bag, edges, side):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(network.size))
    for edge in edges:
        graph.add_edge(network.tails[edge], network.heads[edge], weight=network.lengths[edge])
    graph.add_edges_from((("entry", entry) for entry in network.entries), weight=0)
    matrix = np.zeros((side, side))
    for i, j in np.ndindex(len(bag), len(bag)):
        lengths = nx.single_source_dijkstra_path_length(graph, "entry" if i == j else bag[i])
        matrix[i, j] = np.exp(-lengths.get(bag[j], np.inf))
    return matrix.ravel()


def test_observations_are_what_the_docstring_defines():
    for seed in range(150):
        env, rng = make(random_graph(seed), budget=2), random.Random(seed)
        network, tree = env._schedule.network, env._schedule.tape.decomposition
        decisions = env._schedule.tape.decisions.tolist()
        owners = [tree.owner(*ends) for ends in zip(network.tails, network.heads, strict=True)]
        parents = nx.DiGraph((v, tree.parent(v)) for v in range(1, network.size))
        (observation, _), blocked = env.reset(), set()
        for step, edge in enumerate(decisions):
            below = nx.ancestors(parents, owners[edge]) | {owners[edge]}
            back = {e for e, owner in enumerate(owners) if owner in below}
            back -= blocked | set(decisions[step:])
            bag = tree.bags[owners[edge]]
            expected = [
                *matrix_by_definition(network, bag, back | {edge}, env.bag_size),
                *matrix_by_definition(network, bag, back, env.bag_size),
                *(np.arange(2) < 2 - len(blocked)),
                *(np.arange(len(decisions)) < step),
            ]
            np.testing.assert_allclose(observation, expected, rtol=1e-6)
            action = int(rng.random() < 0.3)
            if action and len(blocked) < 2:
                blocked.add(edge)
            observation, *_ = env.step(action)


@pytest.mark.parametrize(
    "arguments", [{}, {"graph": "r2000"}, {"graph": "figure-1", "budget": 0}], ids=str
)
def test_gymnasiums_checker_has_no_complaint(arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make("ADBlock-v0", **arguments).unwrapped)


def trace(env, actions):
    return [(step[0].tolist(), *step[1:4]) for step in map(env.step, actions)]


def test_envs_of_different_sizes_do_not_disturb_each_other():
    envs, actions = [make("figure-1"), make("r2000")], [1, 0, 1]
    alone = []
    for env in envs:
        env.reset()
        alone.append(trace(env, actions))
        env.reset()
    for step, action in enumerate(actions):
        assert [trace(env, [action])[0] for env in envs] == [steps[step] for steps in alone]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike(clone):
    env = gym.make("ADBlock-v0", graph="r2000")
    env.reset()
    trace(env, [1, 0, 0, 1, 0])
    twin, rest = clone(env), [0, 1, 0] * 5
    assert trace(twin, rest) == trace(env, rest)
    assert twin.unwrapped.defense == env.unwrapped.defense


@pytest.mark.parametrize("action", [2, -1, 0.5, "1", None, [1], np.array([1]), float("nan")])
def test_an_illegal_action_is_refused_and_changes_nothing(action):
    env = make("figure-1")
    env.reset()
    with pytest.raises(adrl.InputError, match=r"0 \(keep\) or 1 \(block\)"):
        env.step(action)
    assert [step[2] for step in trace(env, [np.array(1), np.int8(0), True])] == [False, False, True]


def test_calls_out_of_order_are_refused():
    env = make("figure-1")
    with pytest.raises(ResetNeeded, match="No episode has started"):
        env.step(0)
    env.reset(seed=np.int64(3))
    with pytest.raises(adrl.InputError, match="last step"):
        _ = env.defense
    trace(env, [0, 0, 0])
    for call in (lambda: env.step(0), env.optimal_action):
        with pytest.raises(ResetNeeded, match="has ended"):
            call()


@pytest.mark.parametrize("budget", [0, 2])
def test_every_step_renders(budget):
    texts, pictures = (
        make("figure-1", budget=budget, render_mode=m) for m in ("ansi", "rgb_array")
    )
    frames = []
    for env in (texts, pictures):
        env.reset()
        frames.append([env.render()])
        for action in (1, 0, 1):
            env.step(action)
            frames[-1].append(env.render())
    assert len(set(frames[0])) == len({frame.tobytes() for frame in frames[1]}) == 4


@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_an_unknown_render_mode_is_refused():
    with pytest.raises(adrl.InputError, match="did you mean 'ansi'"):
        make(render_mode="ansii")


def test_too_wide_a_graph_is_refused_with_the_remedy():
    graph = nx.complete_graph(140, nx.DiGraph)
    nx.set_edge_attributes(graph, 0.1, "failure_rate")
    nx.set_edge_attributes(graph, True, "blockable")
    with pytest.raises(TooLargeError, match=r"wider than 127.*max_decisions|fewer entries"):
        make(adrl.load(graph, entries=[1], targets=[0]))


def test_an_absurd_budget_is_refused_before_allocating():
    with pytest.raises(TooLargeError, match="Lower"):
        make(budget=10**12)


def test_dense_rewards_sum_to_the_terminal_reward_and_charge_only_real_attacks():
    early = 0
    for seed in range(300):
        graph, rng = random_graph(seed), random.Random(seed)
        env = make(graph, dense_reward=True)
        decisions = decisions_of(env, graph)
        for _ in range(2):
            env.reset()
            rewards = [env.step(int(rng.random() < 0.4))[1] for _ in range(env.episode_length)]
            blocked = set(blocked_edges(env.defense))
            assert sum(rewards) == pytest.approx(1 - success_rate(graph, blocked), abs=1e-12)
            for step in range(1, len(rewards)):
                best_case = success_rate(graph, blocked | set(decisions[step:]))
                assert 0 <= -sum(rewards[:step]) <= best_case + 1e-12
            early += any(rewards[:-1])
    assert early > 100


def test_the_dense_reward_charges_an_edge_to_the_target_when_it_is_kept():
    graph = nx.DiGraph(entries=[1, 2, 3], targets=[0], budget=1)
    for entry, failure_rate in ((1, 0.5), (2, 0.25), (3, 0.75)):
        graph.add_edge(entry, 0, failure_rate=failure_rate, blockable=True)
    env = make(graph, dense_reward=True)
    env.reset()
    assert [env.step(0)[1] for _ in range(3)] == pytest.approx([-0.5, -0.25, 1])
