import pickle
import warnings

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import iterate

import adrl
from adrl_agents import defend
from adrl_envs import ADThresholdEnv, family
from tests.helpers.reference import random_graph, success_rate
from tests.helpers.thresholds import graphs_with_thresholds

GRAPHS = [graph for name in ("covers/test/4", "tangles/test/16") for graph in family(name)[:2]]


def best_rate(fields, usable):
    """The attacker's success rate over the `usable` edges, from an observation's fields alone."""
    rates = fields.is_entry.astype(float)
    for _ in rates:
        np.maximum.at(rates, fields.heads, rates[fields.tails] * fields.success_rate * usable)
    return rates[fields.is_target].max()


def test_the_observation_alone_gives_the_success_rate_and_what_was_decided():
    env, forced_blocks, forced_keeps = ADThresholdEnv(observation="graph"), 0, 0
    cases = [*graphs_with_thresholds(60, random_graph), *graphs_with_thresholds(60)]
    for graph, threshold, rng in cases:
        observation, _ = env.reset(options={"graph": graph, "threshold": threshold})
        edges, answers, paid, ended = list(graph.edges(keys=True)), {}, None, False
        while True:
            fields = env.layout.read(observation)
            blocked = [edges[index] for index in np.flatnonzero(fields.blocked)]
            rate = best_rate(fields, ~fields.blocked)
            assert rate == pytest.approx(success_rate(graph, blocked), rel=1e-5)
            assert fields.threshold == pytest.approx(threshold)
            statuses = [fields.undecided, fields.kept, fields.blocked, fields.unblockable]
            assert (np.sum(statuses, axis=0) == 1).all()
            assert np.array_equal(fields.unblockable, ~env.instance.blockable)
            asked = [] if env.edge is None else [env.edge]
            assert np.flatnonzero(fields.in_question).tolist() == asked
            assert fields.undecided[asked].all()
            for edge, action in answers.items():
                assert (fields.blocked if action else fields.kept)[edge]
                assert not fields.forced[edge]
            assert (fields.blocked & ~fields.forced).sum() == sum(answers.values())
            assert paid in (None, len(blocked))
            # The edges that the first rule kept lie on no attack that reaches the threshold.
            if rate > threshold * (1 + 1e-5):
                assert best_rate(fields, ~fields.blocked & ~fields.forced) == pytest.approx(rate)
            if ended:
                break
            action = int(rng.random() < 0.3)
            answers |= dict.fromkeys(asked, action)
            observation, reward, ended, _, _ = env.step(action)
            paid = (paid or 0) - reward
        assert observation in env.observation_space
        assert not fields.undecided.any()
        assert rate == pytest.approx(env.defense.success_rate, rel=1e-5)
        forced_blocks += (fields.forced & fields.blocked).sum()
        forced_keeps += (fields.forced & fields.kept).sum()
    assert min(forced_blocks, forced_keeps) > 50


def test_a_forced_block_shows_at_the_step_that_forces_it():
    graph = nx.MultiDiGraph(entries=[0], targets=[2])
    graph.add_edges_from([(0, 1), (0, 1), (1, 2), (1, 2)], failure_rate=0.1, blockable=True)
    env = ADThresholdEnv([graph], observation="graph")
    before = env.layout.read(env.reset(options={"threshold": 0.5})[0])
    after = env.layout.read(env.step(0)[0])
    other_side = before.tails != before.tails[before.in_question]
    assert before.undecided.all()
    assert np.array_equal(after.blocked, other_side)
    assert np.array_equal(after.forced, ~before.in_question)


def test_gymnasiums_checker_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make("ADThreshold-v0", graphs=GRAPHS, observation="graph").unwrapped)


def test_a_graph_with_no_edges_can_be_observed():
    graph = nx.DiGraph(entries=[0], targets=[1])
    graph.add_nodes_from([0, 1])
    env = ADThresholdEnv([graph], observation="graph")
    assert env.reset(seed=0)[0] in env.observation_space
    assert len(env.layout.read(env.step(1)[0]).tails) == 0


def test_changing_an_observation_changes_no_other():
    env = ADThresholdEnv(GRAPHS, observation="graph")
    first, _ = env.reset(seed=0)
    saved = pickle.loads(pickle.dumps(first))
    for array in first["graph"]:
        array[:] = 0
    assert data_equivalence(env.reset(seed=0)[0], saved, exact=True)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_env_equals_gymnasiums_own(mode):
    arguments = {"graphs": GRAPHS, "observation": "graph"}
    ours = gym.make_vec("ADThreshold-v0", 3, autoreset_mode=mode, **arguments)
    theirs = gym.make_vec("ADThreshold-v0", 3, "sync", {"autoreset_mode": mode}, **arguments)
    assert ours.observation_space == theirs.observation_space
    assert data_equivalence(ours.reset(seed=[1, 2, 3])[0], theirs.reset(seed=[1, 2, 3])[0])
    rng, endings = np.random.default_rng(0), 0
    for _ in range(40):
        actions = rng.integers(2, size=3)
        (*step, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(step, expected)
        assert data_equivalence(infos.get("final_obs"), expected_infos.get("final_obs"))
        endings += (ended := step[2]).sum()
        if mode is AutoresetMode.DISABLED and ended.any():
            restarted = (envs.reset(options={"reset_mask": ended})[0] for envs in (ours, theirs))
            assert data_equivalence(*restarted)
    assert endings > 5
    assert step[0] in ours.observation_space
    sizes = [len(fields.tails) for fields in ours.layout.read(step[0])]
    assert sizes == [len(ours.instance_of(slot).tails) for slot in range(3)]


def test_a_snapshot_brings_back_the_observation_and_what_follows():
    env = ADThresholdEnv(GRAPHS, observation="graph")
    env.reset(seed=0, options={"graph": family("grids/test/6")[0], "threshold": 0.75})
    observation = [env.step(action)[0] for action in (1, 0, 1)][-1]
    snapshot = pickle.loads(pickle.dumps(env.snapshot()))
    following = [env.step(action) for action in (0, 0, 1)]
    fresh = ADThresholdEnv([*GRAPHS, env.instance], observation="graph")
    for each in (env, fresh):
        each.reset(options={"graph": GRAPHS[0]})
        assert data_equivalence(each.restore(snapshot)[0], observation, exact=True)
        assert data_equivalence([each.step(action) for action in (0, 0, 1)], following, exact=True)


def test_copied_slots_show_and_play_as_their_sources():
    envs, twins = (
        gym.make_vec("ADThreshold-v0", 3, graphs="grids/test/5", observation="graph") for _ in "ab"
    )
    for each in (envs, twins):
        each.reset(seed=0, options={"threshold": 0.7})
        before, *_ = each.step([1, 0, 1])
    sources = [2, 0, 0]
    pairs = [
        (envs.copy_slots(sources)[0], before),
        (envs.step([0] * 3)[0], twins.step([0] * 3)[0]),
    ]
    for pair in pairs:
        copies, originals = (list(iterate(envs.observation_space, batch)) for batch in pair)
        assert data_equivalence(copies, [originals[slot] for slot in sources], exact=True)


def test_defend_shows_the_graph_to_a_policy_that_asks_for_it():
    layout, seen = ADThresholdEnv(observation="graph").layout, []

    def keep(observation):
        seen.append(len(layout.read(observation).tails))
        return 0

    keep.env_options = {"observation": "graph"}
    instance = GRAPHS[0]
    assert defend(instance, keep).blocked == defend(instance, lambda _: 0).blocked
    assert set(seen) == {len(instance.tails)}


def test_reading_another_kind_of_observation_is_refused():
    with pytest.raises(adrl.InputError, match="is a dict with the keys"):
        ADThresholdEnv(observation="graph").layout.read(np.zeros(38))
