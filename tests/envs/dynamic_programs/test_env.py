import copy
import itertools
import math
import pickle
import random
import re
import warnings

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import adrl
from adrl.errors import TooLargeError
from adrl.reductions.preprocess import preprocess
from adrl_envs import DecompositionEnv, IndependentSet
from tests.helpers.edge_blocking_rules import EdgeBlocking
from tests.helpers.reference import ROOT, random_graph, success_rate

EXAMPLES = re.findall(
    r"```python\n(.*?)```", (ROOT / "docs" / "dynamic-programs.md").read_text("utf-8"), re.DOTALL
)


def weighted_graph(seed):
    """A small graph. The seeds cover every graph class, loops, components and mixed vertex ids."""
    rng = random.Random(seed)
    graph = rng.choice([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])()
    vertices = [rng.choice([v, str(v), (v, "x")]) for v in range(rng.randint(1, 8))]
    for vertex in vertices:
        graph.add_node(vertex)
        if rng.random() < 0.9:
            graph.nodes[vertex]["weight"] = rng.choice([0, 2, 5, 9 * rng.random()])
    density = rng.choice([0.1, 0.2, 0.4])
    for one, other in itertools.product(vertices, vertices):
        if rng.random() < density * (0.2 if one == other else 1):
            graph.add_edge(one, other)
    return graph


def play(env, actions):
    """Play a whole episode, check that only its last step pays or ends, and return the reward."""
    env.reset()
    *early, last = [env.step(action)[1:4] for action in actions]
    assert early == [(0, False, False)] * len(early)
    assert last[1:] == (True, False)
    return last[0]


def every_episode(env):
    for actions in itertools.product(range(env.action_space.n), repeat=env.episode_length):
        yield play(env, actions), env.choices


def test_episodes_are_exactly_the_independent_sets_so_the_best_equals_brute_force():
    for seed in range(60):
        graph = weighted_graph(seed)
        independent = {
            frozenset(subset): sum(graph.nodes[vertex].get("weight", 1) for vertex in subset)
            for size in range(len(graph) + 1)
            for subset in itertools.combinations(graph, size)
            if not any(one in subset and other in subset for one, other in graph.edges())
        }
        played = {}
        for reward, choices in every_episode(DecompositionEnv(IndependentSet(graph))):
            taken = frozenset(vertex for vertex, action in choices if action)
            assert reward == pytest.approx(independent[taken]), seed
            played[taken] = reward
        assert played.keys() == independent.keys(), seed
        assert max(played.values()) == pytest.approx(max(independent.values())), seed


def test_independent_set_observations_follow_the_docstring():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 1, "b": 4, "c": np.float32(3)}, "weight")
    env = DecompositionEnv(IndependentSet(graph))
    observation, info = env.reset()
    assert observation.tolist() == [3 / 4, 1, 0, 1, 0, 0, 0, 0]
    assert info["action_mask"].tolist() == [1, 1]
    observation, *_, info = env.step(1)
    assert observation.tolist() == [0, 1 / 4, 0, 1, 3 / 8, 1, 0, 0]
    assert info["action_mask"].tolist() == env.action_masks().tolist() == [1, 0]


def test_a_long_path_needs_no_recursion():
    env = DecompositionEnv(IndependentSet(nx.path_graph(3001)))
    assert play(env, [1] * 3001) == 1501


def preprocessed_graph(instance):
    """The graph that ADBlock-v0 plays on. An edge's key is its index in the instance."""
    network = preprocess(instance)
    graph = nx.MultiDiGraph(entries=network.entries.tolist(), targets=[0], budget=instance.budget)
    graph.add_nodes_from(range(network.size))
    columns = (network.tails, network.heads, network.edge_ids, network.lengths, network.blockable)
    for *edge, length, blockable in zip(*(column.tolist() for column in columns), strict=True):
        graph.add_edge(*edge, failure_rate=1 - math.exp(-length), blockable=blockable)
    return graph


def tangled_graph(seed):
    """Larger than `random_graph`, so that bags are wide and subtrees wait for a join."""
    rng = random.Random(seed)
    graph = nx.MultiDiGraph(nx.gnm_random_graph(16, 42, seed, directed=True))
    for *_, data in graph.edges(data=True):
        data.update(failure_rate=rng.random() / 2, blockable=rng.random() < 0.6)
    graph.graph.update(entries=[13, 14, 15], targets=[0], budget=rng.randint(1, 6))
    return graph


@pytest.mark.parametrize(
    ("source", "seeds", "least_steps"),
    [(random_graph, 200, 500), (tangled_graph, 30, 500), (lambda _: "r500", 1, 3)],
    ids=["awkward", "tangled", "r500"],
)
def test_the_compiled_env_equals_the_reference_step_for_step(source, seeds, least_steps):
    steps = 0
    for seed in range(seeds):
        instance, rng = adrl.load(source(seed)), random.Random(seed)
        compiled = gym.make("ADBlock-v0", graph=instance).unwrapped
        reference = DecompositionEnv(EdgeBlocking(preprocessed_graph(instance)))
        assert compiled.observation_space == reference.observation_space
        assert compiled.action_space == reference.action_space
        for block_probability in (0.1, 0.3, 0.8):
            actions = [
                int(rng.random() < block_probability) for _ in range(reference.episode_length)
            ]
            traces = ([env.reset(), *map(env.step, actions)] for env in (compiled, reference))
            for got, expected in zip(*traces, strict=True):
                # The outcome is a step's reward and its two flags. A reset has none.
                observation, *outcome, info = got
                expected_observation, *expected_outcome, expected_info = expected
                np.testing.assert_allclose(
                    observation, expected_observation, rtol=1e-6, err_msg=f"seed {seed}"
                )
                assert outcome == pytest.approx(expected_outcome, abs=1e-12), seed
                assert info["action_mask"].tolist() == expected_info["action_mask"].tolist()
            assert compiled.decisions == [edge.key for edge, _ in reference.choices]
            steps += len(reference.choices)
    assert steps >= least_steps


def test_the_reference_agrees_with_dijkstra_on_graphs_that_were_not_preprocessed():
    for seed in range(150):
        graph, rng = random_graph(seed), random.Random(seed)
        graph.graph["targets"] = [0]
        env = DecompositionEnv(EdgeBlocking(graph))
        reward = play(env, [int(rng.random() < 0.3) for _ in range(env.episode_length)])
        blocked = [(edge.tail, edge.head, edge.key) for edge, action in env.choices if action]
        assert len(blocked) <= graph.graph["budget"]
        assert reward == pytest.approx(1 - success_rate(graph, blocked), abs=1e-12), seed


def run_example(code):
    names = {}
    exec(code, names)
    return names


@pytest.mark.parametrize("code", EXAMPLES, ids=["independent set", "colouring"])
def test_the_documented_examples_print_what_they_say(code, capsys):
    run_example(code)
    last_comment = code.rpartition("  # ")[2]
    assert capsys.readouterr().out == last_comment


def test_the_documented_colouring_scores_every_episode_by_its_clashes():
    colouring = run_example(EXAMPLES[1])["Colouring"]
    for seed in range(5):
        graph = nx.gnp_random_graph(5, 0.5, seed)
        for reward, choices in every_episode(DecompositionEnv(colouring(graph, root=seed % 5))):
            colours = dict(choices)
            assert reward == -sum(colours[one] == colours[other] for one, other in graph.edges)
            assert choices[-1][0] == seed % 5


def with_rules_replaced(**rules):
    """Independent set on a path of four vertices, as a class `Mine` with some rules replaced."""
    return type("Mine", (IndependentSet,), rules)(nx.path_graph(4))


@pytest.mark.parametrize(
    "rules",
    [
        IndependentSet(nx.petersen_graph()),
        IndependentSet(nx.empty_graph(1)),
        EdgeBlocking(tangled_graph(0)),
        with_rules_replaced(decisions=lambda self, bag: []),
    ],
    ids=["petersen", "one vertex", "edge blocking", "nothing to decide"],
)
def test_gymnasiums_checker_has_no_complaint(rules):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(DecompositionEnv(rules))


def test_the_spec_makes_a_batch_of_separate_episodes():
    envs = gym.make_vec(DecompositionEnv(IndependentSet(nx.path_graph(3))).spec, num_envs=2)
    envs.reset()
    rewards = [envs.step(np.array(actions))[1] for actions in ([1, 0], [1, 1], [1, 1])]
    assert rewards[-1].tolist() == [2, 1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_plays_like_the_original(clone):
    env = DecompositionEnv(IndependentSet(nx.petersen_graph()))
    env.reset()
    for action in (1, 0, 1):
        env.step(action)
    twin = clone(env)
    for _ in range(7):
        np.testing.assert_equal(twin.step(1), env.step(1))
    assert twin.choices == env.choices


def test_a_forbidden_action_acts_as_the_first_allowed():
    env = DecompositionEnv(
        with_rules_replaced(action_count=3, allowed=lambda self, view: [0, 1, 1])
    )
    play(env, [0, 2, 1, 0])
    assert [action for _, action in env.choices] == [1, 2, 1, 1]


@pytest.mark.parametrize("action", [2, -1, 0.5, "1", None, [1], np.array([1]), float("nan")])
def test_an_illegal_action_is_refused_and_changes_nothing(action):
    env = DecompositionEnv(IndependentSet(nx.empty_graph(3)))
    env.reset()
    with pytest.raises(adrl.InputError, match="from 0 to 1"):
        env.step(action)
    assert [env.step(legal)[1] for legal in (np.array(1), np.int8(0), True)] == [0, 0, 2]


def test_calls_out_of_order_are_refused():
    env = DecompositionEnv(IndependentSet(nx.path_graph(2)))
    for call in (lambda: env.step(0), env.action_masks):
        with pytest.raises(ResetNeeded, match=r"call reset\(\) first"):
            call()
    env.reset(seed=np.int64(3))
    play(env, [0, 0])
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)


def test_an_episode_cannot_go_on_after_a_rule_has_raised():
    env = DecompositionEnv(
        with_rules_replaced(decide=lambda self, state, bag, _, action: [state][action])
    )
    env.reset()
    with pytest.raises(IndexError):
        env.step(1)
    with pytest.raises(ResetNeeded):
        env.step(0)
    assert play(env, [0] * 4) == 0


@pytest.mark.parametrize(
    ("rule", "result"),
    [
        *((rule, None) for rule in ("leaf", "introduce", "decisions", "decide", "forget")),
        *(("observe", bad) for bad in (None, [], [2], [-1], [math.nan], [[0]], [0, [1]], ["x"])),
        *(("allowed", bad) for bad in (None, [True], [False, False], [0, 2], {0, 1})),
        *(("score", bad) for bad in (None, math.nan, -math.inf, "1", [1])),
    ],
    ids=str,
)
def test_the_error_names_the_rule_that_returned_a_bad_value(rule, result):
    with pytest.raises(adrl.InputError, match=rf"Mine\.{rule} must return"):
        play(DecompositionEnv(with_rules_replaced(**{rule: lambda *_: result})), [0] * 4)


def test_an_observation_that_changes_length_is_refused():
    env = DecompositionEnv(with_rules_replaced(observe=lambda self, view: [0] * len(view.bag)))
    with pytest.raises(adrl.InputError, match=r"pad to view\.bag_size"):
        play(env, [0] * 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: IndependentSet([(0, 1)]), "must be a NetworkX graph"),
        (lambda: IndependentSet(nx.Graph()), "no vertices"),
        (lambda: EdgeBlocking(nx.MultiDiGraph([(0, 1)], targets=[7])), "root 7 is not in"),
        (lambda: DecompositionEnv(IndependentSet), "must be an instance"),
        (lambda: DecompositionEnv(nx.path_graph(2)), "must be an instance"),
        (lambda: DecompositionEnv(with_rules_replaced(action_count=0)), "action_count must be"),
        (
            lambda: DecompositionEnv(with_rules_replaced(__init__=lambda *_: None)),
            r"super\(\)\.__init__",
        ),
    ],
)
def test_bad_arguments_are_refused(build, message):
    with pytest.raises(adrl.InputError, match=message):
        build()


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, 1e308, "3", None])
def test_a_bad_weight_is_refused_with_its_vertex(weight):
    graph = nx.path_graph("ab")
    graph.nodes["b"]["weight"] = weight
    with pytest.raises(adrl.InputError, match="weight of vertex 'b'"):
        IndependentSet(graph)


def test_too_wide_a_graph_is_refused_with_the_remedy():
    with pytest.raises(TooLargeError, match=r"wider than 127.*closer to a tree"):
        DecompositionEnv(IndependentSet(nx.complete_graph(140)))
