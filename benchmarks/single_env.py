"""One ADBlock-v0 through gym.make against CartPole-v1, resets included."""

import sys
from functools import partial

import gymnasium as gym
import numpy as np
from common import best_seconds, parser, trial, verdict

STEPS = 50_000


def play(env, block_probability):
    actions = (np.random.default_rng(0).random(STEPS) < block_probability).astype(int).tolist()
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()


if __name__ == "__main__":
    ours = gym.make("ADBlock-v0", graph=trial(parser(__doc__).parse_args().trials, "r2000", 0))
    times = best_seconds(partial(play, ours, 0.25), partial(play, gym.make("CartPole-v1"), 0.5))
    print(f"ADBlock-v0 {STEPS / times[0]:,.0f} steps/s, CartPole-v1 {STEPS / times[1]:,.0f}")
    sys.exit(not verdict("ADBlock / CartPole", times[1] / times[0], at_least=1))
