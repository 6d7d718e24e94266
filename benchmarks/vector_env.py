"""The vector env against CartPole's native one, and how its time and memory grow."""

import sys
from functools import partial

import gymnasium as gym
import numpy as np
from common import best_seconds, parser, peak_bytes, trial, verdict

ENVS = 1024
STEPS = 400
FEWER, MORE = 2048, 16_384  # Enough that the fixed cost of a call hides nothing.


def player(envs, block_probability, steps):
    rng = np.random.default_rng(0)
    actions = (rng.random((steps, envs.num_envs)) < block_probability).astype(int)

    def play():
        envs.reset(seed=0)
        for row in actions:
            envs.step(row)

    return play


def against_cartpole(make):
    cartpole = gym.make_vec("CartPole-v1", ENVS, "vector_entry_point")
    ours, theirs = best_seconds(player(make(ENVS), 0.25, STEPS), player(cartpole, 0.5, STEPS))
    steps = ENVS * STEPS
    print(f"ADBlock-v0 {steps / ours:,.0f} steps/s, CartPole-v1 {steps / theirs:,.0f}")
    return verdict("ADBlock / CartPole", theirs / ours, at_least=0.3)


def growth(make):
    counts, steps = (FEWER, MORE), 2 * make(1).episode_length
    times = best_seconds(*(player(make(count), 0.25, steps) for count in counts))
    peaks = [peak_bytes(lambda count=count: player(make(count), 0.25, 3)()) for count in counts]
    for count, time, peak in zip(counts, times, peaks, strict=True):
        print(f"{count:,} envs: {count * steps / time:,.0f} steps/s, {peak / 2**20:,.1f} MiB")
    # Linear growth gives 1 and quadratic 8. Time also pays for outgrowing the processor's cache.
    scale, label = MORE / FEWER, f"an env, {MORE:,} / {FEWER:,}"
    return [
        verdict(f"time {label}", times[1] / times[0] / scale, at_most=2),
        verdict(f"memory {label}", peaks[1] / peaks[0] / scale, at_most=1.1),
    ]


if __name__ == "__main__":
    instance = trial(parser(__doc__).parse_args().trials, "r2000", 0)
    make = partial(gym.make_vec, "ADBlock-v0", graph=instance)
    sys.exit(not all([against_cartpole(make), *growth(make)]))
