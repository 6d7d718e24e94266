"""Summing up many scores in a few figures, after Agarwal et al. (2021), arXiv:2108.13264."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import trim_mean

from adrl.arrays import Floats
from adrl.errors import InputError
from adrl_agents.scoring.evaluation import Score

_RESAMPLES = 5000
_CURVE_RESAMPLES = 1000  # A band needs an interval at each of its points, but a less exact one.

Scores = Sequence[Sequence[Score]]
Progress = Sequence[tuple[float, float]]
_Statistic = Callable[[Floats], Floats]


class Estimate(NamedTuple):
    """A figure and its 95% interval. With only one seed, `low` and `high` are None."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One agent's figures over all instances and seeds.

    `solved` is the share of scores that reach the optimum. The others are interquartile means.
    """

    regret: Estimate
    policy_regret: Estimate
    solved: Estimate
    steps_to_optimum: Estimate
    """A score that never reaches the optimum counts as its whole allowance of steps."""


def summarize(scores: Scores, *, one_training: bool = False) -> Summary:
    """Sum up one agent. `scores` has a row for each instance, and in it a score for each seed.

    The intervals come from a bootstrap that resamples the seeds within each instance. They hold for
    these instances only. Set `one_training` if each seed trained once for all the instances, as on
    the track "unseen". A seed's scores then rise and fall together, so they are resampled together.

    >>> from adrl_agents import evaluate, summarize
    >>> scores = [[evaluate("random", "figure-1", steps=100, seed=seed) for seed in range(3)]]
    >>> summarize(scores).solved
    Estimate(value=1.0, low=1.0, high=1.0)
    """

    def estimate(figure: Callable[[Score], float], statistic: _Statistic) -> Estimate:
        return _estimate(table_of(scores, figure), statistic, one_training, _RESAMPLES)

    return Summary(
        regret=estimate(lambda score: score.regret, interquartile_mean),
        policy_regret=estimate(lambda score: score.policy_regret, interquartile_mean),
        solved=estimate(lambda score: score.solved, lambda values: values.mean(axis=-1)),
        steps_to_optimum=estimate(_steps_spent, interquartile_mean),
    )


def regret_curve(
    scores: Scores,
    progress: Callable[[Score], Progress],
    moments: Floats,
    *,
    one_training: bool,
) -> list[Estimate]:
    """What `summarize` would give as `regret`, had every job stopped at each of `moments`.

    `progress` gives the moment and the success rate of each of a score's new best defences.
    """

    def regrets(score: Score) -> Floats:
        points = progress(score)
        rates = [score.undefended_success_rate, *(rate for _, rate in points)]
        found = np.searchsorted([moment for moment, _ in points], moments, side="right")
        return np.array([score.regret_of(rate) for rate in rates])[found]

    tables = np.moveaxis(table_of(scores, regrets), -1, 0)
    distinct, which = np.unique(tables, axis=0, return_inverse=True)
    estimates = [
        _estimate(table, interquartile_mean, one_training, _CURVE_RESAMPLES) for table in distinct
    ]
    return [estimates[index] for index in which.ravel()]


def table_of(scores: Scores, figure: Callable[[Score], float | Floats]) -> Floats:
    """A figure of each score, by instance and then by seed."""
    lengths = {len(row) for row in scores}
    if len(lengths) != 1 or lengths == {0}:
        raise InputError("Give a row of scores for each instance, all with the same seeds.")
    return np.array([[figure(score) for score in row] for row in scores], dtype=np.float64)


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half, along the last axis."""
    return np.asarray(trim_mean(values, 0.25, axis=-1), dtype=np.float64)


def _steps_spent(score: Score) -> int:
    return score.allowed_steps if score.steps_to_optimum is None else score.steps_to_optimum


def _estimate(table: Floats, statistic: _Statistic, one_training: bool, resamples: int) -> Estimate:
    """The statistic of a table of instances by seeds, with its bootstrap interval."""
    value = float(statistic(table.ravel()))
    instances, seeds = table.shape
    if seeds == 1:
        return Estimate(value, None, None)
    if (table == table[:, :1]).all():
        return Estimate(value, value, value)
    shape = resamples, 1 if one_training else instances, seeds
    picks = np.random.default_rng(0).integers(seeds, size=shape)
    resampled = np.take_along_axis(table[None], picks, axis=2).reshape(resamples, -1)
    low, high = np.quantile(statistic(resampled), [0.025, 0.975]).tolist()
    return Estimate(value, low, high)
