import numpy as np
import pytest

pytest.importorskip("tianshou")

import torch

import adrl
from adrl_agents import evaluate, load_config, load_policy, train
from adrl_agents.defending.neighbourhood import neighbourhoods
from adrl_agents.defending.policy import policy_text, read_policy
from adrl_agents.networks import GraphActor
from adrl_agents.ppo.across_graphs import AcrossGraphsTrainer
from adrl_envs import ADThresholdVectorEnv
from tests.agents.ppo.test_learner import NOT_DETERMINISTIC, Operations


def small(**overrides):
    settings = {"graphs": "covers/train/6", "steps_per_update": 512, "hidden_sizes": [8, 8, 8]}
    return load_config("graph-network.yaml", **settings | overrides)


def new_envs():
    return ADThresholdVectorEnv(16, "covers/train/6", observation="graph")


def test_training_lowers_the_blocks_and_the_policy_equals_the_actor():
    trainer = AcrossGraphsTrainer(new_envs(), small(batch_size=64), torch.device("cpu"))
    costs = [trainer.train_once()["blocks_over_bound"] for _ in range(16)]
    assert np.mean(costs[-3:]) < np.mean(costs[:3]) / 2
    observations, _ = new_envs().reset(seed=0)
    logits = trainer.learner.actor(neighbourhoods(observations))[0][:, 1].detach().numpy()
    assert trainer.policy().logit(observations) == pytest.approx(logits, abs=1e-4)


def test_a_run_leaves_logs_and_a_policy(tmp_path):
    result = train(small(total_steps=1024), tmp_path, progress=False)
    assert result["validation_graphs"] == {"covers": 4}
    assert list((tmp_path / "tensorboard").iterdir())
    assert policy_text(load_policy(tmp_path)) == policy_text(read_policy(tmp_path))
    assert read_policy(tmp_path).env_options == {"observation": "graph"}


def test_it_follows_the_device_and_is_deterministic_on_cuda():
    actor = GraphActor([8, 8, 8]).to("meta")
    with Operations() as operations:
        actor(neighbourhoods(new_envs().reset(seed=0)[0]))[0].sum().backward()
    assert all(parameter.grad.is_meta for parameter in actor.parameters())
    assert operations.counts["bmm"]
    assert not [name for name in operations.counts if name.startswith(NOT_DETERMINISTIC)]


def test_the_baseline_keeps_within_its_steps_and_is_marked():
    score = evaluate("graph-network", "figure-1", track="unseen", steps=3000)
    assert 0 < score.env_steps <= 3000
    assert (score.read_graph, score.pretrained, score.used_solver) == (True, False, False)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"graphs": []}, "only for training across graphs"),
        ({"observation": "stack"}, "only for training on one graph"),
        ({"hidden_sizes": ""}, "needs a hidden layer"),
    ],
)
def test_bad_settings_are_refused(overrides, message):
    with pytest.raises(adrl.InputError, match=message):
        small(**overrides)
