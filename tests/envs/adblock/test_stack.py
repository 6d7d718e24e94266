"""`observation="stack"` is Markov, and the default observation is not."""

import itertools
import json
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import adrl
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl_envs import ADBlockEnv, ObservationLayout, VectorZeroMatrix, ZeroMatrix
from tests.helpers.reference import ROOT


def small_games():
    """Graphs with few enough decisions to play every plan."""
    for seed in range(8):
        graphs = (vertex_cover(3, 4, seed), grid(3, 4, seed), tangle(16, 4, seed))
        for graph in (*graphs, layered(depth=2, width=2, budget=4, seed=seed, blocks=2)):
            yield {"graph": graph, "max_decisions": 10}


def every_episode(**arguments):
    """The layout, and each plan's actions, observations and rewards, indexed by step first."""
    length = ADBlockEnv(**arguments).episode_length
    actions = np.array(list(itertools.product((0, 1), repeat=length))).T
    envs = gym.make_vec("ADBlock-v0", 2**length, **arguments)
    observations, rewards = [envs.reset()[0]], []
    for row in actions:
        observation, reward, *_ = envs.step(row)
        observations.append(observation)
        rewards.append(reward)
    return envs.layout, actions, np.array(observations), np.array(rewards)


def widest_gap(actions, observations, rewards):
    """The most by which returns differ after equal observations and then equal actions."""
    returns = defaultdict(list)
    returns_left = np.cumsum(rewards[::-1], axis=0)[::-1]
    for step, plan in np.ndindex(actions.shape):
        future = observations[step, plan].tobytes(), actions[step:, plan].tobytes()
        returns[future].append(returns_left[step, plan])
    return max(max(found) - min(found) for found in returns.values())


@pytest.mark.parametrize("dense", [False, True])
def test_only_the_stack_observation_fixes_the_return(dense):
    gaps = {"bag": [], "stack": []}
    for game, observation in itertools.product(small_games(), gaps):
        _, *episodes = every_episode(**game, observation=observation, dense_reward=dense)
        gaps[observation].append(widest_gap(*episodes))
    assert max(gaps["stack"]) < 1e-6
    assert max(gaps["bag"]) > 0.01


def test_a_dense_return_also_depends_on_what_was_conceded():
    gaps = []
    for game in small_games():
        layout, actions, observations, rewards = every_episode(
            **game, observation="stack", dense_reward=True
        )
        conceded = observations[1:-1, :, layout.conceded.start]
        np.testing.assert_allclose(conceded, -np.cumsum(rewards[:-1], axis=0), atol=1e-6)
        observations[..., layout.conceded] = 0
        gaps.append(widest_gap(actions, observations, rewards))
    assert max(gaps) > 0.01


@pytest.mark.parametrize("graph", ["r2000", "ladders-0", "covers-0", "grids-0"])
def test_the_stack_adds_to_the_default_and_shows_nothing_of_earlier_episodes(graph):
    plain, used = ADBlockEnv(graph), ADBlockEnv(graph, observation="stack")
    layout, rng = used.layout, np.random.default_rng(0)
    added = np.s_[layout.waiting.start : layout.conceded.stop]
    for _ in range(3):
        fresh = ADBlockEnv(used.instance, observation="stack")
        assert data_equivalence(used.reset(), fresh.reset(), exact=True)
        plain.reset()
        for action in rng.random(plain.episode_length) < plain.budget / plain.episode_length:
            observation, *rest = used.step(action)
            default, *default_rest = plain.step(action)
            assert np.array_equal(observation, fresh.step(action)[0])
            assert np.array_equal(np.delete(observation, added), default)
            assert data_equivalence(rest, default_rest, exact=True)
            assert all(map(np.array_equal, layout.read(observation), plain.layout.read(default)))
        assert not observation[layout.waiting].any()  # Everything has been joined.


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_env_equals_a_sync_env(mode):
    count, rng = 70, np.random.default_rng(0)  # More than one group of lanes.
    arguments = {"graph": vertex_cover(4, 4, 0), "observation": "stack", "dense_reward": True}
    ours = gym.make_vec("ADBlock-v0", count, autoreset_mode=mode, **arguments)
    theirs = gym.make_vec("ADBlock-v0", count, "sync", {"autoreset_mode": mode}, **arguments)
    assert data_equivalence(ours.reset(), theirs.reset(), exact=True)
    for _ in range(3 * ours.episode_length):
        actions = rng.integers(2, size=count)
        result = ours.step(actions)
        assert data_equivalence(result, theirs.step(actions), exact=True)
        chosen = (rng.random(count) < 0.03) | (result[2] & (mode is AutoresetMode.DISABLED))
        if chosen.any():
            starts = [envs.reset(options={"reset_mask": chosen}) for envs in (ours, theirs)]
            assert data_equivalence(*starts, exact=True)


def test_ablations_leave_only_the_budget_and_the_step():
    arguments = {"graph": "r2000", "observation": "stack", "dense_reward": True}
    single = ZeroMatrix(gym.make("ADBlock-v0", **arguments))
    batch = VectorZeroMatrix(gym.make_vec("ADBlock-v0", 1, **arguments))
    budget, length = single.unwrapped.budget, single.unwrapped.episode_length
    single.reset()
    batch.reset()
    for steps in range(1, length + 1):
        assert single.step(0)[0].sum() == batch.step([0])[0].sum() == budget + steps


def test_a_layout_is_still_four_slices_that_end_with_the_counters():
    env = ADBlockEnv("r2000", observation="stack")
    assert ObservationLayout(*env.layout).waiting == env.layout.waiting
    guessed = ObservationLayout.for_size(env.layout.size, env.budget, env.episode_length)
    assert (guessed.matrices, *guessed[2:]) == (env.layout.matrices, *env.layout[2:])
    default = ADBlockEnv("r2000").layout
    assert not np.ones(default.size)[default.waiting].size
    assert not np.ones(default.size)[default.conceded].size


@pytest.mark.parametrize("arguments", [{"graph": "r2000"}, {"graph": "figure-1", "budget": 0}])
def test_gymnasium_accepts_it(arguments):
    check_env(gym.make("ADBlock-v0", observation="stack", **arguments).unwrapped)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("observation", ["stak", "matrix", None, ["stack"]])
def test_an_unknown_observation_is_refused(make, observation):
    with pytest.raises(adrl.InputError, match=r"no observation .*stack"):
        make("ADBlock-v0", observation=observation)


@pytest.mark.parametrize(
    "trace", json.loads((ROOT / "tests/released/ADBlock-v0-stack.json").read_text())
)
def test_golden_traces(trace, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/released/v1")
    env = gym.make("ADBlock-v0", **trace["arguments"])
    steps = [(env.reset()[0], 0), *(env.step(action)[:2] for action in trace["actions"])]
    for step, golden in zip(steps, trace["steps"], strict=True):
        for part, expected in zip(step, golden, strict=True):
            np.testing.assert_allclose(part, expected, rtol=0, atol=1e-6)
