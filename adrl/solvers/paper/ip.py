"""The paper's integer program for pure defences.

Blocking an edge adds just enough length to push the attacks through it past a cap. The cap grows
until the optimum falls short of it.

HiGHS cannot tell apart lengths that differ by 1e-9, so it is never trusted to decide a tie.
Instead, each round adds rows which say that the surviving attacks must be stopped too. The best
defence is proven optimal when the program becomes infeasible.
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
        if solution.bound < cap:  # The bound holds only for defences that beat the best so far.
            search.bound(max(solution.bound, search.length))
        else:
            step *= 2
        solution.raise_if_stopped()


def _attacks_left(search: Search, chosen: Ints) -> list[Ints]:
    """Some attacks that survive `chosen`, and that a defence must stop to beat the best so far."""
    network = search.network
    lengths = network.lengths_without(network.locate(chosen))
    attacks = []
    found = disjoint_attacks(network, lengths, search.threshold)
    for _, edges in itertools.islice(found, search.budget + 1):
        search.check_time()
        attacks.append(network.edge_ids[edges])
    return attacks


def _blocking(program: LengthsProgram, attacks: list[Ints]) -> Spending:
    """A spending with one binary variable for each edge, which must stop each of `attacks`."""
    ones = np.ones(len(program.edge_ids))
    edge_ids = np.concatenate(attacks)
    rows = np.repeat(np.arange(len(attacks)), [len(attack) for attack in attacks])
    kept = np.isin(edge_ids, program.edge_ids)
    places = rows[kept], np.searchsorted(program.edge_ids, edge_ids[kept])
    meets = csr_array((np.ones(kept.sum()), places), shape=(len(attacks), len(ones)))
    return Spending(
        upper=ones,
        integral=np.ones(len(ones), dtype=np.bool_),
        prices=ones,
        extras=diags_array(program.useful),
        rules=-meets,
        limits=-np.ones(len(attacks)),
    )
