"""`snapshot`, `restore` and `copy_slots`, beside deep copies of single envs."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import adrl
from adrl.generators.hard import vertex_cover
from adrl_envs import ADBlockEnv, ADThresholdEnv
from tests.helpers.reference import random_graph

SMALL, LARGE = vertex_cover(3, 4, 0), vertex_cover(7, 9, 1)
GRAPHS = [SMALL, LARGE, "ladders/test/3", "tangles/test/16"]
GAMES = [
    ("ADBlock-v0", {"graph": "r500"}),
    ("ADBlock-v0", {"graph": SMALL, "observation": "stack", "dense_reward": True}),
    ("ADThreshold-v0", {"graphs": GRAPHS}),
    ("ADThreshold-v0", {"graphs": GRAPHS, "observation": "matrix"}),
]
every_game = pytest.mark.parametrize(("env_id", "arguments"), GAMES)


def assert_same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True)


def rest_of_episode(env, seed, ended=False, with_oracle=False):
    """All that a user can see while random actions finish the episode."""
    rng, seen = np.random.default_rng(seed), []
    while not ended:
        seen.append((env.render() if env.render_mode else "", env.action_masks()))
        if with_oracle:
            seen.append(env.optimal_action())
        seen.append(env.step(int(rng.random() < 0.3)))
        ended = seen[-1][2]
    with pytest.raises(ResetNeeded):
        env.step(0)
    return [*seen, env.render() if env.render_mode else "", repr(env.defense.to_dict())]


def moments(env, seed):
    """Yield the observation, info and ending of each moment of a random episode."""
    rng = np.random.default_rng(seed)
    (observation, info), ended = env.reset(seed=seed), False
    yield observation, info, ended
    while not ended:
        observation, _, ended, _, info = env.step(int(rng.random() < 0.3))
        yield observation, info, ended


def assert_every_moment_repeats(env, other, seeds):
    saved = [
        (env.snapshot(), moment, rest_of_episode(copy.deepcopy(env), 0, moment[2]))
        for seed in seeds
        for moment in moments(env, seed)
    ]
    other.reset(seed=0)
    for position in np.random.default_rng(0).permutation(2 * len(saved)):
        snapshot, (observation, info, ended), rest = saved[position // 2]
        for player, given in ((env, snapshot), (other, pickle.loads(pickle.dumps(snapshot)))):
            assert_same(player.restore(given), (observation, info))
            assert_same(rest_of_episode(player, 0, ended), rest)


@every_game
def test_every_moment_repeats_in_any_order_and_in_a_like_env(env_id, arguments):
    env, other = (gym.make(env_id, render_mode="ansi", **arguments).unwrapped for _ in range(2))
    assert_every_moment_repeats(env, other, seeds=range(4))


def test_it_repeats_on_odd_graphs_and_with_nothing_to_decide():
    for seed in range(15):
        graph = adrl.load(random_graph(seed))
        assert_every_moment_repeats(ADBlockEnv(graph), ADBlockEnv(graph), seeds=[seed])
    env = ADThresholdEnv([SMALL])
    start = env.reset(options={"threshold": 1})
    assert env.edge is None
    snapshot = env.snapshot()
    env.reset(seed=0)
    assert_same(env.restore(snapshot), start)
    assert env.step(1)[1:3] == (0, True)


@every_game
def test_the_oracle_repeats_itself(env_id, arguments):
    env = gym.make(env_id, **arguments).unwrapped
    for seed in range(4):
        env.reset(seed=seed)
        if env.step(env.optimal_action())[2]:
            continue
        snapshot, first = env.snapshot(), rest_of_episode(env, seed, with_oracle=True)
        env.reset(seed=seed + 1)
        env.optimal_action()  # This leaves a plan for another episode.
        env.restore(snapshot)
        assert_same(rest_of_episode(env, seed, with_oracle=True), first)


def test_an_env_takes_back_its_own_snapshot_on_a_graph_that_it_does_not_list():
    env = ADThresholdEnv(lambda rng: vertex_cover(int(rng.integers(2, 9)), 9, 0))
    for options in ({}, {"graph": LARGE}):
        start = env.reset(seed=0, options=options)
        snapshot, instance = env.snapshot(), env.instance
        env.reset(options={"graph": SMALL})
        for player in (copy.deepcopy(env), env):
            assert_same(player.restore(snapshot), start)
            assert player.instance is instance


def test_a_foreign_snapshot_fits_once_the_env_plays_its_graph():
    env, other = ADThresholdEnv([SMALL]), ADThresholdEnv([LARGE])
    start = other.reset(seed=0)
    env.reset(options={"graph": vertex_cover(7, 9, 1)})
    assert_same(env.restore(other.snapshot()), start)


def test_a_restore_leaves_later_draws_as_they_were():
    env, untouched = ADThresholdEnv(GRAPHS), ADThresholdEnv(GRAPHS)
    assert_same(env.reset(seed=0), untouched.reset(seed=0))
    snapshot = env.snapshot()
    for _ in range(4):
        env.restore(snapshot)
        assert_same(env.reset(), untouched.reset())


BLOCK, THRESHOLD = ("ADBlock-v0", {"graph": SMALL}), ("ADThreshold-v0", {"graphs": [SMALL]})


@pytest.mark.parametrize(
    ("ours", "theirs", "changes", "message"),
    [
        (BLOCK, BLOCK, {"graph": vertex_cover(3, 4, 1)}, "another graph"),
        (BLOCK, BLOCK, {"budget": 2}, "another budget: 2, and this one has 4"),
        (BLOCK, BLOCK, {"dense_reward": True}, "another dense_reward"),
        (BLOCK, BLOCK, {"observation": "stack"}, "another observation"),
        (BLOCK, BLOCK, {"max_decisions": 3}, "another max_decisions"),
        (BLOCK, BLOCK, {"limit_rule": "paper"}, "another limit_rule"),
        (BLOCK, THRESHOLD, {}, "of ADBlock-v0 returned; got <Snapshot of ADThreshold-v0>"),
        (THRESHOLD, BLOCK, {}, "of ADThreshold-v0 returned; got <Snapshot of ADBlock-v0>"),
        (THRESHOLD, THRESHOLD, {"graphs": [LARGE]}, "neither lists nor is playing"),
        (THRESHOLD, THRESHOLD, {"observation": "matrix"}, "another observation"),
        (THRESHOLD, THRESHOLD, {"bag_size": 4}, "another bag_size"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_refused_and_changes_nothing(
    ours, theirs, changes, message
):
    env = gym.make(ours[0], **ours[1]).unwrapped
    other = gym.make(theirs[0], **theirs[1] | changes).unwrapped
    env.reset(seed=0)
    other.reset(seed=1)
    other.step(1)
    untouched = copy.deepcopy(env)
    with pytest.raises(adrl.InputError, match=message):
        env.restore(other.snapshot())
    for junk in (None, {}, np.zeros(3), other):
        with pytest.raises(adrl.InputError, match="restore takes what snapshot"):
            env.restore(junk)
    assert_same(rest_of_episode(env, 0), rest_of_episode(untouched, 0))


@pytest.mark.parametrize(("env_id", "arguments"), [BLOCK, THRESHOLD])
def test_nothing_works_before_a_reset(env_id, arguments):
    env, started = (gym.make(env_id, **arguments).unwrapped for _ in range(2))
    started.reset()
    envs = gym.make_vec(env_id, 2, **arguments)
    for call in (
        env.snapshot,
        lambda: env.restore(started.snapshot()),
        lambda: env.step(0),
        lambda: envs.copy_slots([0, 0]),
    ):
        with pytest.raises(ResetNeeded, match=r"call reset\(\) first"):
            call()


def copy_sync_slots(envs, sources):
    """What `copy_slots` should do, done to a `SyncVectorEnv` with deep copies."""
    generators = [env.np_random for env in envs.envs]
    envs.envs = [copy.deepcopy(envs.envs[source]) for source in sources]
    for env, generator in zip(envs.envs, generators, strict=True):
        env.np_random = generator
    envs._autoreset_envs = envs._autoreset_envs[sources]
    envs._env_obs = [envs._env_obs[source] for source in sources]


@every_game
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 5])
def test_copied_slots_play_as_deep_copies_do(env_id, arguments, mode, limit):
    count, rng, ended_copies = 4, np.random.default_rng(0), 0
    arguments = arguments | {"max_episode_steps": limit}
    ours = gym.make_vec(env_id, count, autoreset_mode=mode, **arguments)
    theirs = gym.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **arguments)
    seeds = list(range(count))
    assert_same(ours.reset(seed=seeds), theirs.reset(seed=seeds))
    for step in range(40):
        actions = rng.integers(2, size=count)
        observations, _, terminated, truncated, infos = result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        ended = terminated | truncated
        if ended.any() or step % 5 == 0:
            sources = rng.permutation(count) if step % 2 else rng.integers(count, size=count)
            copied, copied_infos = ours.copy_slots(sources)
            copy_sync_slots(theirs, sources)
            assert_same(copied, observations[sources])
            for key in infos.keys() - {"final_obs", "_final_obs", "final_info", "_final_info"}:
                assert_same(copied_infos.get(key, np.zeros_like(infos[key])), infos[key][sources])
            ended = ended[sources]
            ended_copies += ended.sum()
            for slot in np.flatnonzero(terminated[sources] & (mode is not AutoresetMode.SAME_STEP)):
                assert ours.defense_of(slot) == theirs.envs[slot].unwrapped.defense
        chosen = (rng.random(count) < 0.05) | (ended & (mode is AutoresetMode.DISABLED))
        if chosen.any():
            assert_same(*(envs.reset(options={"reset_mask": chosen}) for envs in (ours, theirs)))
    assert ended_copies


def test_slots_are_copied_between_groups_of_lanes():
    count, rng = 150, np.random.default_rng(0)
    ours, replayed = (gym.make_vec("ADBlock-v0", count, graph="r2000") for _ in range(2))
    actions = rng.random((ours.episode_length, count)) < 0.25
    sources = rng.integers(count, size=count)
    ours.reset()
    replayed.reset()
    for row in actions[:10]:
        ours.step(row)
        replayed.step(row[sources])
    ours.copy_slots(sources.astype(np.uint8))
    for row in actions[10:]:
        assert_same(ours.step(row), replayed.step(row))


@pytest.mark.parametrize(("env_id", "arguments"), [BLOCK, THRESHOLD])
@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([1, 0, 3], "no slot 3 to copy; use 0 to 2"),
        ([1, 0, -1], "no slot -1"),
        ([1, 0, 1.5], "whole numbers from 0 to 2"),
        ([1, 0, None], "whole numbers"),
        ([1, 0, 2**70], "whole numbers"),
        ([True, False, True], "whole numbers"),
        ([1, 0], "for each env"),
        ([1, 0, [2]], "for each env"),
        (0, "for each env"),
    ],
)
def test_bad_sources_are_refused_and_change_nothing(env_id, arguments, sources, message):
    envs = gym.make_vec(env_id, 3, max_episode_steps=3, **arguments)
    envs.reset(seed=0)
    envs.copy_slots([0, 1, 1])  # This needs no step before it.
    envs.step([0, 1, 0])
    envs.reset(options={"reset_mask": np.array([True, False, False])})
    untouched = copy.deepcopy(envs)
    with pytest.raises(adrl.InputError, match=message):
        envs.copy_slots(sources)
    for _ in range(4):
        assert_same(envs.step([0, 0, 0]), untouched.step([0, 0, 0]))
