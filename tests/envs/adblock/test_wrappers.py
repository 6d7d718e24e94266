import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import adrl
from adrl_envs import RandomMatrix, VectorRandomMatrix, VectorZeroMatrix, ZeroMatrix


def make():
    return gym.make("ADBlock-v0")


def make_vec(mode=AutoresetMode.NEXT_STEP):
    return gym.make_vec("ADBlock-v0", 5, autoreset_mode=mode)


def play(env, seed=0):
    """Three episodes' observations, final ones included, and everything else that came back."""
    rng, batched = np.random.default_rng(0), isinstance(env, gym.vector.VectorEnv)
    observation, info = env.reset(seed=seed)
    observations, rest = [observation], [info]
    for _ in range(3 * env.unwrapped.episode_length):
        actions = (rng.random(env.action_space.shape) < 0.3).astype(int)
        observation, reward, ended, truncated, info = env.step(actions)
        observations += [observation, *info.pop("final_obs", ())]
        rest += [reward, ended, truncated, info]
        if np.any(ended) and not (batched and env.unwrapped.autoreset_mode.name != "DISABLED"):
            observations.append(env.reset(options={"reset_mask": ended} if batched else None)[0])
    return np.vstack(observations), rest


def matrices_seen_through(wrapper, env):
    """The wrapped matrices, once everything else has proved to be unchanged."""
    slots = 2 * env.unwrapped.bag_size**2
    plain, plain_rest = play(env)
    wrapped, wrapped_rest = play(wrapper(env))
    assert wrapped.dtype == np.float32
    assert plain[:, :slots].any()
    np.testing.assert_array_equal(wrapped[:, slots:], plain[:, slots:])
    assert data_equivalence(wrapped_rest, plain_rest, exact=True)
    return wrapped[:, :slots]


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_zero_matrix_changes_the_matrices_alone(mode):
    wrapper, env = (VectorZeroMatrix, make_vec(mode)) if mode else (ZeroMatrix, make())
    assert not matrices_seen_through(wrapper, env).any()


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_random_matrix_is_uniform_and_new_in_every_slot_of_every_observation(mode):
    wrapper, env = (VectorRandomMatrix, make_vec(mode)) if mode else (RandomMatrix, make())
    noise = matrices_seen_through(wrapper, env)
    assert ((noise > 0) & (noise < 1)).all()
    assert len(np.unique(noise)) > 0.99 * noise.size
    quantiles = np.linspace(0, 1, 11)
    np.testing.assert_allclose(np.quantile(noise, quantiles), quantiles, atol=2 / noise.size**0.5)


@pytest.mark.parametrize(("wrapper", "new"), [(RandomMatrix, make), (VectorRandomMatrix, make_vec)])
def test_the_seed_fixes_the_noise(wrapper, new):
    env = wrapper(new())
    first = play(env, 0)[0]
    unseeded = play(pickle.loads(pickle.dumps(env)), None)[0]
    np.testing.assert_array_equal(play(env, None)[0], unseeded)
    np.testing.assert_array_equal(play(env, np.int64(0))[0], first)
    np.testing.assert_array_equal(play(wrapper(new()), 0)[0], first)
    assert not np.array_equal(unseeded, first)
    assert not np.array_equal(play(env, 1)[0], first)
    assert first[0, 0] != np.random.default_rng(0).random(dtype=np.float32)


def test_a_list_of_seeds_fixes_the_noise():
    env = VectorRandomMatrix(make_vec())
    first, again, other = (env.reset(seed=[None, 1, 2, 3, last])[0] for last in (4, 4, 5))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_final_observations_are_covered_when_only_some_episodes_end():
    env = VectorZeroMatrix(make_vec(AutoresetMode.SAME_STEP))
    late, keep = np.array([True, False, True, False, False]), np.zeros(5, int)
    env.reset()
    env.step(keep)
    env.reset(options={"reset_mask": late})
    for _ in range(env.unwrapped.episode_length - 1):
        finals = env.step(keep)[-1].get("final_obs")
    assert [final is None for final in finals] == late.tolist()
    assert not np.stack(finals[~late])[:, : 2 * env.unwrapped.bag_size**2].any()


@pytest.mark.parametrize("wrapper", [ZeroMatrix, RandomMatrix])
def test_single_wrappers_pass_the_checker_and_come_back_from_their_spec(wrapper):
    env = wrapper(make())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", message=".*different from the unwrapped version")
        check_env(wrapper(make().unwrapped), skip_render_check=True)
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert type(rebuilt) is wrapper
    np.testing.assert_array_equal(play(rebuilt)[0], play(env)[0])


def test_the_wrong_kind_of_env_is_refused():
    for env in (make_vec(), gym.make("CartPole-v1")):
        with pytest.raises(adrl.InputError, match="use VectorZeroMatrix"):
            ZeroMatrix(env)
    for env in (make(), gym.make_vec("ADBlock-v0", 2, "sync")):
        with pytest.raises(adrl.InputError, match="use ZeroMatrix"):
            VectorRandomMatrix(env)
