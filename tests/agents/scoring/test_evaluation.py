import copy
import pickle

import numpy as np
import pytest

import adrl
from adrl_agents import baselines, evaluate
from tests.helpers.reference import as_graph, brute_force, random_graph, same_rate, success_rate


def keep_everything(observation):
    return 0


def play_one_episode(env):
    env.reset()
    for _ in range(env.episode_length):
        env.step(1)


def test_regret_runs_from_the_optimum_to_no_defense():
    graph = as_graph(adrl.load("figure-1"))
    idle, best = evaluate(keep_everything, graph), evaluate(baselines.cut, graph)
    assert idle.undefended_success_rate == same_rate(success_rate(graph))
    assert idle.optimal_success_rate == same_rate(brute_force(graph))
    assert (idle.regret, idle.policy_regret, idle.solved) == (1, 1, False)
    assert (best.regret, best.policy_regret, best.solved) == (0, 0, True)
    assert (idle.steps_to_optimum, best.steps_to_optimum, best.env_steps) == (None, 0, 0)
    halfway = (success_rate(graph) + brute_force(graph)) / 2
    assert idle.regret_of(halfway) == pytest.approx(0.5)


def test_every_way_of_stepping_is_counted_and_evaluation_is_not():
    def train(env, steps, seed):
        play_one_episode(env)
        play_one_episode(env.unwrapped)
        play_one_episode(copy.deepcopy(env))
        envs = env.batch(4, autoreset_mode="SameStep")
        envs.reset()
        for _ in range(env.episode_length):
            envs.step(np.ones(4, dtype=int))
        return keep_everything

    score = evaluate(train, "star-40")
    assert score.env_steps == 7 * 40
    assert score.regret < score.policy_regret == 1
    assert score.improvements[0][0] == 40


def test_going_past_the_steps_ends_training_and_keeps_the_best_seen():
    def train(env, steps, seed):
        while True:
            play_one_episode(env)

    score = evaluate(train, "star-40", steps=100)
    assert (score.env_steps, score.policy_success_rate, score.policy_regret) == (100, None, 1)
    assert score.regret < 1


@pytest.mark.parametrize(
    ("train", "message"),
    [
        (lambda env, steps, seed: env.optimal_action(), "cannot ask"),
        (lambda env, steps, seed: pickle.dumps(env), "cannot be counted"),
        (lambda env, steps, seed: None, "must return one"),
        (lambda env, steps: None, "env, steps and seed"),
        (lambda environment, steps, seed: None, "must be named env"),
        (type("Model", (), {"predict": lambda self, observation: 0}), "Model is a class"),
    ],
)
def test_what_an_agent_may_not_do(train, message):
    with pytest.raises(adrl.InputError, match=message):
        evaluate(train, "figure-1")


def test_predict_is_deterministic_and_gets_the_mask():
    class Model:
        def predict(self, observation, deterministic=False, action_masks=None):
            assert deterministic
            return np.array(action_masks[1]).astype(int), None

    blocking = evaluate(lambda observation: 1, "star-40")
    assert evaluate(Model(), "star-40").success_rate == blocking.success_rate


@pytest.mark.parametrize("method", ["greedy", "cut"])
def test_a_solvers_policy_plays_its_defense(method):
    for seed in range(40):
        instance = adrl.load(random_graph(seed))
        score = evaluate(getattr(baselines, method), instance)
        assert score.policy_success_rate == same_rate(adrl.solve(instance, method).success_rate)


def test_random_search_finds_small_optima_within_its_steps():
    for seed in range(40):
        graph = random_graph(seed)
        score = evaluate(baselines.random_search, graph, steps=20_000, seed=seed)
        assert score.policy_success_rate == same_rate(brute_force(graph))
        assert 19_900 < score.env_steps <= 20_000


def test_ppo_learns_what_random_search_cannot_find():
    pytest.importorskip("tianshou")
    learned, drawn = (
        evaluate(agent, "star-40", steps=60_000)
        for agent in (baselines.ppo, baselines.random_search)
    )
    assert learned.regret < drawn.regret - 0.1
