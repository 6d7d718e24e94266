"""Other libraries train on ADBlock-v0 with no adapter."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

from adrl_agents import evaluate
from adrl_agents.baselines import sb3

ID, GAME = "adrl:ADBlock-v0", {"graph": "figure-1"}


def test_the_checker_of_sb3_passes():
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings(action="error"):
        checker.check_env(gym.make(ID), skip_render_check=False)


def test_sb3_and_maskable_ppo_train_in_subprocesses():
    contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    envs = make_vec_env(ID, 2, env_kwargs={"graph": "star-40"}, vec_env_cls=SubprocVecEnv)
    budget = gym.make(ID, graph="star-40").unwrapped.instance.budget
    try:
        for algorithm in (PPO, contrib.MaskablePPO):
            model = algorithm("MlpPolicy", envs, n_steps=40, batch_size=40, seed=0, device="cpu")
            model.learn(80)
            assert [episode["l"] for episode in model.ep_info_buffer] == [40, 40]
        assert model.rollout_buffer.actions.sum() <= 2 * budget
    finally:
        envs.close()


@pytest.mark.parametrize("agent", [sb3.ppo, sb3.maskable_ppo, sb3.dqn])
def test_the_sb3_baselines_keep_within_their_steps(agent):
    pytest.importorskip("sb3_contrib")
    score = evaluate(agent, "figure-1", steps=2100)
    assert score.env_steps == 2048
    assert score.solved
    assert score.policy_success_rate is not None


def test_the_stock_collector_of_tianshou_works():
    pytest.importorskip("tianshou")
    from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
    from tianshou.data import Collector, VectorReplayBuffer
    from tianshou.env import DummyVectorEnv
    from tianshou.utils.net.common import Net

    env = gym.make(ID, **GAME)
    actor = Net(state_shape=env.observation_space.shape, action_shape=2)
    policy = DiscreteActorPolicy(actor=actor, action_space=env.action_space)
    buffer = VectorReplayBuffer(200, 3)
    envs = DummyVectorEnv([lambda: gym.make(ID, **GAME)] * 3)
    stats = Collector(policy, envs, buffer).collect(n_episode=6, reset_before_collect=True)
    assert stats.lens.tolist() == [env.unwrapped.episode_length] * 6
    steps, _ = buffer.sample(0)
    np.testing.assert_allclose(steps.rew[steps.done], 1 - steps.info.success_rate[steps.done])
