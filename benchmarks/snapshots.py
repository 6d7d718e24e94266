"""Time a snapshot and a restore against a step, and plain steps against another checkout's.

Times are the least CPU time of several rounds, so other work on the machine matters little.
"""

import argparse
import copy
import sys
import time
from pathlib import Path

import numpy as np
from common import check_target, in_other_checkout

from adrl_envs import ADBlockEnv, ADThresholdEnv

GRAPHS = ("r500", "r2000", "ladders-0", "covers-0", "grids-0", "ads10")
ROUNDS = 5
STEPS = 2000
NOISE = 1.05  # Two timings of the same code differ by about this much.

TIME_PLAIN_STEPS = """
import time
import gymnasium as gym
import numpy as np
import adrl

def play(env, actions):
    env.reset(seed=0)
    started = time.process_time()
    for action in actions:
        if env.step(action)[2] is True:  # A vector env resets itself.
            env.reset()
    return time.process_time() - started

rng = np.random.default_rng(0)
one, many = (rng.random(2000) < 0.25).tolist(), rng.random((50, 32)) < 0.25
for name, graph in (("ADBlock-v0", {"graph": "r2000"}), ("ADThreshold-v0", {"graphs": "covers"})):
    for env, actions in ((gym.make(name, **graph), one), (gym.make_vec(name, 32, **graph), many)):
        print(min(play(env, actions) for _ in range(25)))
"""
PLAIN_ENVS = ("ADBlock", "ADBlock vector", "ADThreshold", "ADThreshold vector")


def cpu_seconds(work, arguments):
    started = time.process_time()
    for argument in arguments:
        work(argument)
    return time.process_time() - started


def costs_in_steps(env):
    """What a snapshot with a restore costs, and a deep copy. Resets are not timed."""
    env.reset(seed=0)
    start, rng, actions = env.snapshot(), np.random.default_rng(0), []
    ended = False
    while not ended:
        actions.append(int(rng.random() < 0.25))
        ended = env.step(actions[-1])[2]
    episodes = range(1 + STEPS // len(actions))

    def play(_):
        env.restore(start)
        return cpu_seconds(env.step, actions) / len(actions)

    def in_mid_episode(work, count):
        env.restore(start)
        cpu_seconds(env.step, actions[: len(actions) // 2])
        return cpu_seconds(work, range(count)) / count

    rounds = [
        (
            np.median([play(episode) for episode in episodes]),
            in_mid_episode(lambda _: env.restore(env.snapshot()), STEPS),
            in_mid_episode(lambda _: copy.deepcopy(env), 2),
        )
        for _ in range(ROUNDS)
    ]
    step, snapshot, deep_copy = np.min(rounds, axis=0)
    return snapshot / step, deep_copy / step


def snapshots_are_cheap():
    met = []
    for graph in GRAPHS:
        for name, env in (("ADBlock", ADBlockEnv(graph)), ("ADThreshold", ADThresholdEnv(graph))):
            snapshot, deep_copy = costs_in_steps(env)
            print(f"{name} on {graph}: deepcopy / step: {deep_copy:.0f}")
            met.append(check_target("  snapshot and restore / step", snapshot, at_most=8))
    return all(met)


def steps_are_no_slower(checkout):
    checkouts = (Path(__file__).parents[1], checkout)
    rounds = [
        [in_other_checkout(each, TIME_PLAIN_STEPS).split() for each in checkouts]
        for _ in range(ROUNDS)
    ]
    ours, theirs = np.array(rounds, dtype=float).min(axis=0)
    met = [
        check_target(f"{name}, time here / in {checkout}", ratio, at_most=NOISE)
        for name, ratio in zip(PLAIN_ENVS, ours / theirs, strict=True)
    ]
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checkout", type=Path, help="another checkout of adrl to compare with")
    checkout = parser.parse_args().checkout
    met = [snapshots_are_cheap(), checkout is None or steps_are_no_slower(checkout)]
    sys.exit(not all(met))
