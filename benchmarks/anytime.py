"""Compare `anytime` with `exact` on sixteen large graphs, and check it on the suites.

Run it on an idle machine, because every method gets the same seconds on the clock.
"""

import argparse
import math
import sys
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
from common import best_seconds, check_target

import adrl
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.generators.problems import problems_by_name
from adrl_agents import best_defense
from adrl_agents.anytime.warming import compile_policy, compile_solvers
from adrl_agents.defending.search import _ThresholdSearch, policy_from


def ladders(depth, width, budget, seed):
    return layered(depth, width, budget, seed, blocks=2)


# Each of these has the lowest success rate that any simpler method was seen to reach in 20 s.
KNOWN = {
    (grid, 30, 20, 5): 0.5127,
    (grid, 50, 30, 5): 0.3588,
    (ladders, 30, 12, 40, 5): 0.0717,
    (vertex_cover, 2000, 3000, 5): 0.4163,
}
FRESH = [
    (grid, 25, 18, 101),
    (grid, 35, 24, 102),
    (grid, 45, 28, 103),
    (ladders, 20, 10, 30, 104),
    (ladders, 30, 12, 40, 105),
    (ladders, 40, 14, 45, 106),
    (vertex_cover, 1000, 1500, 107),
    (vertex_cover, 2000, 3000, 108),
    (vertex_cover, 3000, 4500, 109),
    (tangle, 1000, 3, 110),
    (tangle, 2500, 3, 111),
    (tangle, 4000, 3, 112),
]


def compile_everything():
    """With no time limit, so that the cache is full before anything is timed."""
    compile_solvers()
    compile_policy()


def narrowed_once(instance, seconds):
    """Give `defend` half of the time, and then `exact` the edges that it or `cut` blocked."""
    started, by_cut = time.monotonic(), adrl.solve(instance, "cut")
    rng = np.random.default_rng(0)
    search = _ThresholdSearch(instance, policy_from(None), rng, started + seconds / 2)
    with suppress(TimeoutError):
        search.play(episodes=10**6)
    pool = search._ever_blocked.copy()
    pool[[edge.index for edge in by_cut.blocked]] = True
    left = max(0, started + seconds - time.monotonic())
    found = adrl.solve(replace(instance, blockable=pool), time_limit=left)
    return min(each.success_rate for each in (found, search.best, by_cut))


def against_exact(cases, seconds):
    """A lead is the difference from `exact`, as a share of what `exact` gains over no defence."""
    leads, met = [], []
    for case in cases:
        make, *arguments = case
        instance = make(*arguments)
        undefended = adrl.solve(adrl.load(instance, 0)).success_rate
        exact, ours = adrl.solve(instance, time_limit=seconds), best_defense(instance, seconds)
        gained = undefended - exact.success_rate
        leads.append((exact.success_rate - ours.success_rate) / gained if gained else 0.0)
        print(
            f"{make.__name__}{tuple(arguments)}: no defence {undefended:.4g}, "
            f"exact {exact.success_rate:.4g} (bound {exact.lower_bound:.4g}), "
            f"anytime {ours.success_rate:.4g} (bound {ours.lower_bound:.4g}, by {ours.found_by}), "
            f"lead {leads[-1]:.1%}",
            flush=True,
        )
        met.append(len(ours.blocked) <= instance.budget and ours.lower_bound <= exact.success_rate)
        if case in KNOWN:
            narrowed = narrowed_once(instance, seconds)
            rival = min(KNOWN[case], round(narrowed, 4), round(exact.success_rate, 4))
            met.append(round(ours.success_rate, 4) <= rival)
            verdict = "met" if met[-1] else "MISSED"
            print(f"  known {KNOWN[case]}, narrowed once {narrowed:.4f}: {verdict}", flush=True)
    ahead = np.mean(np.array(leads) >= 0.02)
    met.append(check_target("worst lag, in percent", max(0, -100 * min(leads)), at_most=1))
    met.append(check_target("share with a lead of 2%", ahead, at_least=0.6))
    return all(met)


def on_suites():
    totals, proven, slowest = np.zeros(2), 0, (0.0, "")
    problems = [problem for problem in problems_by_name().values() if problem.proven]
    for problem in problems:
        instance, found = problem.instance, []
        times = best_seconds(
            lambda instance=instance: adrl.solve(instance),
            lambda instance=instance, found=found: found.append(best_defense(instance)),
            rounds=1,
        )
        totals += times
        proven += found[0].optimal and math.isclose(
            found[0].success_rate, problem.optimal_success_rate, rel_tol=1e-6, abs_tol=1e-12
        )
        if times[0] > 0.1:  # Shorter times are mostly noise.
            slowest = max(slowest, (times[1] / times[0], problem.name))
    print(f"{len(problems)} problems: exact {totals[0]:.1f} s, anytime {totals[1]:.1f} s")
    print(f"the worst ratio where exact takes over 0.1 s: {slowest[0]:.2f} on {slowest[1]}")
    return all(
        [
            check_target("optima proven", proven, at_least=len(problems)),
            check_target("anytime / exact", totals[1] / totals[0], at_most=1.5),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["graphs", "suites"])
    parser.add_argument("--seconds", type=float, default=20, help="for each method and graph")
    arguments = parser.parse_args()
    compile_everything()
    if arguments.what == "suites":
        sys.exit(not on_suites())
    sys.exit(not against_exact([*KNOWN, *FRESH], arguments.seconds))
