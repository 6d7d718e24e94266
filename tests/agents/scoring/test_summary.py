import random

import numpy as np
import pytest
from scipy import stats

import adrl
from adrl_agents import summarize
from adrl_agents.scoring.summary import regret_curve
from tests.helpers.scores import score_with, scores_with


def test_the_interquartile_mean_drops_a_quarter_at_each_end():
    regrets = [[0, 0.2], [0, 1], [0, 0.4], [0.6, 1]]
    summary = summarize([[score_with(regret) for regret in row] for row in regrets])
    assert summary.regret.value == pytest.approx((0 + 0.2 + 0.4 + 0.6) / 4)
    assert summary.policy_regret == (1, 1, 1)
    assert summary.solved.value == 3 / 8
    assert summary.steps_to_optimum.value == (10 + 3 * 100) / 4
    assert summary.regret.low < summary.regret.value < summary.regret.high


def test_only_seeds_are_resampled():
    summary = summarize([[score_with(regret)] * 3 for regret in (0, 0.1, 0.3, 1)])
    assert summary.regret == pytest.approx((0.2, 0.2, 0.2))
    assert summarize([[score_with(0.5)]]).regret == (0.5, None, None)


def test_the_interval_of_a_share_is_the_binomial_one():
    outcomes = [0] * 50 + [1] * 50
    random.Random(0).shuffle(outcomes)
    solved = summarize([[score_with(regret) for regret in outcomes]]).solved
    assert solved == pytest.approx((0.5, 0.5 - 1.96 * 0.05, 0.5 + 1.96 * 0.05), abs=0.011)


@pytest.mark.parametrize("scores", [[], [[]], [[score_with(0)], []]])
def test_uneven_rows_are_refused(scores):
    with pytest.raises(adrl.InputError, match="same seeds"):
        summarize(scores)


def middle_half(values):
    values = np.sort(np.ravel(values))
    return values[len(values) // 4 : len(values) - len(values) // 4].mean()


def test_seeds_that_share_a_training_are_resampled_whole():
    rng = np.random.default_rng(0)
    regrets = rng.uniform(0.2, 0.7, 12) + rng.uniform(0, 0.1, (8, 12))
    expected = stats.bootstrap(
        [np.arange(12)],
        lambda seeds: middle_half(regrets[:, seeds]),
        n_resamples=2000,
        method="percentile",
        rng=rng,
    ).confidence_interval
    _, low, high = summarize(scores_with(regrets), one_training=True).regret
    assert (low, high) == pytest.approx(expected, abs=0.01)
    apart = summarize(scores_with(regrets)).regret
    assert apart.high - apart.low < (high - low) / 2


@pytest.mark.parametrize("one_training", [False, True])
def test_a_curve_is_the_summary_of_jobs_that_stopped_early(one_training):
    rng = np.random.default_rng(1)

    def score():
        steps, rates = np.sort(rng.integers(1, 9, 3)) * 10, np.sort(rng.uniform(0.5, 1, 3))[::-1]
        return score_with(0, improvements=tuple(zip(steps, rates, strict=True)))

    scores, moments = [[score() for _ in range(5)] for _ in range(4)], np.array([0, 30, 35, 90])
    curve = regret_curve(scores, lambda each: each.improvements, moments, one_training=one_training)
    assert curve[0] == (1, 1, 1)
    for moment, point in zip(moments, curve, strict=True):
        regrets = [[2 * each.best_after(moment) - 1 for each in row] for row in scores]
        assert point.value == pytest.approx(middle_half(regrets))
        stopped = summarize(scores_with(regrets), one_training=one_training)
        assert point == pytest.approx(stopped.regret, abs=0.02)
