"""The paper's IterLP.

A budget on the total added length, unlike one on the total probability, makes the program linear.
IterLP bisects for the largest such budget whose solution also fits the real one.
"""

import numpy as np

from adrl.solvers.lengths_program import LengthsProgram
from adrl.solvers.mixed.spending import (
    MAX_EXTRA,
    capped_ceiling,
    linear_spending,
    offer_extras,
    price_of,
)
from adrl.solvers.search import Search

_PRECISION = 1e-5
_TIE_BREAK = 1e-3


def iterlp(search: Search) -> None:
    program = LengthsProgram(search, search.network, capped_ceiling(search.network))
    upper = np.minimum(program.useful, MAX_EXTRA)
    extras = np.zeros(len(upper))
    # A probability is less than the length it adds, so this first guess fits the real budget.
    low, high = (1 - _TIE_BREAK) * search.budget, float(upper.sum())
    guess = low
    while search.budget and not search.proven:
        # A small discount breaks ties in favour of the edges blocked most in the last round.
        prices = 1 - _TIE_BREAK * price_of(extras)
        solution = program.longest(linear_spending(upper, prices), guess)
        if solution.values is not None:
            extras = solution.values
            offer_extras(search, program.edge_ids, extras)
            if price_of(extras).sum() <= search.budget:
                low = guess
            else:
                high = guess
        solution.raise_if_stopped()
        if solution.values is None or high - low <= _PRECISION * low:
            return
        guess = min(2 * low, (low + high) / 2)
