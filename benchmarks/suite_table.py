"""Write the table of suite 3 by its rules. No agent has a part in choosing a graph.

- "directories": each row of `DIRECTORIES` takes its first seeds at which `cut` has a regret of
  0.01 or more. The budget is a share of the smallest cut that closes every path, rounded down.
- "open": each row of `OPEN` takes its first seed at which `exact` has no proof after 60 s. Its
  best known defence and its bound are the better of those that `exact` and `anytime` then have.

The tier "open" takes ten minutes on two idle cores. Its defences depend on the machine's speed.
"""

import argparse
import itertools
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from anytime import compile_everything

import adrl
from adrl.game.attacker import best_attack
from adrl.generators.problems import GENERATORS, fingerprint
from adrl.reductions.cuts import minimum_cut
from adrl.reductions.preprocess import preprocess
from adrl_agents import best_defense
from adrl_agents.scoring.evaluation import regret

# The style, the size, the budget in tenths of the cut, the first seed, and how many graphs.
DIRECTORIES = [
    ("dbcreator", 2000, 5, 0, 3),
    ("dbcreator", 2000, 9, 100, 2),
    ("adsimulator", 1000, 5, 200, 3),
    ("adsimulator", 1000, 9, 300, 2),
]
LEAST_REGRET_OF_CUT = 0.01

# The generator, its arguments and the first seed.
OPEN = [
    ("grid", {"size": 30, "budget": 20}, 1000),
    ("grid", {"size": 50, "budget": 30}, 2000),
    ("layered", {"depth": 30, "width": 12, "blocks": 2, "budget": 40}, 3000),
    ("layered", {"depth": 40, "width": 14, "blocks": 2, "budget": 45}, 4000),
    # `anytime` proves covers of up to 3,000 vertices in about a minute, so they are not open.
    ("vertex-cover", {"size": 8000, "budget": 12000}, 5000),
]
PROOF_SECONDS = 60
SEARCH_SECONDS = 70
AGENT_SECONDS = 10


def row_of(generator, arguments, defense):
    instance = GENERATORS[generator](**arguments)
    return {
        "generator": generator,
        "arguments": arguments,
        "undefended_success_rate": best_attack(instance).success_rate,
        "optimal_success_rate": defense.success_rate,
        "fingerprint": fingerprint(instance),
    }


def directories_that_cut_misses(style, size, tenths, first_seed):
    for seed in itertools.count(first_seed):
        arguments = {"style": style, "size": size, "budget": 0, "seed": seed}
        instance = GENERATORS["all-users"](**arguments)
        whole_cut = minimum_cut(preprocess(instance), len(instance.tails))
        arguments["budget"] = len(whole_cut) * tenths // 10
        instance = adrl.load(instance, arguments["budget"])
        best, by_cut = adrl.solve(instance, "exact"), adrl.solve(instance, "cut")
        undefended = best_attack(instance).success_rate
        missed_by = regret(by_cut.success_rate, undefended, best.success_rate)
        if best.optimal and missed_by >= LEAST_REGRET_OF_CUT:
            yield row_of("all-users", arguments, best)


def directory_rows():
    for *settings, count in DIRECTORIES:
        yield from itertools.islice(directories_that_cut_misses(*settings), count)


def first_unproven(settings):
    """The generator, the arguments, and what `exact` had when its time was up."""
    generator, arguments, seed = settings
    while True:
        instance = GENERATORS[generator](**arguments, seed=seed)
        defense = adrl.solve(instance, "exact", PROOF_SECONDS)
        if not defense.optimal:
            return generator, arguments | {"seed": seed}, defense
        seed += 1


def open_rows():
    compile_everything()
    with ProcessPoolExecutor(2) as pool:
        chosen = list(pool.map(first_unproven, OPEN))
    for generator, arguments, by_exact in chosen:
        by_anytime = best_defense(GENERATORS[generator](**arguments), SEARCH_SECONDS)
        for each in by_exact, by_anytime:
            print(
                f"{generator} {arguments}: {each.method} {each.success_rate:.5f}, "
                f"bound {each.lower_bound:.5f}, stopped by {each.stopped}",
                flush=True,
            )
        if by_anytime.optimal:
            sys.exit(f"anytime proves {generator} {arguments}. Make that row of OPEN larger.")
        best = min(by_exact, by_anytime, key=lambda defense: defense.success_rate)
        yield row_of(generator, arguments, best) | {
            "lower_bound": max(by_exact.lower_bound, by_anytime.lower_bound),
            "seconds": AGENT_SECONDS,
            "best_known_defense": [edge.index for edge in best.blocked],
        }


def table_text(tiers):
    lines = [
        json.dumps({"name": f"{tier}-{number}", "tier": tier, "track": "unseen"} | row)
        for tier, rows in tiers.items()
        for number, row in enumerate(rows)
    ]
    return '{"format_version": 1, "extends": 2, "problems": [\n' + ",\n".join(lines) + "\n]}\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path, help="the JSON file to write")
    out = parser.parse_args().out
    out.write_text(table_text({"directories": directory_rows(), "open": open_rows()}))
