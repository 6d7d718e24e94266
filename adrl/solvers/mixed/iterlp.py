"""The paper's IterLP: bisect on a budget of added length, which makes the program linear."""

import numpy as np

from adrl.solvers.lengths_program import (
    MAX_EXTRA,
    LengthsProgram,
    capped_ceiling,
    linear_spending,
    price_of,
)
from adrl.solvers.search import Search

_PRECISION = 1e-5
_TIE_BREAK = 1e-3


def iterlp(search: Search) -> None:
    program = LengthsProgram(search, search.network, capped_ceiling(search.network))
    upper = np.minimum(program.useful, MAX_EXTRA)
    extras = np.zeros(len(upper))
    # A probability is less than the length it adds, so this first guess is safe.
    low, high = (1 - _TIE_BREAK) * search.budget, float(upper.sum())
    guess = low
    while search.budget and not search.proven:
        # Of equally good solutions, those that add to the edges blocked most last time cost least.
        prices = 1 - _TIE_BREAK * price_of(extras)
        solution = program.longest(linear_spending(upper, prices), guess)
        if solution.values is not None:
            extras = solution.values
            program.offer(extras)
            fits = price_of(extras).sum() <= search.budget
            low, high = (guess, high) if fits else (low, guess)
        solution.raise_if_stopped()
        if solution.values is None or high - low <= _PRECISION * low:
            return
        guess = min(2 * low, (low + high) / 2)
