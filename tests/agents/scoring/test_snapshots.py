"""An agent that is being scored may go back to a snapshot, but gains no steps or graphs by it."""

import pickle

import pytest

import adrl
from adrl_agents import evaluate, one_rule
from adrl_agents.scoring.unseen import score_on_unseen_graphs
from adrl_envs import ADThresholdEnv, suite
from adrl_envs.suites.problems import UNSEEN_TRAINING_GRAPHS


def keep(observation):
    return 0


def on_one_graph(train, steps):
    return evaluate(train, "medium-0", steps=steps)


def on_unseen_graphs(train, steps):
    (score,) = score_on_unseen_graphs(train, suite(version=2, track="unseen")[:1], steps, 0)
    return score


@pytest.mark.parametrize(("score", "policy"), [(on_one_graph, keep), (on_unseen_graphs, one_rule)])
def test_every_step_counts_and_none_is_refunded(score, policy):
    def train(env, steps, seed):
        env.reset(seed=0)
        snapshot = env.snapshot()
        for _ in range(5):
            env.step(0)
            env.restore(snapshot)
        envs = env.batch(2)
        envs.reset(seed=0)
        for _ in range(2):
            envs.step([0, 1])
            envs.copy_slots([1, 1])
        return policy

    enough, too_few = score(train, 9), score(train, 4)
    assert (enough.env_steps, enough.read_graph) == (9, False)
    assert enough.policy_success_rate is not None
    assert (too_few.env_steps, too_few.policy_success_rate) == (4, None)


def test_a_defence_that_is_finished_after_a_restore_counts():
    best = {edge.index for edge in adrl.solve(adrl.load("medium-0")).blocked}

    def train(env, steps, seed):
        env.reset()
        for edge in env.decisions:
            snapshot = env.snapshot()
            env.step(int(edge not in best))
            env.restore(snapshot)
            env.step(int(edge in best))
        return keep

    score = on_one_graph(train, 1000)
    assert score.solved
    assert not score.read_graph


def test_a_snapshot_of_one_graph_holds_no_graph():
    def train(env, steps, seed):
        env.reset()
        stored = pickle.dumps(env.snapshot())
        for name in (b"Instance", b"Network", b"Schedule", b"Tape", b"Program"):
            assert name not in stored
        return keep

    assert not on_one_graph(train, 1).read_graph


def test_a_snapshot_cannot_bring_a_test_graph_into_training():
    def train(env, steps, seed):
        outside = ADThresholdEnv(UNSEEN_TRAINING_GRAPHS)
        outside.reset(options={"graph": suite(version=2, track="unseen")[0].instance})
        env.reset(seed=0)
        env.restore(outside.snapshot())

    with pytest.raises(adrl.InputError, match="neither lists nor is playing"):
        on_unseen_graphs(train, 1)
