"""Prove every optimum of the suite again, and choose the problems of version 2 again.

Version 2 is chosen by these rules, in which no agent has a part.

- Track "single": each tier has one generator, size and budget. It takes the first five seeds,
  counting from 0, at which the methods `greedy` and `cut` both miss the optimum.
- Track "unseen": each tier takes the first graphs of some test splits whose optimum is at most
  0.98 of the undefended success rate.
"""

import argparse
import itertools
import math
import sys
import time
from functools import partial

import adrl
from adrl.game.attacker import best_attack
from adrl.game.paths import TIE
from adrl.generators.hard import grid, layered, vertex_cover
from adrl.generators.problems import fingerprint, problems_by_name
from adrl_envs import family

SINGLE_TIERS = {
    "ladders": partial(layered, depth=10, width=3, blocks=6, budget=24),
    "covers": partial(vertex_cover, size=80, budget=120),
    "grids": partial(grid, size=10, budget=8),
}
# How many graphs each tier takes from each split.
UNSEEN_TIERS = {
    "trained-size": {"ladders/test/8": 10, "covers/test/14": 10, "grids/test/6": 10},
    "four-times": {"ladders/test/32": 10, "covers/test/56": 10, "grids/test/12": 10},
    "new-family": {"tangles/test/60": 20},
}


def defeats_the_heuristics(instance):
    optimum = adrl.solve(instance, "exact").success_rate
    rates = [adrl.solve(instance, method).success_rate for method in ("greedy", "cut")]
    return min(rates) > optimum * (1 + TIE)


def is_worth_defending(instance):
    return adrl.solve(instance, "exact").success_rate <= 0.98 * best_attack(instance).success_rate


def first(count, rule, instances):
    return list(itertools.islice(filter(rule, instances), count))


def chosen_tiers():
    """Yield the track, the name and the instances of each tier that the rules give."""
    for tier, generator in SINGLE_TIERS.items():
        drawn = (generator(seed=seed) for seed in itertools.count())
        yield "single", tier, first(5, defeats_the_heuristics, drawn)
    for tier, splits in UNSEEN_TIERS.items():
        instances = []
        for split, count in splits.items():
            instances += first(count, is_worth_defending, family(split))
        yield "unseen", tier, instances


def choice_differences(problems):
    """Yield a line for each problem of version 2 that is not what the rules give."""
    stored = {
        problem.name: (problem.track, problem.tier, problem.fingerprint)
        for problem in problems
        if problem.version == 2
    }
    chosen = {
        f"{tier}-{number}": (track, tier, fingerprint(instance))
        for track, tier, instances in chosen_tiers()
        for number, instance in enumerate(instances)
    }
    for name in stored | chosen:
        if stored.get(name) != chosen.get(name):
            yield f"{name}: stored as {stored.get(name)}, but the rules give {chosen.get(name)}"


def rate_differences(problem):
    """Yield a line for each stored success rate of the problem that is not found again."""
    defense = adrl.solve(problem.instance, "exact")
    if not defense.optimal:
        yield f"{problem.name}: the optimum is not proven"
    for label, stored, found in (
        ("optimal", problem.optimal_success_rate, defense.success_rate),
        ("undefended", problem.undefended_success_rate, best_attack(problem.instance).success_rate),
    ):
        if not math.isclose(stored, found, rel_tol=TIE):
            yield f"{problem.name}: the {label} success rate is {found}, but {stored} is stored"


if __name__ == "__main__":
    argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    ).parse_args()
    problems = list(problems_by_name().values())
    differences, seconds = list(choice_differences(problems)), []
    for problem in problems:
        started = time.perf_counter()
        differences += rate_differences(problem)
        seconds.append(time.perf_counter() - started)
    for line in differences:
        print(line)
    print(
        f"Solved {len(problems)} problems in {sum(seconds):.1f} s, "
        f"the slowest in {max(seconds):.1f} s. Differences from the tables: {len(differences)}."
    )
    sys.exit(bool(differences))
