import json
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from gymnasium.spaces import GraphInstance

import adrl
from adrl_agents import best_defense, defend, evaluate
from adrl_agents.defending.neighbourhood import EDGES, ENDS, INPUTS, neighbourhoods
from adrl_agents.defending.policy import (
    POLICY,
    GraphPolicy,
    Layer,
    parse_policy,
    policy_text,
    read_policy,
    write_policy,
)
from adrl_envs import ADThresholdEnv, ADThresholdVectorEnv
from adrl_envs.threshold.whole_graph import GraphLayout
from tests.helpers.reference import same_rate

GRAPHS = ["ladders/train/6", "covers/train/8", "grids/train/6", "tangles/train/30"]


@pytest.fixture(scope="module")
def policy():
    rng, sizes = np.random.default_rng(0), [8, 7, 6]
    return GraphPolicy(
        [
            Layer(*(rng.normal(0, 0.4, shape).astype(np.float32) for shape in [pair, pair[1]]))
            for pair in zip(GraphPolicy.input_sizes(sizes), [*sizes, 1], strict=True)
        ]
    )


@pytest.fixture(scope="module")
def questions():
    """Observations from random play, each with an edge in question."""
    env, rng, found = ADThresholdEnv(GRAPHS, observation="graph"), np.random.default_rng(0), []
    for seed in range(16):
        observation, _ = env.reset(seed=seed)
        while env.edge is not None:
            found.append(observation)
            observation, *_ = env.step(int(rng.random() < 0.2))
    return found[::5]


def distances(fields, usable, sources, backwards=False):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(len(sources)))
    lengths = -np.log(fields.success_rate.astype(float))
    graph.add_weighted_edges_from(
        zip(fields.tails[usable], fields.heads[usable], lengths[usable], strict=True)
    )
    found = nx.multi_source_dijkstra_path_length(
        graph.reverse() if backwards else graph, set(np.flatnonzero(sources))
    )
    return defaultdict(lambda: np.inf, found)


def test_the_first_layer_finds_dijkstras_distances(questions):
    for observation in questions:
        fields = GraphLayout().read(observation)
        (edge,) = np.flatnonzero(fields.in_question)
        tail, head = fields.tails[edge], fields.heads[edge]
        usable = ~fields.blocked & ~fields.is_entry[fields.heads]
        before = distances(fields, usable, fields.is_entry)
        after = distances(fields, usable, fields.is_target, backwards=True)
        left = -np.log(fields.threshold) - before[tail]
        expected = {
            "length": -np.log(fields.success_rate[edge]),
            "entries_to_head": before[head] - before[tail],
            "tail_to_targets": after[tail] - left,
            "head_to_targets": after[head] - left,
        }
        row = dict(zip(INPUTS, neighbourhoods(observation)[0, ENDS:], strict=True))
        found, wanted = np.array([(row[name], value) for name, value in expected.items()]).T
        scale = np.linalg.norm(wanted) / np.linalg.norm(found)
        assert found * scale == pytest.approx(wanted, abs=1e-4)


def test_the_learned_layers_pass_messages_as_a_plain_loop_does(policy, questions):
    first, *rounds, last = policy.layers
    for observation in questions[::4]:
        rows = [row for row in neighbourhoods(observation) if row[0]]
        values = [np.maximum(row[ENDS:] @ first.weights + first.biases, 0) for row in rows]
        for (weights, biases), receivers in zip(rounds, [EDGES // 2, 1], strict=True):
            received = []
            for row, own in zip(rows[:receivers], values, strict=False):
                inputs = [own]
                for mine, theirs in np.ndindex(2, 2):
                    met = [i for i, other in enumerate(rows) if other[theirs] == row[mine]]
                    sent = [values[i] for i in met if i < len(values)]
                    inputs.append(sum(sent, 0 * own) / max(1, len(met)) ** 0.5)
                received.append(np.concatenate(inputs))
            values = np.maximum(received @ weights + biases, 0)
        expected = (values[0] @ last.weights + last.biases).item()
        assert policy.logit(observation) == pytest.approx(expected, abs=1e-4)


def test_renumbering_the_vertices_changes_nothing(policy, questions):
    rng = np.random.default_rng(0)
    for observation in questions:
        vertices, edges, ends = observation["graph"]
        order = rng.permutation(len(vertices))
        renumbered = GraphInstance(vertices[order], edges, np.argsort(order)[ends])
        assert policy.logit(observation | {"graph": renumbered}) == policy.logit(observation)
    assert len({float(policy.logit(each)) for each in questions}) > len(questions) / 2
    assert {bool(neighbourhoods(each)[EDGES - 1].any()) for each in questions} == {True, False}


def test_a_separate_part_of_the_graph_changes_nothing(policy, questions):
    for observation in questions:
        vertices, edges, ends = observation["graph"]
        unasked = edges.copy()
        unasked[:, GraphLayout.edge_fields.index("in_question")] = 0
        doubled = GraphInstance(
            np.vstack([vertices, vertices]),
            np.vstack([unasked, edges]),
            np.vstack([ends, ends + len(vertices)]),
        )
        assert policy.logit(observation | {"graph": doubled}) == policy.logit(observation)


def test_a_batch_is_read_as_its_observations_are(policy):
    envs = ADThresholdVectorEnv(6, GRAPHS, observation="graph")
    batch, _ = envs.reset(seed=0)
    for _ in range(20):
        pairs = zip(batch["graph"], batch["threshold"], strict=True)
        singly = [policy.logit({"graph": graph, "threshold": rate}) for graph, rate in pairs]
        assert policy.logit(batch) == pytest.approx(np.array(singly), abs=1e-4)
        batch, *_ = envs.step(policy(batch))


def test_it_takes_only_the_graph_observation(policy):
    with pytest.raises(adrl.InputError, match="A graph observation is a dict"):
        policy(ADThresholdEnv("figure-1").reset(seed=0)[0])
    with pytest.raises(adrl.InputError, match="observes the features"):
        best_defense(adrl.load("figure-1"), policy=policy)


@pytest.mark.parametrize("track", ["single", "unseen"])
def test_its_run_folder_defends_and_enters_a_benchmark(policy, track, tmp_path):
    write_policy(policy, tmp_path / POLICY)
    assert policy_text(read_policy(tmp_path)) == policy_text(policy)
    score = evaluate(str(tmp_path), "hard-0", track=track)
    assert score.success_rate == same_rate(defend(adrl.load("hard-0"), policy).success_rate)
    assert score.pretrained
    assert score.read_graph


@pytest.mark.parametrize("kept", [[], [0], [3], [0, 3], [0, 2, 1, 3], [1, 2, 3]])
def test_layers_that_do_not_fit_are_refused(policy, kept):
    stored = json.loads(policy_text(policy))
    stored["layers"] = [stored["layers"][number] for number in kept]
    with pytest.raises(adrl.InputError, match="layers are damaged"):
        parse_policy(json.dumps(stored))
