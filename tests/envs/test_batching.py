"""`max_episode_steps` in both native vector envs, beside Gymnasium's own time limit."""

import copy
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import TimeLimit

import adrl
from adrl_envs import ADBlockEnv, ADThresholdEnv

COUNT = 5
BOTH = {"ADBlock-v0": {"graph": "figure-1"}, "ADThreshold-v0": {"graphs": "covers/test/6"}}
every_mode = pytest.mark.parametrize("mode", AutoresetMode)
either_env = pytest.mark.parametrize("env_id", BOTH)


class Follower(gym.Wrapper):
    """Starts on whatever a slot of the native env drew, since its slots share one generator."""

    def __init__(self, leader, slot):
        super().__init__(ADThresholdEnv())
        self.leader, self.slot = leader, slot

    def reset(self, *, seed=None, options=None):
        threshold = self.leader._episodes.thresholds[self.slot]
        graph = self.leader.instance_of(self.slot)
        return self.env.reset(options={"graph": graph, "threshold": threshold})


def compare(ours, theirs):
    """Play both alike, with partial resets. Count the steps by (terminated, truncated)."""
    rng, seen = np.random.default_rng(0), Counter()
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    for _ in range(60):
        actions = rng.integers(2, size=COUNT)
        result = ours.step(actions)
        assert data_equivalence(result, theirs.step(actions), exact=True)
        _, _, terminated, truncated, _ = result
        seen.update(zip(terminated.tolist(), truncated.tolist(), strict=True))
        chosen = rng.random(COUNT) < 0.05
        if ours.autoreset_mode is AutoresetMode.DISABLED:
            chosen |= terminated | truncated
        if chosen.any():
            starts = [envs.reset(options={"reset_mask": chosen}) for envs in (ours, theirs)]
            assert data_equivalence(*starts, exact=True)
    return seen


def limited(singles, limit, mode):
    makers = [lambda env=env: TimeLimit(env, limit) for env in singles]
    return SyncVectorEnv(makers, autoreset_mode=mode)


@every_mode
@pytest.mark.parametrize("dense", [False, True])
def test_adblock_equals_a_sync_env_of_time_limits(mode, dense):
    single, seen = ADBlockEnv("r500", dense_reward=dense), Counter()
    arguments = {"graph": single.instance, "dense_reward": dense, "autoreset_mode": mode}
    length = single.episode_length
    for limit in (1, 3, length - 1, length, length + 1):
        ours = gym.make_vec("ADBlock-v0", COUNT, max_episode_steps=limit, **arguments)
        seen += compare(ours, limited([copy.deepcopy(single) for _ in range(COUNT)], limit, mode))
    assert len(seen) == 4


@every_mode
def test_adthreshold_equals_a_sync_env_of_time_limits(mode):
    seen = Counter()
    for limit in (1, 2, 4, 50):
        ours = gym.make_vec(
            "ADThreshold-v0",
            COUNT,
            graphs="covers/test/6",
            autoreset_mode=mode,
            max_episode_steps=limit,
        )
        seen += compare(ours, limited([Follower(ours, slot) for slot in range(COUNT)], limit, mode))
    assert len(seen) == 4


def play_to_the_end(env_id, limit, mode=AutoresetMode.DISABLED):
    envs = gym.make_vec(env_id, 1, max_episode_steps=limit, autoreset_mode=mode, **BOTH[env_id])
    envs.reset(seed=0)
    steps = 1
    while not np.any(envs.step([1])[2:4]):
        steps += 1
    return envs, steps


@either_env
@every_mode
def test_a_truncated_episode_has_no_defence(env_id, mode):
    envs, _ = play_to_the_end(env_id, 1, mode)
    with pytest.raises(adrl.InputError, match=r"truncated.*max_episode_steps"):
        envs.defense_of(0)
    if mode is AutoresetMode.DISABLED:
        with pytest.raises(ResetNeeded, match="truncated"):
            envs.step([0])


@either_env
def test_an_episode_that_terminates_at_the_limit_has_its_defence(env_id):
    unlimited, steps = play_to_the_end(env_id, None)
    for limit in (steps, -1):
        envs, _ = play_to_the_end(env_id, limit)
        assert envs.defense_of(0).blocked == unlimited.defense_of(0).blocked


@either_env
@pytest.mark.parametrize("limit", [0, -2, 2.5, "3", True])
def test_a_bad_limit_is_refused(env_id, limit):
    with pytest.raises(adrl.InputError, match="max_episode_steps"):
        gym.make_vec(env_id, 2, max_episode_steps=limit)
