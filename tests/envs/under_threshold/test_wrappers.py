import copy
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import adrl
from adrl_envs import (
    ADBlockEnv,
    ADBlockVectorEnv,
    UnderThreshold,
    VectorUnderThreshold,
    ZeroMatrix,
)
from tests.helpers.reference import (
    blockable_edges,
    blocked_edges,
    random_graph,
    same_rate,
    success_rate,
)
from tests.helpers.thresholds import graphs_with_thresholds, knotted_graph, meets


def play(env, choose, **options):
    """Play one episode. Return each step's mask and reward, and the last info."""
    observation, info = env.reset(options=options)
    steps, ended = [], False
    while not ended:
        mask = env.action_masks()
        fields = env.layout.read(observation)
        assert mask.tolist() == info["action_mask"].tolist() == [fields.can_keep, fields.can_block]
        observation, reward, ended, _, info = env.step(choose(len(steps), mask))
        assert observation in env.observation_space
        steps.append((mask, reward))
    return steps, info


@pytest.mark.parametrize("make", [knotted_graph, random_graph])
def test_any_actions_meet_the_threshold_and_pay_for_each_block(make):
    overspent = 0
    for graph, threshold, rng in graphs_with_thresholds(150, make):
        env = UnderThreshold(ADBlockEnv(graph, budget=1), threshold)
        for share in (0, 0.3, 1):
            steps, info = play(env, lambda *_: int(rng.random() < share))  # noqa: B023
            blocked = blocked_edges(env.unwrapped.defense)
            assert meets(graph, blocked, threshold)
            assert info["success_rate"] == same_rate(success_rate(graph, blocked))
            assert -sum(reward for _, reward in steps) == len(blocked) == info["lower_bound"]
            assert info["within_budget"] == (len(blocked) <= 1)
            assert env.unwrapped.defense.budget >= len(blocked)
            overspent += len(blocked) > 1
    assert overspent > 20


def test_masks_allow_every_smallest_defence_and_the_bound_never_exceeds_it():
    played = 0
    for graph, threshold, _ in graphs_with_thresholds(120):
        env = UnderThreshold(ADBlockEnv(graph, budget=0), threshold)
        instance, decisions = env.unwrapped.instance, env.unwrapped.decisions
        if not 0 < len(decisions) <= 12:
            continue
        edges = list(graph.edges(keys=True))
        assert len(edges) == len(instance.tails)
        for size in itertools.count():
            subsets = itertools.combinations(decisions, size)
            smallest = [s for s in subsets if meets(graph, [edges[i] for i in s], threshold)]
            if smallest:
                break
        assert env.reset()[1]["lower_bound"] <= size
        for subset in smallest:
            actions = [int(edge in subset) for edge in decisions]
            steps, _ = play(env, lambda step, _: actions[step])  # noqa: B023
            assert all(mask[action] for (mask, _), action in zip(steps, actions, strict=True))
            played += 1
    assert played > 100


def test_a_limited_episode_meets_its_threshold():
    env = UnderThreshold(ADBlockEnv("hard-0", max_decisions=12))
    threshold = env.lowest_threshold * 1.001
    _, info = play(env, lambda *_: 0, threshold=threshold)
    assert info["success_rate"] < threshold


def test_by_default_each_episode_in_budget_is_a_new_best():
    env, rng = UnderThreshold(ADBlockEnv("figure-1")), np.random.default_rng(0)
    for _ in range(60):
        before = env.best_success_rate
        _, info = play(env, lambda *_: int(rng.random() < 0.4))
        assert info["threshold"] == same_rate(max(before, env.lowest_threshold))
        assert env.best_success_rate == (info["success_rate"] if info["within_budget"] else before)
    assert env.best_success_rate == same_rate(adrl.solve(adrl.load("figure-1")).success_rate)


def test_the_default_threshold_suits_any_graph():
    for seed in range(100):
        graph = random_graph(seed)
        env = UnderThreshold(ADBlockEnv(graph, budget=100))
        for _ in range(40):
            play(env, lambda *_: 1)
        assert env.best_success_rate == same_rate(success_rate(graph, blockable_edges(graph)))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 5])
def test_the_vector_form_equals_single_envs(mode, limit):
    thresholds, rng = [0.9, 0.6, 0.6, 0.4], np.random.default_rng(0)
    options = {"graph": "medium-0", "max_episode_steps": limit}
    ours = VectorUnderThreshold(
        gym.make_vec("ADBlock-v0", 4, autoreset_mode=mode, **options), thresholds
    )
    makers = [
        lambda each=each: UnderThreshold(gym.make("ADBlock-v0", **options), each)
        for each in thresholds
    ]
    theirs = SyncVectorEnv(makers, autoreset_mode=mode)
    assert data_equivalence(ours.reset(), theirs.reset(), exact=True)
    for step in range(3 * ours.unwrapped.episode_length):
        actions = rng.integers(2, size=4)
        outcome = ours.step(actions)
        assert data_equivalence(outcome, theirs.step(actions), exact=True)
        restarts = outcome[2] | outcome[3] if mode is AutoresetMode.DISABLED else np.zeros(4, bool)
        restarts[1] |= step == 2
        if restarts.any():
            results = [envs.reset(options={"reset_mask": restarts}) for envs in (ours, theirs)]
            assert data_equivalence(*results, exact=True)


@pytest.mark.parametrize("threshold", [1e-9, 0, 1.5, "low", float("nan"), [0.9, 0.9, 0.9]])
def test_a_bad_threshold_leaves_the_env_as_it_was(threshold):
    single = UnderThreshold(ADBlockEnv("covers-0"))
    vector = VectorUnderThreshold(ADBlockVectorEnv(2, "covers-0"))
    for env, action in ((single, 1), (vector, [1, 0])):
        env.reset()
        env.step(action)
        untouched = copy.deepcopy(env)
        with pytest.raises(adrl.InputError, match="threshold"):
            env.reset(options={"threshold": threshold})
        with pytest.raises(adrl.InputError, match="threshold"):
            type(env)(env.env, threshold)
        for _ in range(20):
            assert data_equivalence(env.step(action), untouched.step(action), exact=True)


def test_a_move_past_the_wrapper_is_refused():
    env = UnderThreshold(ADBlockEnv("medium-0"))
    with pytest.raises(ResetNeeded, match="call reset"):
        env.step(0)
    env.reset()
    env.unwrapped.restore(env.unwrapped.snapshot())
    with pytest.raises(ResetNeeded, match="past its threshold wrapper"):
        env.step(0)
    envs = VectorUnderThreshold(ADBlockVectorEnv(2, "medium-0"))
    envs.reset()
    envs.unwrapped.copy_slots([1, 0])
    with pytest.raises(ResetNeeded, match="past its threshold wrapper"):
        envs.step([0, 0])


def test_the_wrong_env_is_refused():
    with pytest.raises(adrl.InputError, match="use VectorUnderThreshold"):
        UnderThreshold(gym.make("ADThreshold-v0"))
    with pytest.raises(adrl.InputError, match="use UnderThreshold"):
        VectorUnderThreshold(gym.make_vec("ADBlock-v0", 2, vectorization_mode="sync"))


def test_it_passes_the_checker_and_survives_pickling_and_its_spec():
    env = UnderThreshold(ZeroMatrix(gym.make("ADBlock-v0", graph="medium-0")), 0.6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=True)
    first = env.reset()
    assert data_equivalence(gym.make(env.spec).reset(), first, exact=True)
    assert data_equivalence(pickle.loads(pickle.dumps(env)).step(1), env.step(1), exact=True)


def test_maskable_ppo_trains_with_no_adapter():
    contrib = pytest.importorskip("sb3_contrib")
    env = UnderThreshold(gym.make("ADBlock-v0", graph="figure-1"))
    model = contrib.MaskablePPO("MlpPolicy", env, n_steps=64, batch_size=64, n_epochs=1, seed=0)
    model.learn(256)
    assert env.best_success_rate == same_rate(adrl.solve(adrl.load("figure-1")).success_rate)
