"""Ways in which an agent could get a score that it has not earned, or lose one that it has."""

import multiprocessing
import os

import numpy as np
import pytest

import adrl
from adrl_agents import baselines, defend, evaluate, one_rule
from adrl_agents.scoring.unseen import score_on_unseen_graphs
from adrl_envs import ADBlockEnv, family, suite
from adrl_envs.suites.problems import UNSEEN_TRAINING_GRAPHS, fingerprint
from tests.helpers.reference import as_graph, brute_force, same_rate


def keep(observation):
    return 0


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_of_a_batch_with_a_larger_budget_only_affordable_defenses_count(mode):
    instance, rates = adrl.load("medium-0"), []

    def train(env, steps, seed):
        envs = env.batch(2, budget=env.episode_length, autoreset_mode=mode)
        envs.reset()
        best = {edge.index for edge in adrl.solve(instance, "greedy").blocked}
        for edge in env.decisions:
            *_, infos = envs.step([1, int(edge in best)])
        rates.extend(infos.get("final_info", infos)["success_rate"])
        return keep

    score = evaluate(train, instance)
    assert rates[0] < score.optimal_success_rate <= rates[1] < score.undefended_success_rate
    assert score.success_rate == same_rate(rates[1])


def test_a_batch_cannot_be_moved_to_an_easier_graph():
    def train(env, steps, seed):
        env.instance = adrl.load("figure-1")
        assert env.batch(1).episode_length == env.episode_length
        env.batch(1, graph="figure-1")

    with pytest.raises(adrl.InputError, match="Leave out graph"):
        evaluate(train, "medium-0")


@pytest.mark.parametrize("budget", [0, 1, 3])
def test_the_optimum_is_that_of_the_budget_played(budget):
    graph = as_graph(adrl.load("figure-1"))
    score = evaluate(lambda observation: 1, graph, budget=budget)
    assert score.optimal_success_rate == same_rate(brute_force(graph, budget))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_step_in_a_forked_process_is_refused():
    context = multiprocessing.get_context("fork")
    messages = context.SimpleQueue()

    def step_once(env):
        try:
            env.step(0)
            messages.put("stepped")
        except adrl.InputError as error:
            messages.put(str(error))

    def train(env, steps, seed):
        env.reset()
        child = context.Process(target=step_once, args=(env,))
        child.start()
        child.join()
        return keep

    evaluate(train, "figure-1")
    assert "another process" in messages.get()


@pytest.mark.parametrize(
    ("look", "is_marked"),
    [
        (lambda env: env.instance, True),
        (lambda env: env.unwrapped.limited_instance, True),
        (lambda env: env.batch(2).instance, True),
        (lambda env: (env.instance, env.batch(2)), True),
        (lambda env: (env.budget, env.batch(2).reset(), env.layout), False),
    ],
)
def test_an_agent_that_reads_the_graph_is_marked(look, is_marked):
    def train(env, steps, seed):
        look(env)
        return keep

    assert evaluate(train, "figure-1").read_graph is is_marked


@pytest.mark.parametrize("name", baselines.__all__)
def test_of_our_baselines_only_the_solvers_read_the_graph(name):
    if name == "ppo":
        pytest.importorskip("tianshou")
    score = evaluate(getattr(baselines, name), "figure-1", steps=3000)
    assert score.read_graph is (name in ("greedy", "cut"))


def test_a_recurrent_policy_gets_its_state_back():
    class BlocksSecondEdge:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            assert episode_start[0] == (state is None)
            count = 1 + (state or 0)
            return np.array(int(count in (2, 3))), count

    env = ADBlockEnv("figure-1")
    env.reset()
    for step in range(env.episode_length):
        env.step(int(step in (1, 2)))
    score = evaluate(BlocksSecondEdge(), "figure-1")
    assert score.policy_success_rate == env.defense.success_rate < score.undefended_success_rate


def test_an_action_may_be_a_tensor_that_numpy_cannot_read():
    class OnAnotherDevice:
        def __array__(self, *arguments, **keywords):
            raise TypeError("not in host memory")

        def item(self):
            return 1

    expected = evaluate(lambda observation: 1, "figure-1").policy_success_rate
    assert evaluate(lambda _: OnAnotherDevice(), "figure-1").policy_success_rate == expected


def unseen_problems():
    return suite("trained-size", 2, "unseen")[::10]


def test_an_agent_trains_once_on_the_train_split_and_is_scored_as_defend_scores_it():
    drawn = []

    def train(env, steps, seed):
        envs = env.batch(8)
        envs.reset(seed=seed)
        envs.step(np.zeros(8, int))
        drawn.extend(fingerprint(envs.instance_of(slot)) for slot in range(8))
        return one_rule

    scores = score_on_unseen_graphs(train, unseen_problems(), steps=8, seed=1)
    allowed = {fingerprint(graph) for name in UNSEEN_TRAINING_GRAPHS for graph in family(name)}
    assert len(drawn) == 8
    assert set(drawn) <= allowed
    assert not allowed & {problem.fingerprint for problem in suite(version=2, track="unseen")}
    for problem, score in zip(unseen_problems(), scores, strict=True):
        assert score.env_steps == 8
        assert score.success_rate == defend(problem.instance, one_rule, seed=1).success_rate
    overrun = score_on_unseen_graphs(train, unseen_problems(), steps=7, seed=1)
    assert [score.regret for score in overrun] == [1, 1, 1]


def test_a_policy_for_unseen_graphs_may_ask_for_the_matrices():
    sizes = set()

    def policy(observation):
        sizes.add(len(observation))
        return 0

    policy.env_options = {"observation": "matrix", "bag_size": 8}
    score_on_unseen_graphs(policy, unseen_problems()[:1], steps=1, seed=0)
    assert sizes == {2 * 10 * 10 + 2}


@pytest.mark.parametrize(
    "cheat",
    [
        lambda env: env.reset(options={"graph": "hard-0"}),
        lambda env: env.batch(2, graphs="covers/test"),
        lambda env: env.batch(2).reset(options={"graph": "hard-0"}),
        lambda env: env.optimal_action(),
    ],
)
def test_training_for_unseen_graphs_has_no_other_graphs_and_no_oracle(cheat):
    with pytest.raises(adrl.InputError, match="being scored"):
        score_on_unseen_graphs(cheat_as_agent(cheat), unseen_problems(), steps=10, seed=0)


def cheat_as_agent(cheat):
    return lambda env, steps, seed: cheat(env)
