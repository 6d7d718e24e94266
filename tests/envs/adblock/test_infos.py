import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import data_equivalence

import adrl
from adrl_envs import SameInfoKeys


def test_only_the_success_rate_before_the_last_step_is_added():
    plain = gym.make("ADBlock-v0", graph="figure-1", budget=1)
    spec = gym.envs.registration.EnvSpec.from_json(SameInfoKeys(plain).spec.to_json())
    wrapped = gym.make(spec)
    assert wrapped.unwrapped.budget == 1
    steps = range(plain.unwrapped.episode_length)
    ours, theirs = ([env.reset(), *(env.step(1) for _ in steps)] for env in (wrapped, plain))
    assert [result[-1].pop("success_rate") for result in ours[:-1]] == [1.0 for _ in steps]
    assert data_equivalence(ours, theirs, exact=True)


def test_another_env_is_refused():
    with pytest.raises(adrl.InputError, match="needs no wrapper"):
        SameInfoKeys(gym.make("ADThreshold-v0"))
