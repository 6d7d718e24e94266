"""Other libraries train on ADThreshold-v0 with no adapter."""

import gymnasium as gym
import pytest

import adrl  # noqa: F401 (It registers the id.)


def make():
    return gym.make("ADThreshold-v0", graphs="covers/train/6")


def test_stable_baselines3_trains():
    sb3 = pytest.importorskip("stable_baselines3")
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_checker import check_env

    check_env(make())
    for algorithm in (sb3.PPO, MaskablePPO):
        model = algorithm("MlpPolicy", make(), n_steps=64, n_epochs=1, seed=0, device="cpu")
        model.learn(64)
        assert len(model.ep_info_buffer) > 1
        assert all(episode["r"] < 0 for episode in model.ep_info_buffer)


def test_tianshous_stock_collector_and_trainer_train():
    pytest.importorskip("tianshou")
    from tianshou.algorithm import PPO
    from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
    from tianshou.algorithm.optim import AdamOptimizerFactory
    from tianshou.data import Collector, VectorReplayBuffer
    from tianshou.env import DummyVectorEnv
    from tianshou.trainer import OnPolicyTrainerParams
    from tianshou.utils.net.common import Net
    from tianshou.utils.net.discrete import DiscreteActor, DiscreteCritic

    env = make()
    body = Net(state_shape=env.observation_space.shape, hidden_sizes=[8])
    actor = DiscreteActor(preprocess_net=body, action_shape=2, softmax_output=False)
    algorithm = PPO(
        policy=DiscreteActorPolicy(actor=actor, action_space=env.action_space),
        critic=DiscreteCritic(preprocess_net=body),
        optim=AdamOptimizerFactory(lr=1e-3),
    )
    before = next(actor.parameters()).detach().clone()
    collector = Collector(algorithm, DummyVectorEnv([make, make]), VectorReplayBuffer(128, 2))
    settings = OnPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=128,
        collection_step_num_env_steps=128,
        show_progress=False,
        verbose=False,
    )
    algorithm.run_training(settings)
    assert collector.collect_episode > 2
    assert not next(actor.parameters()).equal(before)
