"""Time the vector env of ADThreshold-v0 on the training families, against CartPole's native one."""

import sys

import gymnasium as gym
from common import best_seconds, check_target
from vector_env import player

import adrl  # noqa: F401

STEPS = 400

if __name__ == "__main__":
    met = []
    for count in (256, 1024):
        envs = gym.make_vec("ADThreshold-v0", count)
        cartpole = gym.make_vec("CartPole-v1", count, "vector_entry_point")
        ours, theirs = best_seconds(player(envs, 0.25, STEPS), player(cartpole, 0.5, STEPS))
        steps = count * STEPS
        print(f"{count} envs: {steps / ours:,.0f} steps/s, CartPole-v1 {steps / theirs:,.0f}")
        met.append(check_target("ADThreshold / CartPole", theirs / ours, at_least=0.05))
    sys.exit(not all(met))
