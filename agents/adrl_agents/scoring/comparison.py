"""Whether one agent does better than another on the same problems."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import t as student

from adrl.errors import InputError
from adrl_agents.scoring.summary import Estimate, Scores, table_of

_SAME_REGRET = 1e-9


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The first agent against the second. A difference below 0 favours the first."""

    difference: Estimate
    """The mean over the problems of the first agent's regret minus the second's."""
    p_value: float | None
    """Two-sided, for no difference. None if there is only one problem and one seed."""
    wins: int
    """The problems on which the first agent's mean regret is the lower."""
    ties: int
    losses: int


def compare(first: Scores, second: Scores) -> Comparison:
    """Compare two agents' regrets, paired by problem.

    Each argument has a row for each problem, in the same order, and in it a score for each seed.
    The agents may have different numbers of seeds.

    It is a t-test whose variance adds that between problems to that between each agent's seeds,
    with Welch's degrees of freedom. So the interval allows for other problems of the same kind
    and for other seeds, even where one training serves every problem. If the seeds all agree, it
    is the paired t-test. On one problem, it is Welch's test.

    >>> from adrl_agents import compare, evaluate
    >>> graphs = ["figure-1", "r500"]
    >>> cut = [[evaluate("cut", graph)] for graph in graphs]
    >>> greedy = [[evaluate("greedy", graph)] for graph in graphs]
    >>> comparison = compare(cut, greedy)
    >>> comparison.wins, comparison.ties, comparison.losses
    (1, 1, 0)
    """
    ours, theirs = (table_of(scores, lambda score: score.regret) for scores in (first, second))
    if len(first) != len(second) or not np.allclose(_scales(first), _scales(second)):
        raise InputError("Give both agents' scores on the same problems, in the same order.")
    differences = ours.mean(axis=1) - theirs.mean(axis=1)
    differences[abs(differences) < _SAME_REGRET] = 0
    mean = float(differences.mean())
    samples = [
        each for each in (differences, ours.mean(axis=0), theirs.mean(axis=0)) if len(each) > 1
    ]
    variances = np.array([each.var(ddof=1) / len(each) for each in samples])
    error = math.sqrt(variances.sum())
    if not samples:
        difference, p_value = Estimate(mean, None, None), None
    elif error < _SAME_REGRET:
        difference, p_value = Estimate(mean, mean, mean), float(mean == 0)
    else:
        freedom = error**4 / (variances**2 / [len(each) - 1 for each in samples]).sum()
        reach = error * float(student.ppf(0.975, freedom))
        difference = Estimate(mean, mean - reach, mean + reach)
        p_value = 2 * float(student.sf(abs(mean) / error, freedom))
    return Comparison(
        difference=difference,
        p_value=p_value,
        wins=int((differences < 0).sum()),
        ties=int((differences == 0).sum()),
        losses=int((differences > 0).sum()),
    )


def _scales(scores: Scores) -> list[tuple[float, float]]:
    """The ends of each problem's scale of regret, which is all that a score tells of a problem."""
    return [(row[0].undefended_success_rate, row[0].optimal_success_rate) for row in scores]
