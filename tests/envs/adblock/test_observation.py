import gymnasium as gym
import numpy as np
import pytest

import adrl


def test_fields_are_read_as_the_specification_lays_them_out():
    env = gym.make("ADBlock-v0", graph="r500", budget=3).unwrapped
    side = env.bag_size
    env.reset()
    for action in (1, 0, 1, 0):
        observation, *_ = env.step(action)
    fields = env.layout.read(observation)
    assert (fields.budget_left, fields.steps_done) == (1, 4)
    assert np.array_equal(fields.if_kept.ravel(), observation[: side**2])
    assert np.array_equal(fields.if_blocked.ravel(), observation[side**2 : 2 * side**2])
    assert fields.if_kept.shape == (side, side)
    assert not np.array_equal(fields.if_kept, fields.if_blocked)
    assert observation[env.layout.budget_left].tolist() == [1, 0, 0]


def test_a_batch_is_read_row_by_row():
    envs = gym.make_vec("ADBlock-v0", 2, graph="figure-1", budget=2)
    envs.reset()
    fields = envs.layout.read(envs.step([0, 1])[0])
    assert fields.budget_left.tolist() == [2, 1]
    assert fields.steps_done.tolist() == [1, 1]
    assert fields.if_kept.shape == (2, envs.bag_size, envs.bag_size)


def test_an_observation_of_another_game_is_refused():
    with pytest.raises(adrl.InputError, match=r"got shape \(3,\)"):
        gym.make("ADBlock-v0").unwrapped.layout.read(np.zeros(3))
