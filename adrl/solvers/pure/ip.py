"""The paper's integer program for pure defences.

Blocking an edge adds just enough length to put it past a cap, which grows until the optimum
falls short of it. HiGHS cannot tell lengths 1e-9 apart, so it never has the last word on a tie:
each round adds rows saying that the attacks left must be stopped too, and the proof is that the
program becomes infeasible.
"""

import itertools

import numpy as np
from scipy.sparse import csr_array, diags_array

from adrl.arrays import Ints
from adrl.reductions.preprocess import simplify
from adrl.solvers.lengths_program import MARGIN, LengthsProgram, Spending
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.search import Search

_FIRST_STEP = 0.1


def ip(search: Search) -> None:
    attacks: list[Ints] = []
    chosen, step = search.blocked, _FIRST_STEP
    while not search.proven:
        attacks += _attacks_left(search, chosen)
        # Room above the ceiling keeps the program's coefficients well above its tolerances.
        cap = min(search.length + step, search.ceiling + _FIRST_STEP / 10)
        program = LengthsProgram(search, simplify(search.network.within(cap)), cap)
        spending = _blocking(program, attacks)
        solution = program.longest(spending, search.budget, search.length - MARGIN)
        if solution.values is not None:
            chosen = program.edge_ids[solution.values > 0.5]
            search.offer(chosen)
        if solution.bound < cap:  # It covers only defences better than the one we had.
            search.bound(max(solution.bound, search.length))
        else:
            step *= 2
        solution.raise_if_stopped()


def _attacks_left(search: Search, chosen: Ints) -> list[Ints]:
    """Some attacks that survive `chosen`, and that any better defence than ours must stop."""
    network = search.network
    lengths = network.lengths_without(network.locate(chosen))
    attacks = []
    found = disjoint_attacks(network, lengths, search.threshold)
    for _, edges in itertools.islice(found, search.budget + 1):
        search.check_time()
        attacks.append(network.edge_ids[edges])
    return attacks


def _blocking(program: LengthsProgram, attacks: list[Ints]) -> Spending:
    """A binary variable for each edge, with at least one edge of each attack blocked."""
    ones = np.ones(len(program.edge_ids))
    edge_ids = np.concatenate(attacks)
    rows = np.repeat(np.arange(len(attacks)), [len(attack) for attack in attacks])
    kept = np.isin(edge_ids, program.edge_ids)
    places = rows[kept], np.searchsorted(program.edge_ids, edge_ids[kept])
    meets = csr_array((np.ones(kept.sum()), places), shape=(len(attacks), len(ones)))
    extras = diags_array(program.useful)
    return Spending(ones, ones > 0, ones, extras, -meets, -np.ones(len(attacks)))
