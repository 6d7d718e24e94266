"""Time the least exposure against one HiGHS integer program over every edge."""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

import numpy as np
from common import best_seconds, check_target
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import adrl


def plain_program(instance):
    """Each vertex has a column for its success rate, and each blockable edge a binary one."""
    size = len(instance.vertices)
    edges = np.flatnonzero(~np.isin(instance.tails, instance.target_indices))
    rates, rows = 1 - instance.failure_rates[edges], np.arange(len(edges))
    blockable = np.flatnonzero(instance.blockable[edges])
    block_columns = size + np.arange(len(blockable))
    cells = [
        (np.ones(len(edges)), rows, instance.tails[edges]),
        (-rates, rows, instance.heads[edges]),
        (rates[blockable], blockable, block_columns),
    ]
    values, *places = map(np.concatenate, zip(*cells, strict=True))
    objective, lower, costs = np.zeros((3, size + len(blockable)))
    objective[instance.entry_indices] = 1 / len(instance.entries)
    lower[instance.target_indices] = 1
    costs[block_columns] = instance.costs[edges[blockable]]
    constraints = [
        LinearConstraint(coo_array((values, places), shape=(len(edges), len(costs))), lb=0),
        LinearConstraint(costs, ub=instance.budget),
    ]
    bounds, options = Bounds(lower, 1), {"mip_rel_gap": 0}
    return milp(
        objective, integrality=costs > 0, bounds=bounds, constraints=constraints, options=options
    ).fun


def least_exposure(instance):
    defense = adrl.solve(instance, objective="exposure")
    assert defense.optimal
    return defense.exposure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="instances, solved at budgets 5 and 10")
    met = []
    for file in parser.parse_args().files:
        for budget in (5, 10):
            instance = adrl.load(file, budget)
            assert math.isclose(least_exposure(instance), plain_program(instance), abs_tol=1e-5)
            ours, theirs = best_seconds(
                partial(least_exposure, instance), partial(plain_program, instance), rounds=2
            )
            print(f"{file.name}, budget {budget}: ours {ours:.2f} s, plain program {theirs:.2f} s")
            met.append(check_target("plain program / ours", theirs / ours, at_least=1))
    sys.exit(not all(met))
