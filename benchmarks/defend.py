"""Measure how the time of an episode of the shipped policy grows with the graph."""

import sys

import gymnasium as gym
from common import best_seconds, check_target

from adrl.generators.hard import vertex_cover
from adrl_agents.defending.policy import SHIPPED_RUN, read_policy

SMALLER, LARGER = 200, 2000
THRESHOLD = 0.45  # Every gadget of a cover has attacks above this rate.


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
    sys.exit(not growth())
