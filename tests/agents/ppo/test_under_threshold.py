import json
from functools import partial

import numpy as np
import pytest

torch = pytest.importorskip("torch")

import adrl
from adrl.generators.hard import vertex_cover
from adrl_agents import baselines, evaluate, load_config, load_policy, train
from adrl_agents.baselines import controls
from adrl_agents.networks import StepActor, StepNetwork
from adrl_agents.ppo import training
from adrl_agents.ppo.under_threshold import UnderThresholdTrainer
from adrl_envs import ADBlockVectorEnv, UnderThreshold
from tests.agents.ppo.test_learner import NOT_DETERMINISTIC, Operations
from tests.helpers.reference import brute_force, random_graph, same_rate

SMALL = {"graph": "hard-0", "total_steps": 40_000, "steps_per_update": 2000}
CONTROLS = [getattr(controls, name) for name in dir(controls) if name.startswith("threshold_")]


def test_it_beats_the_same_search_without_learning():
    graph = vertex_cover(30, budget=45, seed=200)
    learned, unlearned = (
        evaluate(agent, graph, steps=60_000) for agent in (baselines.ppo, controls.threshold_random)
    )
    assert learned.policy_regret < 0.03 < 0.1 < unlearned.regret


@pytest.mark.parametrize("agent", [baselines.ppo, *CONTROLS])
@pytest.mark.parametrize("steps", [0, 30, 200, 5000])
def test_any_allowance_is_kept_and_leaves_a_policy(agent, steps):
    score = evaluate(agent, "medium-0", steps=steps)
    assert score.env_steps <= steps
    assert score.policy_success_rate is not None
    assert (score.used_threshold, score.read_graph) == (True, False)


def test_odd_graphs_are_learned_too():
    for seed in range(25):
        graph = random_graph(seed)
        score = evaluate(baselines.ppo, graph, steps=600)
        assert score.success_rate == same_rate(brute_force(graph))


def test_only_defences_within_the_budget_score():
    def block_all_that_matters(env, steps, seed):
        wrapped = UnderThreshold(env)
        wrapped.reset(options={"threshold": wrapped.lowest_threshold})
        for _ in range(env.episode_length):
            *_, info = wrapped.step(1)
        assert not info["within_budget"]
        return lambda observation: 0

    score = evaluate(block_all_that_matters, "medium-0")
    assert score.regret == 1
    assert score.env_steps == ADBlockVectorEnv(1, "medium-0").episode_length
    assert not evaluate(baselines.hill_climber, "medium-0", steps=100).used_threshold


@pytest.mark.parametrize("settings", [{}, {"observation": "stack", "inputs": "matrices,features"}])
def test_a_run_stores_a_policy_for_the_plain_env(settings, tmp_path):
    config = load_config("threshold", **SMALL, **settings)
    result = train(config, tmp_path, progress=False)
    assert len(result["blocked"]) <= result["budget"]
    assert result["success_rate"] < result["greedy_success_rate"]
    played = evaluate(load_policy(tmp_path), "hard-0", observation=config.observation)
    assert played.policy_success_rate == same_rate(result["policy_success_rate"])
    assert played.policy_regret < 0.05
    assert list((tmp_path / "tensorboard").iterdir())
    with pytest.raises(adrl.InputError, match="graph and budget it was trained on"):
        evaluate(load_policy(tmp_path), "figure-1")


def test_a_resumed_run_equals_an_uninterrupted_one(tmp_path, monkeypatch):
    config = load_config("threshold", **SMALL, steps_per_epoch=6000)
    whole = train(config, tmp_path / "whole", progress=False)
    write = training.write_text

    def stop_halfway(path, text):
        write(path, text)
        if json.loads(text)["env_steps"] > 15_000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(training, "write_text", stop_halfway)
        with pytest.raises(KeyboardInterrupt):
            train(config, tmp_path / "parts", progress=False)
    parts = train(config, tmp_path / "parts", resume=True, progress=False)
    assert {**parts, "seconds": 0, "folder": ""} == {**whole, "seconds": 0, "folder": ""}
    weights = [
        torch.load(tmp_path / name / "checkpoint.pt")["actor"] for name in ("whole", "parts")
    ]
    torch.testing.assert_close(*weights, rtol=0, atol=0)


def test_the_copy_on_the_host_equals_the_network():
    network, rng = StepNetwork(5, [8], 30, step_bias=10), np.random.default_rng(0)
    torch.nn.init.normal_(network.step_values)
    for step in range(30):
        rows = rng.random((3, 5), dtype=np.float32)
        expected = network(np.column_stack((rows, np.full(3, step)))).detach()
        np.testing.assert_allclose(network.on_host()(rows, step), expected, atol=1e-5)


def test_it_follows_the_device_and_is_deterministic_on_cuda():
    actor = StepActor(5, [8], 30, 10).to("meta")
    outputs, _ = actor(np.zeros((4, 6), np.float32))
    outputs.sum().backward()
    assert all(parameter.grad.is_meta for parameter in actor.parameters())
    trainer = UnderThresholdTrainer(
        ADBlockVectorEnv(8, "hard-0"), load_config("threshold"), torch.device("cpu")
    )
    with Operations() as operations:
        trainer.update(trainer.collect())
    assert operations.counts["threshold_backward"]
    assert not [name for name in operations.counts if name.startswith(NOT_DETERMINISTIC)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (partial(load_config, "threshold", dense_reward=True), "dense_reward has no effect"),
        (partial(load_config, "general", under_threshold=True), "only for training on one graph"),
        (partial(load_config, inputs="matrices"), "only for under_threshold"),
        (partial(load_config, "threshold", inputs="bags"), "inputs"),
    ],
)
def test_a_setting_with_no_effect_is_refused(make, message):
    with pytest.raises(adrl.InputError, match=message):
        make()
