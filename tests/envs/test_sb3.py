"""The adapter must play as Stable-Baselines3's own DummyVecEnv of single envs does."""

import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

contrib = pytest.importorskip("sb3_contrib")
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import adrl
from adrl_agents import evaluate
from adrl_agents.baselines import sb3
from adrl_agents.scoring.unseen_env import MeteredThresholdEnv, SeededMeter
from adrl_envs import UnderThreshold, VectorUnderThreshold, VectorZeroMatrix, ZeroMatrix, to_sb3

SLOTS = 4
BLOCK = "ADBlock-v0", {"graph": "medium-0"}
THRESHOLD = "ADThreshold-v0", {"graphs": "covers/train/6"}
KINDS = {
    "block": (*BLOCK, None, None),
    "threshold": (*THRESHOLD, None, None),
    "under-threshold": (*BLOCK, UnderThreshold, VectorUnderThreshold),
    "zero-matrix": (*BLOCK, ZeroMatrix, VectorZeroMatrix),
}


def both(kind, mode="NextStep", limit=None):
    name, options, wrap, wrap_batch = KINDS[kind]
    options = options | {"max_episode_steps": limit}
    fixed = [0.6] if kind == "under-threshold" else []  # Else the slots would share their best.

    def single():
        env = gym.make(name, **options)
        return wrap(env, *fixed) if wrap else env

    batch = gym.make_vec(name, SLOTS, autoreset_mode=mode, **options)
    return to_sb3(wrap_batch(batch, *fixed) if wrap else batch), DummyVecEnv([single] * SLOTS)


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_plays_as_single_envs_do(kind, mode, limit):
    ours, theirs = both(kind, mode, limit)
    assert (ours.observation_space, ours.action_space) == (
        theirs.observation_space,
        theirs.action_space,
    )
    rng, histories = np.random.default_rng(0), ([], [])
    actions = (rng.random((100, SLOTS)) < 0.3).astype(int)
    for envs, history in zip((ours, theirs), histories, strict=True):
        envs.seed(7)
        history.append(envs.reset())
        for row in actions:  # All is compared at the end, so a reused buffer would show.
            history.append((*envs.step(row), get_action_masks(envs), list(envs.reset_infos)))
        history.append(envs.reset())
    np.testing.assert_equal(*histories)
    infos = [info for step in histories[0][1:-1] for info in step[3]]
    assert any("terminal_observation" in info for info in infos)
    assert any(info["TimeLimit.truncated"] for info in infos) == (limit is not None)


@pytest.mark.parametrize(
    "options", [{"threshold": 0.9}, [{"threshold": 0.9}, {}, {"threshold": 0.95}, {}]]
)
def test_options_reach_the_next_reset_only(options):
    seen = []
    for envs in both("threshold"):
        envs.seed(1)
        envs.set_options(options)
        seen.append([(envs.reset(), list(envs.reset_infos)) for _ in range(2)])
    np.testing.assert_equal(*seen)
    assert [infos[0]["threshold"] == 0.9 for _, infos in seen[0]] == [True, False]


def weights(model):
    return {name: value.numpy() for name, value in model.policy.state_dict().items()}


@pytest.mark.parametrize(
    ("algorithm", "kind"), [(PPO, "threshold"), (contrib.MaskablePPO, "under-threshold")]
)
def test_a_seeded_training_gives_the_same_weights(algorithm, kind):
    settings = {"n_steps": 16, "n_epochs": 1, "seed": 3, "device": "cpu"}
    ours, theirs = (
        algorithm("MlpPolicy", VecMonitor(envs), **settings).learn(128)
        for envs in both(kind, limit=9)
    )
    np.testing.assert_equal(weights(ours), weights(theirs))
    assert [each["r"] for each in ours.ep_info_buffer] == [
        each["r"] for each in theirs.ep_info_buffer
    ]


def test_the_unseen_baseline_learns_what_it_would_on_single_envs(monkeypatch):
    meter = SeededMeter(2048, 1)
    ours = sb3.ppo(MeteredThresholdEnv(meter), 2048, 1)
    assert meter.steps == 2048
    env = MeteredThresholdEnv(SeededMeter(2048, 1))
    monkeypatch.setattr(sb3, "to_sb3", lambda _: DummyVecEnv([lambda: copy.deepcopy(env)] * 32))
    np.testing.assert_equal(weights(ours), weights(sb3.ppo(env, 2048, 1)))


def test_a_metered_batch_counts_its_steps_and_credits_its_defences():
    def train(env, steps, seed):
        envs = to_sb3(env.batch(8))
        return PPO("MlpPolicy", envs, n_steps=32, n_epochs=1, seed=seed, device="cpu").learn(steps)

    score = evaluate(train, "figure-1", steps=256)
    assert (score.env_steps, score.solved, score.read_graph) == (256, True, False)
    assert score.steps_to_optimum < 256


def test_what_cannot_be_done_is_refused():
    for envs in (gym.make("ADBlock-v0"), gym.make_vec("ADBlock-v0", 2, "sync"), "ADBlock-v0"):
        with pytest.raises(adrl.InputError, match="native vector env"):
            to_sb3(envs)
    with pytest.raises(adrl.InputError, match="cannot read a graph"):
        to_sb3(gym.make_vec(THRESHOLD[0], 2, observation="graph", **THRESHOLD[1]))
    envs = both("block")[0]
    assert envs.get_attr("budget", [0, 2]) == [7, 7]
    assert not envs.has_attr("nothing")
    with pytest.raises(adrl.InputError, match="no single envs"):
        envs.env_method("reset")
    with pytest.raises(adrl.InputError, match="no single envs"):
        envs.set_attr("budget", 1)


def test_importing_loads_no_trainer():
    program = (
        "import sys, adrl_agents; from adrl_envs import *; "
        "assert not {'stable_baselines3', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
