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


def summarize(scores: Sequence[Sequence[Score]]) -> Summary:
    """Sum up one agent. `scores` has a row for each instance, and in it a score for each seed.

    The intervals come from a bootstrap that resamples the seeds within each instance. They hold for
    these instances only.
    """
    lengths = {len(row) for row in scores}
    if len(lengths) != 1 or lengths == {0}:
        raise InputError("Give a row of scores for each instance, all with the same seeds.")

    def table(figure: Callable[[Score], float]) -> Floats:
        return np.array([[figure(score) for score in row] for row in scores], dtype=np.float64)

    return Summary(
        regret=_estimate(table(lambda score: score.regret), interquartile_mean),
        policy_regret=_estimate(table(lambda score: score.policy_regret), interquartile_mean),
        solved=_estimate(table(lambda score: score.solved), lambda values: values.mean(axis=-1)),
        steps_to_optimum=_estimate(table(_steps_spent), interquartile_mean),
    )


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half, along the last axis."""
    return np.asarray(trim_mean(values, 0.25, axis=-1), dtype=np.float64)


def _steps_spent(score: Score) -> int:
    return score.allowed_steps if score.steps_to_optimum is None else score.steps_to_optimum


def _estimate(table: Floats, statistic: Callable[[Floats], Floats]) -> Estimate:
    """The statistic of a table of instances by seeds, with its bootstrap interval."""
    value = float(statistic(table.ravel()))
    instances, seeds = table.shape
    if seeds == 1:
        return Estimate(value, None, None)
    picks = np.random.default_rng(0).integers(seeds, size=(_RESAMPLES, instances, seeds))
    resampled = np.take_along_axis(table[None], picks, axis=2).reshape(_RESAMPLES, -1)
    low, high = np.quantile(statistic(resampled), [0.025, 0.975]).tolist()
    return Estimate(value, low, high)
