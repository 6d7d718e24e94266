"""Learning one graph, outside the suite: PPO and its controls on fresh graphs, or two observations.

No setting was chosen on these graphs. Every agent takes the same number of steps.
"""

import argparse
import sys
from functools import partial

import numpy as np
from common import check_target

from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl_agents import baselines, evaluate, load_config
from adrl_agents.baselines import controls

FRESH = {
    "ladders 14 by 3, four of them, budget 16": partial(layered, 14, 3, 16, 500, blocks=4),
    "ladders 8 by 4, five of them, budget 25": partial(layered, 8, 4, 25, 501, blocks=5),
    "ladders 20 by 3, three of them, budget 13": partial(layered, 20, 3, 13, 502, blocks=3),
    "cover of 50, budget 78": partial(vertex_cover, 50, 78, 503),
    "cover of 120, budget 175": partial(vertex_cover, 120, 175, 504),
    "grid 8 wide, budget 6": partial(grid, 8, 6, 505),
    "grid 12 wide, budget 9": partial(grid, 12, 9, 506),
    "tangle of 80, budget 4": partial(tangle, 80, 4, 507),
    "tangle of 120, budget 5": partial(tangle, 120, 5, 508),
    "tangle of 160, budget 4": partial(tangle, 160, 4, 509),
}
AGENTS = {
    "ppo": baselines.ppo,
    "threshold-logits": controls.threshold_logits,
    "threshold-one-rule": controls.threshold_one_rule,
    "threshold-random": controls.threshold_random,
    "threshold-hill-climber": controls.threshold_hill_climber,
    "hill-climber": baselines.hill_climber,
}


def mean_regrets(label, agent, seeds, steps, **options):
    """Print the best and the final regret of every run, and return the mean of each."""
    scores = [
        evaluate(agent, make(), steps=steps, seed=seed, **options)
        for seed in range(seeds)
        for make in FRESH.values()
    ]
    regrets = np.array([(score.regret, score.policy_regret) for score in scores])
    best, final = regrets.mean(axis=0)
    runs = " ".join(f"{pair[0]:.3f}/{pair[1]:.3f}" for pair in regrets)
    print(f"{label}: best {best:.3f}, final {final:.3f}. Each run: {runs}", flush=True)
    return best, final


def compare_observations(seeds):
    on_matrices = partial(baselines.ppo, config=load_config("threshold", inputs="matrices"))
    for label, agent, steps in (
        ("plain-ppo", baselines.plain_ppo, 100_000),
        ("ppo on the matrices alone", on_matrices, 500_000),
    ):
        for observation in ("bag", "stack"):
            mean_regrets(f"{label}, {observation}", agent, seeds, steps, observation=observation)
    mean_regrets("ppo", baselines.ppo, seeds, 500_000)
    mean_regrets("threshold-logits", controls.threshold_logits, seeds, 500_000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--observations", action="store_true", help="compare bag with stack")
    arguments = parser.parse_args()
    print("Graphs, in order:", "; ".join(FRESH))
    if arguments.observations:
        compare_observations(arguments.seeds)
        sys.exit()
    means = {
        name: mean_regrets(name, agent, arguments.seeds, 2_000_000)
        for name, agent in AGENTS.items()
    }
    best, final = means["ppo"]
    met = [check_target("Best", best, at_most=0.05), check_target("Final", final, at_most=0.07)]
    sys.exit(not all(met))
