"""Score `defend` on graphs that no policy was trained or tuned on, beside the simple baselines."""

import argparse
import sys

import numpy as np
from common import check_target
from scipy import stats

import adrl
import adrl_envs
from adrl.game.attacker import best_attack
from adrl_agents import defend, one_rule
from adrl_agents.scoring.evaluation import regret

HARD_TIER = "suite 1, hard tier"

# The highest mean regret allowed on each set of graphs. Grids have no target.
TARGETS = {
    HARD_TIER: 0.01,
    "paper/test": 0.01,
    "ladders/test": 0.01,
    "covers/test": 0.02,
    "covers/test/56": 0.03,
    "tangles/test": 0.03,
    "ladders/test/30": 0.05,
    "grids/test": None,
    "grids/test/10": None,
}


def cases_of(name):
    """Each graph of a set, with its success rate under no defence and under the optimal one."""
    if name == HARD_TIER:
        instances = [problem.instance for problem in adrl_envs.suite("hard")]
    else:
        instances = adrl_envs.family(name)
    return [
        (instance, best_attack(instance).success_rate, adrl.solve(instance).success_rate)
        for instance in instances
    ]


def regrets(defender, cases):
    return np.array([regret(defender(instance).success_rate, *rates) for instance, *rates in cases])


def beats_one_rule(name, ours, rule):
    """Print the paired difference in regret, and return whether its interval is above zero."""
    low, high = stats.ttest_rel(rule, ours).confidence_interval(0.95)
    print(f"one rule - {name}: {np.mean(rule - ours):.4f} (95%: {low:.4f} to {high:.4f})")
    return low > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", help="run folders of general.yaml to score as well")
    policies = {"shipped": None} | {run: run for run in parser.parse_args().runs}
    defenders = {
        "greedy": lambda instance: adrl.solve(instance, "greedy"),
        "cut": lambda instance: adrl.solve(instance, "cut"),
        "one rule": lambda instance: defend(instance, one_rule),
    }
    for name, policy in policies.items():
        defenders[name] = lambda instance, policy=policy: defend(instance, policy)

    print("| Graphs | Count | " + " | ".join(defenders) + " |")
    table = {}
    for graphs in TARGETS:
        cases = cases_of(graphs)
        row = table[graphs] = {name: regrets(each, cases) for name, each in defenders.items()}
        means = " | ".join(f"{values.mean():.4f}" for values in row.values())
        print(f"| {graphs} | {len(cases)} | {means} |", flush=True)

    targeted = [graphs for graphs, target in TARGETS.items() if target is not None]
    rule = np.concatenate([table[graphs]["one rule"] for graphs in targeted])
    met = []
    for name in policies:
        share = max(table[graphs][name].mean() / TARGETS[graphs] for graphs in targeted)
        met.append(check_target(f"{name}, worst regret / its target", share, at_most=1))
        ours = np.concatenate([table[graphs][name] for graphs in targeted])
        met.append(beats_one_rule(name, ours, rule))
    sys.exit(not all(met))
