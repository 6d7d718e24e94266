import numpy as np
import pytest
from scipy import stats

import adrl
from adrl_agents import compare
from tests.helpers.scores import score_with, scores_with


@pytest.mark.parametrize("seeds", [1, 3])
def test_where_seeds_agree_it_is_the_paired_t_test(seeds):
    first, second = np.random.default_rng(0).random((2, 12, 1))
    second[:2] = first[:2]
    found = compare(scores_with(first.repeat(seeds, axis=1)), scores_with(second))
    expected = stats.ttest_rel(first.ravel(), second.ravel())
    assert found.p_value == pytest.approx(expected.pvalue)
    interval = expected.confidence_interval()
    assert found.difference == pytest.approx(((first - second).mean(), *interval))
    counts = (first < second).sum(), 2, (first > second).sum()
    assert (found.wins, found.ties, found.losses) == counts


def test_on_one_problem_it_is_welchs_test():
    first, second = [0.1, 0.3, 0.2], [0.5, 0.9, 0.4, 0.45, 0.7]
    found = compare(scores_with([first]), scores_with([second]))
    expected = stats.ttest_ind(first, second, equal_var=False)
    assert found.p_value == pytest.approx(expected.pvalue)
    assert found.difference[1:] == pytest.approx(expected.confidence_interval())


@pytest.mark.parametrize(
    ("by_problem", "by_seed", "by_job"),
    [(0.03, 0, 0.01), (0, 0.03, 0.01), (0.02, 0.02, 0.02), (0, 0, 0.03)],
)
def test_the_interval_covers_the_truth_wherever_the_noise_comes_from(by_problem, by_seed, by_job):
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        difficulty = rng.uniform(-0.2, 0.2, (10, 1))
        first, second = (
            scores_with(
                difficulty
                + rng.normal(mean, by_problem, (10, 1))
                + rng.normal(0, by_seed, (1, 3))
                + rng.normal(0, by_job, (10, 3))
            )
            for mean in (0.45, 0.5)
        )
        _, low, high = compare(first, second).difference
        covered.append(low <= -0.05 <= high)
    assert np.mean(covered) >= 0.93


def test_what_has_no_spread_is_still_answered():
    same = scores_with([[0.2, 0.2], [0.4, 0.4]])
    assert (compare(same, same).difference, compare(same, same).p_value) == ((0, 0, 0), 1)
    alone = compare([[score_with(0)]], [[score_with(0.5)]])
    assert (alone.difference, alone.p_value) == ((-0.5, None, None), None)


def test_other_problems_are_refused():
    one = [[score_with(0)]]
    for other in (one * 2, [[score_with(0, optimal_success_rate=0.4)]]):
        with pytest.raises(adrl.InputError, match="same problems"):
            compare(one, other)
