"""Prove every optimum of the suite again, and choose the problems of versions 2 and 3 again.

The tier "open" has no proofs, so its stored defences are scored again. With --open, `exact` also
gets 60 s on each of its graphs, and must prove nothing. That adds five minutes.

suite_table.py has the rules of version 3. Version 2 is chosen by these, in which no agent has a
part.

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

import numpy as np
from suite_table import PROOF_SECONDS, directory_rows

import adrl
from adrl.game.attacker import best_attack
from adrl.game.defense import score
from adrl.game.paths import TIE
from adrl.generators.hard import grid, layered, vertex_cover
from adrl.generators.problems import GENERATORS, fingerprint, problems_by_name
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
    directories = [GENERATORS[row["generator"]](**row["arguments"]) for row in directory_rows()]
    yield "unseen", "directories", directories


def choice_differences(problems):
    """Yield a line for each proven problem of version 2 or 3 that is not what the rules give."""
    stored = {
        problem.name: (problem.track, problem.tier, problem.fingerprint)
        for problem in problems
        if problem.version >= 2 and problem.proven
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
    if problem.proven:
        defense = adrl.solve(problem.instance, "exact")
        if not defense.optimal:
            yield f"{problem.name}: the optimum is not proven"
    else:
        defense = score(problem.instance, "stored", np.array(problem.best_known_defense))
    for label, stored, found in (
        ("optimal", problem.optimal_success_rate, defense.success_rate),
        ("undefended", problem.undefended_success_rate, best_attack(problem.instance).success_rate),
    ):
        if not math.isclose(stored, found, rel_tol=TIE):
            yield f"{problem.name}: the {label} success rate is {found}, but {stored} is stored"


def openness_differences(problem):
    """Yield a line if `exact` proves an open problem, or contradicts its stored figures."""
    defense = adrl.solve(problem.instance, "exact", PROOF_SECONDS)
    if defense.optimal:
        yield f"{problem.name}: exact proves {defense.success_rate}"
    if defense.success_rate < problem.lower_bound:
        yield f"{problem.name}: exact reaches {defense.success_rate}, below the stored bound"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--open", action="store_true", help="also try to prove the open problems")
    arguments = parser.parse_args()
    problems = list(problems_by_name().values())
    differences, seconds = list(choice_differences(problems)), []
    for problem in problems:
        started = time.perf_counter()
        differences += rate_differences(problem)
        seconds.append(time.perf_counter() - started)
        if arguments.open and not problem.proven:
            differences += openness_differences(problem)
    for line in differences:
        print(line)
    print(
        f"Checked {len(problems)} problems in {sum(seconds):.1f} s, "
        f"the slowest in {max(seconds):.1f} s. Differences from the tables: {len(differences)}."
    )
    sys.exit(bool(differences))
