"""Time the vector env against CartPole's native one, and measure how its time and memory grow."""

import sys
from functools import partial

import gymnasium as gym
import numpy as np
from common import best_seconds, check_target, load_trial, peak_bytes, trials_parser

ENVS = 1024
STEPS = 400
FEWER, MORE = 2048, 16_384  # With this many envs, the fixed cost of a call is negligible.


def player(envs, block_probability, steps):
    """A function that resets `envs` and plays `steps` random actions, which are drawn here."""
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
    return check_target("ADBlock / CartPole", theirs / ours, at_least=0.3)


def growth(make):
    """Compare the time and the memory for each env between a smaller and a larger batch."""

    def make_and_play(count):
        play = player(make(count), 0.25, steps=3)
        play()

    counts = (FEWER, MORE)
    steps = 2 * make(1).episode_length
    times = best_seconds(*(player(make(count), 0.25, steps) for count in counts))
    peaks = [peak_bytes(partial(make_and_play, count)) for count in counts]
    for count, time, peak in zip(counts, times, peaks, strict=True):
        print(f"{count:,} envs: {count * steps / time:,.0f} steps/s, {peak / 2**20:,.1f} MiB")
    # Linear growth gives a ratio of 1, and quadratic growth gives 8. The target for time is the
    # looser one, because the larger batch outgrows the processor's cache.
    scale = MORE / FEWER
    label = f"per env, {MORE:,} envs / {FEWER:,} envs"
    return [
        check_target(f"time {label}", times[1] / times[0] / scale, at_most=2),
        check_target(f"memory {label}", peaks[1] / peaks[0] / scale, at_most=1.1),
    ]


if __name__ == "__main__":
    instance = load_trial(trials_parser(__doc__).parse_args().trials, "r2000", 0)
    make = partial(gym.make_vec, "ADBlock-v0", graph=instance)
    sys.exit(not all([against_cartpole(make), *growth(make)]))
