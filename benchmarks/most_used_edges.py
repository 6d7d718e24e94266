"""Compare `adrl plan` with revoking the edges that most best paths use, as GoodHound ranks them."""

import argparse
import sys
from pathlib import Path

import numpy as np

import adrl
from adrl.game.attacker import best_attack, entry_rates

BUDGET = 10


def most_used_edges(instance):
    """The exposure after revoking the blockable edges on the most entries' best attacks."""
    uses = np.zeros(len(instance.tails))
    for entry in instance.entry_indices:
        uses[best_attack(instance, entries=np.array([entry])).edges] += 1
    uses *= instance.blockable
    blocking = np.zeros(len(uses))
    blocking[np.argsort(-uses, kind="stable")[:BUDGET]] = 1
    return entry_rates(instance, blocking * (uses > 0)).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("collections", nargs="+", type=Path)
    print("| Collection | Before | Most used edges | adrl plan | Revocations | Proven |")
    never_worse = True
    for path in parser.parse_args().collections:
        plan = adrl.plan(path, BUDGET)
        defense, theirs = plan.defense, most_used_edges(plan.scenario.instance)
        figures = " | ".join(f"{x:.3f}" for x in (plan.exposure_before, theirs, defense.exposure))
        print(f"| {path.name} | {figures} | {len(defense.blocked)} | {defense.optimal} |")
        never_worse &= defense.exposure <= theirs + 1e-9
    sys.exit(not never_worse)
