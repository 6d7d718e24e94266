"""A Gymnasium spec that was stored with a release names that release's entry points."""

import json

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from adrl_envs import ADBlockEnv, ADBlockVectorEnv


def test_a_stored_spec_builds_both_envs():
    stored = {
        "id": "ADBlock-v0",
        "entry_point": "adrl_envs.env:ADBlockEnv",
        "vector_entry_point": "adrl_envs.vector:ADBlockVectorEnv",
        "kwargs": {"graph": "figure-1"},
        "additional_wrappers": [],
    }
    spec = EnvSpec.from_json(json.dumps(stored))
    assert type(gym.make(spec).unwrapped) is ADBlockEnv
    assert type(gym.make_vec(spec, 2)) is ADBlockVectorEnv
