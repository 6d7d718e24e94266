import numpy as np
import pytest

pytest.importorskip("tianshou")

import adrl
from adrl_agents import defend, load_config, load_policy, train
from adrl_agents.defending.policy import read_policy
from adrl_agents.ppo import many_graphs
from adrl_agents.ppo.report import summary
from adrl_envs import ADThresholdEnv, family


def small(**overrides):
    settings = {"graphs": "covers/train/8", "steps_per_update": 1024, "batch_size": 256}
    return load_config("general.yaml", **settings | {"steps_per_epoch": 2048} | overrides)


def weights(folder):
    return read_policy(folder).layers[0].weights


def test_training_learns_a_policy_that_defends_larger_graphs(tmp_path):
    result = train(small(total_steps=40_000, steps_per_epoch=40_000), tmp_path, progress=False)
    assert result["validation_regret"]["covers"] < 0.03
    assert "one rule" in summary(result)
    assert list((tmp_path / "tensorboard").iterdir())
    larger = family("covers/validation/16")[:4]
    learned = [defend(instance, tmp_path).success_rate for instance in larger]
    assert sum(learned) < sum(defend(instance, lambda _: 1).success_rate for instance in larger)
    observation, _ = ADThresholdEnv("covers").reset(seed=0)
    assert load_policy(tmp_path).logit(observation) == read_policy(tmp_path).logit(observation)


@pytest.mark.parametrize("network", [{}, {"observation": "graph", "hidden_sizes": [4, 4]}])
def test_a_resumed_run_equals_an_unbroken_one(network, tmp_path, monkeypatch):
    config = small(total_steps=6144, **network)
    train(config, tmp_path / "whole", progress=False)
    train_once = many_graphs.ManyGraphs.train_once

    def interrupted(self, env_steps):
        if env_steps == 4096:
            raise KeyboardInterrupt
        return train_once(self, env_steps)

    with monkeypatch.context() as patch:
        patch.setattr(many_graphs.ManyGraphs, "train_once", interrupted)
        with pytest.raises(KeyboardInterrupt):
            train(config, tmp_path / "broken", progress=False)
    assert not np.array_equal(weights(tmp_path / "whole"), weights(tmp_path / "broken"))
    train(config, tmp_path / "broken", resume=True, progress=False)
    assert np.array_equal(weights(tmp_path / "whole"), weights(tmp_path / "broken"))


def test_the_oracle_has_no_effect_on_the_weights(tmp_path, monkeypatch):
    config = small(total_steps=4096)
    train(config, tmp_path / "scored", progress=False)
    monkeypatch.setattr(many_graphs, "_VALIDATION_GRAPHS", 0)
    monkeypatch.setattr("adrl.solvers.search.Search.__init__", None)
    assert train(config, tmp_path / "blind", progress=False)["validation_regret"] == {}
    assert np.array_equal(weights(tmp_path / "scored"), weights(tmp_path / "blind"))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"graphs": "covers/test"}, "never uses the test split"),
        ({"graphs": "cover"}, "did you mean 'covers'"),
        ({"budget": 3}, "budget is 3, but it is only for training on one graph"),
        ({"graph": "r500"}, "graph is set too"),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(overrides, message, tmp_path):
    with pytest.raises(adrl.InputError, match=message):
        train(small(**overrides), tmp_path / "run")
    assert not (tmp_path / "run").exists()
