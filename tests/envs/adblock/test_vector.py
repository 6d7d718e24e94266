import copy
import itertools
import multiprocessing
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

import adrl
from adrl import compiled
from adrl.errors import TooLargeError
from adrl_envs import ADBlockEnv, ADBlockVectorEnv
from adrl_envs.adblock import episodes
from tests.helpers.reference import blocked_edges, random_graph

every_mode = pytest.mark.parametrize("mode", AutoresetMode)
either_reward = pytest.mark.parametrize("dense", [False, True], ids=["sparse", "dense"])


def native(count=3, mode=AutoresetMode.NEXT_STEP, **arguments):
    return gym.make_vec("ADBlock-v0", count, autoreset_mode=mode, **arguments)


def sync(count, mode, **arguments):
    # Copies, because building each env afresh would take most of the time.
    env = ADBlockEnv(**arguments)
    return gym.vector.SyncVectorEnv([lambda: copy.deepcopy(env)] * count, autoreset_mode=mode)


def play(envs, seed, steps):
    """Yield each call's argument and result. Partial resets soon put the episodes out of step."""
    rng, count = np.random.default_rng(seed), envs.num_envs
    yield None, envs.reset(seed=seed)
    for _ in range(steps):
        actions = (rng.random(count) < 0.3).astype(int)
        result = envs.step(actions)
        yield actions, result
        chosen = rng.random(count) < rng.choice([0, 0.1, 0.5, 1], p=[0.87, 0.07, 0.05, 0.01])
        if envs.metadata["autoreset_mode"] is AutoresetMode.DISABLED:
            chosen |= result[2]
        if chosen.any():
            yield chosen, envs.reset(options={"reset_mask": chosen})


def results(envs, seed=0, steps=40):
    return [result for _, result in play(envs, seed, steps)]


def arrays(value, place=""):
    """Every array in a nested result, by its place."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return {place: value}
    if value is None:
        return {}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        at: array for key, item in items for at, array in arrays(item, f"{place}/{key}").items()
    }


def assert_same(ours, theirs):
    ours, theirs = arrays(ours), arrays(theirs)
    assert ours.keys() == theirs.keys()
    for place, array in ours.items():
        assert array.dtype == theirs[place].dtype, place
        assert np.array_equal(array, theirs[place]), place


@every_mode
@either_reward
def test_it_equals_gymnasiums_sync_env(mode, dense):
    cases = [(1 + seed % 7, random_graph(seed), 15) for seed in range(30)]
    for seed, (count, graph, steps) in enumerate([*cases, (67, "r500", 40), (9, "r2000", 70)]):
        arguments = {"graph": adrl.load(graph), "dense_reward": dense}
        ours, theirs = native(count, mode, **arguments), sync(count, mode, **arguments)
        assert ours.observation_space == theirs.observation_space
        assert ours.action_space == theirs.action_space
        assert_same(results(ours, seed, steps), results(theirs, seed, steps))


@every_mode
@either_reward
def test_it_equals_separate_single_envs(mode, dense):
    defenses = 0
    for seed in range(100, 125):
        count = 1 + seed % 5 if seed % 25 else 131
        arguments = {"graph": adrl.load(random_graph(seed)), "dense_reward": dense}
        envs, single = native(count, mode, **arguments), ADBlockEnv(**arguments)
        singles = [copy.deepcopy(single) for _ in range(count)]
        latest, over = [None] * count, [False] * count
        for given, result in play(envs, seed, 15):
            for index, env in enumerate(singles):
                reward = 0
                if len(result) == 2:
                    if given is None or given[index]:
                        latest[index], over[index] = env.reset()[0], False
                    continue
                if over[index]:
                    latest[index], ended = env.reset()[0], False
                else:
                    latest[index], reward, ended, _, _ = env.step(given[index])
                assert [part[index] for part in result[1:4]] == [reward, ended, False]
                over[index] = ended
                if ended:
                    assert blocked_edges(envs.defense_of(index)) == blocked_edges(env.defense)
                    defenses += 1
                if ended and mode is AutoresetMode.SAME_STEP:
                    assert np.array_equal(result[-1]["final_obs"][index], latest[index])
                    latest[index], over[index] = env.reset()[0], False
            assert np.array_equal(result[0], latest)
            assert np.array_equal(envs.action_masks(), [env.action_masks() for env in singles])
    assert defenses > 100


@pytest.mark.parametrize("rule", ["thresholds", "paper"])
def test_it_limits_episodes_as_the_single_env_does(rule):
    arguments = {"graph": "r2000", "max_decisions": 6, "limit_rule": rule, "dense_reward": True}
    ours = native(3, **arguments)
    assert ours.episode_length <= 8  # The paper's rule keeps its whole cut.
    assert_same(results(ours), results(sync(3, AutoresetMode.NEXT_STEP, **arguments)))


def play_in_threads(mode=AutoresetMode.NEXT_STEP):
    """Results with threads forced on, even on one core."""
    threads, advance = set(), episodes.advance

    def watched(*arguments):
        threads.add(threading.get_ident())
        advance(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(episodes, "_CELLS_PER_THREAD", 1)
        patch.setattr(episodes, "advance", watched)
        patch.setattr(compiled, "CORES", 3)
        played = results(native(259, mode, dense_reward=True))
    assert len(threads) > 1
    return played


@every_mode
def test_threads_change_nothing(mode, monkeypatch):
    monkeypatch.setattr(compiled, "CORES", 1)
    assert_same(play_in_threads(mode), results(native(259, mode, dense_reward=True)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_threads_work_in_a_worker_after_the_parent_has_used_its_own(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    in_parent = play_in_threads()
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert_same(pool.apply_async(play_in_threads).get(timeout=120), in_parent)


@every_mode
def test_results_are_the_callers_to_keep_and_to_change(mode):
    arguments = {"graph": "figure-1", "dense_reward": True}
    kept = results(native(3, mode, **arguments), steps=12)
    for first, second in itertools.combinations(arrays(kept).items(), 2):
        assert not np.shares_memory(first[1], second[1]), (first[0], second[0])
    envs = native(3, mode, **arguments)
    for (given, _), expected in zip(play(native(3, mode, **arguments), 0, 12), kept, strict=True):
        before = copy.copy(given)
        if len(expected) == 2:
            result = envs.reset(options=None if given is None else {"reset_mask": given})
        else:
            result = envs.step(given)
        assert_same([given, result], [before, expected])
        for array in arrays(result).values():
            array[...] = np.logical_not(array)


@every_mode
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_carries_on_mid_episode_by_itself(mode, clone):
    envs = native(5, mode, dense_reward=True)
    envs.reset()
    envs.step([0, 1, 0, 1, 1])
    twin, actions = clone(envs), [0, 0, 1, 0, 1]
    first, second = (
        [each.step(actions) for _ in range(envs.episode_length - 1)] for each in (envs, twin)
    )
    assert first[-1][2].all()
    assert_same(first, second)


@pytest.mark.parametrize(
    "actions",
    [
        *([0, bad, 1] for bad in (2, 3, -1, 0.5, np.nan, None, "1", 2**70, [0, 1])),
        *(1, None, [], [0, 1], [[0], [1], [0]], "010"),
    ],
    ids=repr,
)
def test_bad_actions_are_refused_and_change_nothing(actions):
    envs, untouched = native(graph="figure-1"), native(graph="figure-1")
    envs.reset()
    untouched.reset()
    with pytest.raises(adrl.InputError, match=r"[Aa]ction"):
        envs.step(actions)
    assert_same(envs.step([1, 0, 1]), untouched.step([1, 0, 1]))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32])
def test_actions_of_any_numeric_type_play_alike(dtype):
    envs = native(graph="figure-1")
    envs.reset()
    expected = envs.step([1, 0, 1])
    envs.reset()
    assert_same(envs.step(np.array([1, 0, 1], dtype)), expected)


def test_calls_out_of_order_are_refused():
    envs, some = native(3, AutoresetMode.DISABLED), np.array([True, False, True])
    with pytest.raises(ResetNeeded):
        envs.step([0, 0, 0])
    with pytest.raises(ResetNeeded):
        envs.reset(options={"reset_mask": some})
    envs.reset()
    with pytest.raises(adrl.InputError, match="no defence yet"):
        envs.defense_of(0)
    for _ in range(envs.episode_length):
        envs.step([0, 0, 0])
    envs.reset(options={"reset_mask": some})
    with pytest.raises(ResetNeeded, match="Episode 1"):
        envs.step([0, 0, 0])
    for episode in (3, -1, 0.5):
        with pytest.raises(adrl.InputError, match="episode"):
            envs.defense_of(episode)


@pytest.mark.parametrize("mask", [[1, 0, 1], [True, False], True, [True, [True], True]], ids=repr)
def test_a_bad_reset_mask_is_refused(mask):
    with pytest.raises(adrl.InputError, match="reset_mask"):
        native(graph="figure-1").reset(options={"reset_mask": mask})


@pytest.mark.parametrize("seeds", [[], [1, 2], -1, 0.5, "seed"], ids=repr)
def test_a_bad_seed_is_refused(seeds):
    envs = native(graph="figure-1")
    assert_same(envs.reset(seed=[None, 1, 2]), envs.reset(seed=np.int64(0)))
    with pytest.raises(adrl.InputError, match="seed"):
        envs.reset(seed=seeds)


@pytest.mark.parametrize(
    "arguments",
    [{"num_envs": 0}, {"num_envs": 1.5}, {"autoreset_mode": "never"}, {"dense_reward": "no"}],
    ids=str,
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(adrl.InputError, match=next(iter(arguments))):
        ADBlockVectorEnv(**arguments)


@pytest.mark.parametrize("count", [10**8, np.int64(2**62), 10**30])
def test_too_many_envs_are_refused_before_anything_is_allocated(count):
    with pytest.raises(TooLargeError, match="num_envs"):
        native(count)
