"""Time one ADBlock-v0 against one CartPole-v1. Both come from gym.make, and resets count."""

import sys
from functools import partial

import gymnasium as gym
import numpy as np
from common import best_seconds, check_target, load_trial, trials_parser

STEPS = 50_000


def play(env, block_probability):
    actions = (np.random.default_rng(0).random(STEPS) < block_probability).astype(int).tolist()
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()


if __name__ == "__main__":
    folder = trials_parser(__doc__).parse_args().trials
    adblock = gym.make("ADBlock-v0", graph=load_trial(folder, "r2000", 0))
    cartpole = gym.make("CartPole-v1")
    our_seconds, their_seconds = best_seconds(
        partial(play, adblock, 0.25), partial(play, cartpole, 0.5)
    )
    print(
        f"ADBlock-v0 {STEPS / our_seconds:,.0f} steps/s, CartPole-v1 {STEPS / their_seconds:,.0f}"
    )
    sys.exit(not check_target("ADBlock / CartPole", their_seconds / our_seconds, at_least=1))
