import random

import pytest

import adrl
from adrl_agents import Score, summarize


def score_with(regret, steps=10):
    return Score(
        undefended_success_rate=1.0,
        optimal_success_rate=0.5,
        policy_success_rate=1.0,
        improvements=((steps, 0.5 + regret / 2),),
        allowed_steps=100,
        env_steps=90,
        seconds=1.0,
    )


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
