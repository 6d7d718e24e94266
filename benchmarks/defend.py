"""Time `defend` against `exact` of an older commit, and measure how an episode's time grows."""

import argparse
import sys
from pathlib import Path

import gymnasium as gym
from common import best_seconds, check_target, in_other_checkout

import adrl
from adrl.generators.hard import vertex_cover
from adrl_agents import defend
from adrl_agents.defending.policy import SHIPPED_RUN, read_policy

SMALLER, LARGER = 200, 2000
THRESHOLD = 0.45  # Every gadget of a cover has attacks above this rate.

TIME_EXACT = """
import sys, time, adrl
instance = adrl.load(sys.argv[1])
for _ in range(3):
    started = time.perf_counter()
    adrl.solve(instance, "exact")
    print(time.perf_counter() - started)
"""


def against_exact(file, checkout):
    instance = adrl.load(file)
    (ours,) = best_seconds(lambda: defend(instance), rounds=3)
    theirs = min(map(float, in_other_checkout(checkout, TIME_EXACT, file.resolve()).split()))
    print(f"defend {ours:.2f} s, exact in {checkout} {theirs:.2f} s")
    return check_target("exact / defend", theirs / ours, at_least=1)


def episode_on_cover(size):
    """A function that plays one episode of the shipped policy on a cover of this size."""
    env = gym.make("ADThreshold-v0", graphs=[vertex_cover(size, 3 * size // 2, seed=0)])
    policy = read_policy(SHIPPED_RUN)

    def play():
        observation, _ = env.reset(options={"threshold": THRESHOLD})
        ended = False
        while not ended:
            observation, _, ended, _, _ = env.step(policy(observation))

    return play


def growth():
    smaller, larger = best_seconds(episode_on_cover(SMALLER), episode_on_cover(LARGER))
    print(f"an episode: {smaller:.3f} s on {SMALLER} vertices, {larger:.3f} s on {LARGER:,}")
    # Linear growth gives 1, and quadratic growth gives 10.
    return check_target("growth per vertex", larger / smaller * SMALLER / LARGER, at_most=1.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="an instance, such as a cover on 200 vertices")
    parser.add_argument("checkout", type=Path, help="a checkout of commit 1ba9fce")
    arguments = parser.parse_args()
    sys.exit(not all([against_exact(arguments.file, arguments.checkout), growth()]))
