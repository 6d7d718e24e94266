import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import adrl
from adrl.generators.hard import vertex_cover
from adrl_envs import ADThresholdEnv

GRAPHS = ["covers/test/4", "ladders/test/3", "tangles/test/16"]


def growing_covers(rng):
    return vertex_cover(int(rng.integers(2, 9)), 9, int(rng.integers(99)))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("count", "arguments"),
    [
        (100, {"graphs": GRAPHS}),  # Enough slots for two threads.
        (4, {"graphs": GRAPHS, "observation": "matrix"}),
        (2, {"graphs": growing_covers}),
    ],
)
def test_each_slot_plays_as_a_single_env_does(mode, count, arguments):
    envs = gym.make_vec("ADThreshold-v0", count, autoreset_mode=mode, **arguments)
    slots, rng = (0, count - 1), np.random.default_rng(0)
    singles = {slot: ADThresholdEnv(**arguments) for slot in slots}
    seen = set()

    def follow_restart(slot, observations, infos):
        instance = envs.instance_of(slot)
        seen.add(instance)
        options = {"graph": instance, "threshold": infos["threshold"][slot]}
        assert np.allclose(singles[slot].reset(options=options)[0], observations[slot], atol=1e-5)

    observations, infos = envs.reset(seed=0)
    for slot in slots:
        follow_restart(slot, observations, infos)
    ended = np.zeros(count, dtype=bool)
    for _ in range(60):
        actions, restarting = rng.random(count) < 0.4, ended & (mode is AutoresetMode.NEXT_STEP)
        observations, rewards, ended, truncated, infos = envs.step(actions)
        assert observations in envs.observation_space
        assert not truncated.any()
        for slot in slots:
            if restarting[slot]:
                assert (rewards[slot], ended[slot]) == (0, False)
                follow_restart(slot, observations, infos)
                continue
            observation, reward, terminated, _, info = singles[slot].step(int(actions[slot]))
            assert (rewards[slot], ended[slot]) == (reward, terminated)
            if terminated and mode is AutoresetMode.SAME_STEP:
                assert np.allclose(infos["final_obs"][slot], observation)
                assert infos["final_info"]["lower_bound"][slot] == info["lower_bound"]
                follow_restart(slot, observations, infos)
                continue
            assert np.allclose(observations[slot], observation, atol=1e-5)
            assert infos["action_mask"][slot].tolist() == info["action_mask"].tolist()
            if terminated:
                assert envs.defense_of(slot) == singles[slot].defense
        if mode is AutoresetMode.DISABLED and ended.any():
            observations, infos = envs.reset(options={"reset_mask": ended})
            for slot in np.intersect1d(slots, np.flatnonzero(ended)):
                follow_restart(slot, observations, infos)
    assert len(seen) > 3


def test_a_seed_repeats_and_options_pin_the_graph_and_thresholds():
    envs = gym.make_vec("ADThreshold-v0", 3, graphs=GRAPHS)
    assert np.array_equal(envs.reset(seed=1)[0], envs.reset(seed=1)[0])
    graph = vertex_cover(5, 7, 0)
    _, infos = envs.reset(options={"graph": graph, "threshold": [0.9, 0.7, 0.5]})
    assert infos["threshold"].tolist() == [0.9, 0.7, 0.5]
    assert envs.instance_of(2) is graph
    with pytest.raises(adrl.InputError, match="one for each env"):
        envs.reset(options={"threshold": [0.9, 0.7]})
    with pytest.raises(adrl.InputError, match="Choose a higher threshold"):
        envs.reset(options={"graph": graph, "threshold": [0.9, 0.7, 0.01]})
    with pytest.raises(adrl.InputError, match="no family 'ladder'"):
        gym.make_vec("ADThreshold-v0", 3, graphs="ladder")
    with pytest.raises(adrl.InputError, match="no option 'budget'"):
        envs.reset(options={"budget": 3})


def test_a_batch_that_would_not_fit_in_memory_is_refused():
    envs = gym.make_vec("ADThreshold-v0", 200_000, graphs=[vertex_cover(40, 60, 0)])
    with pytest.raises(adrl.InputError, match="Lower num_envs"):
        envs.reset()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("graphs", [GRAPHS, growing_covers])
def test_with_a_list_of_seeds_it_equals_a_sync_env(mode, graphs):
    ours = gym.make_vec("ADThreshold-v0", 3, graphs=graphs, autoreset_mode=mode)
    theirs = gym.make_vec("ADThreshold-v0", 3, "sync", {"autoreset_mode": mode}, graphs=graphs)
    rng = np.random.default_rng(0)

    def reset(seed, mask):
        starts = [envs.reset(seed=seed, options={"reset_mask": mask}) for envs in (ours, theirs)]
        assert data_equivalence(*starts, exact=True)

    everyone, some = np.ones(3, bool), np.array([True, False, True])
    for seed, mask in [
        ([5, 5, 2**63], everyone),
        ([None, 3, 4], everyone),
        ([7, 8, None], some),
        (None, everyone),
    ]:
        reset(seed, mask)
        for _ in range(15):
            actions = rng.integers(2, size=3)
            result = ours.step(actions)
            assert data_equivalence(result, theirs.step(actions), exact=True)
            if mode is AutoresetMode.DISABLED and result[2].any():
                reset(None, result[2])


def test_one_seed_replaces_the_slots_own_and_a_bad_list_changes_nothing():
    envs, fresh = (gym.make_vec("ADThreshold-v0", 3, graphs=GRAPHS) for _ in range(2))
    assert data_equivalence(envs.reset(seed=np.arange(3)), fresh.reset(seed=[0, 1, 2]), exact=True)
    for seeds in ([9, 8], [9, 8, -1], [9, 8, 1.5], [9, 8, "7"]):
        with pytest.raises(adrl.InputError, match="seed"):
            envs.reset(seed=seeds)
    assert data_equivalence(envs.reset(), fresh.reset(), exact=True)
    fresh = gym.make_vec("ADThreshold-v0", 3, graphs=GRAPHS)
    assert data_equivalence(envs.reset(seed=4), fresh.reset(seed=4), exact=True)
