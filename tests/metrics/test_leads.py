"""The statistics of a study find what is there, and seldom what is not."""

import numpy as np
import pytest
from scipy.stats import PermutationMethod, binom, wilcoxon

from kernel_ngrc.metrics.leads import LEVEL, compare_all, interval_rank, median_interval


def losses(random, sizes, repeats=10):
    """Errors of those sizes. A repeat's data move them all, by far more than they differ."""
    shared = 3 * random.normal(size=repeats)
    return np.exp(shared + 0.3 * random.normal(size=(len(sizes), repeats))) * np.c_[sizes]


def sure(groups):
    return [[(a, b) for a, b, p in leads if p <= LEVEL] for leads in compare_all(groups)]


def test_a_planted_difference_is_found():
    random = np.random.default_rng(0)
    found = [sure([losses(random, [1, 3, 1])])[0] for _ in range(50)]
    assert sum({(0, 1), (2, 1)} <= set(leads) for leads in found) >= 48
    assert not any(ahead == 1 for leads in found for ahead, _ in leads)


def test_equal_models_are_called_different_no_more_often_than_the_level():
    """A study of 12 comparisons is wrong if any is. Unadjusted, over a third of them would be."""
    random, studies = np.random.default_rng(0), 300
    wrong = sum(
        any(sure([losses(random, [1, 1, 1], 12) for _ in range(4)])) for _ in range(studies)
    )
    assert wrong <= binom.ppf(0.99, studies, LEVEL)


def test_a_failure_counts_against_its_model():
    better_when_it_works = np.array([[1.0] * 12, [0.9] * 2 + [np.inf] * 10])
    assert sure([better_when_it_works]) == [[(0, 1)]]
    assert median_interval(better_when_it_works[1])[0] == np.inf


@pytest.mark.parametrize(
    "values", [np.ones((2, 10)), np.full((2, 10), np.inf), np.c_[[1, 9]] * np.ones(5)]
)
def test_ties_and_too_few_repeats_show_no_lead(values):
    assert compare_all([values]) == [[]]


def test_the_interval_covers_the_median_as_often_as_it_says():
    random, draws = np.random.default_rng(0), 4000
    for repeats in range(3, 101):
        rank, level = interval_rank(repeats)
        values = np.sort(random.lognormal(size=(draws, repeats)), axis=1)
        assert median_interval(random.permutation(values[0]))[1:] == (
            *values[0, [rank, -1 - rank]],
        )
        covered = ((values[:, rank] <= 1) & (values[:, -1 - rank] >= 1)).sum()
        assert binom.ppf(1e-5, draws, level) <= covered <= binom.ppf(1 - 1e-5, draws, level)
        assert level >= 1 - LEVEL or (repeats, level) in [(3, 0.75), (4, 0.875), (5, 0.9375)]


def p_value(first, second):
    return compare_all([np.array([first, second], float)])[0][0].p_value


@pytest.mark.parametrize("repeats", [6, 20, 50])
def test_winning_every_repeat_has_the_chance_of_as_many_heads(repeats):
    assert p_value(np.ones(repeats), 2 + np.arange(repeats)) == pytest.approx(2 / 2**repeats, abs=0)


def test_many_repeats_never_give_a_chance_of_zero():
    assert 0 < p_value(np.ones(5000), 2 + np.arange(5000)) < 1e-100


def test_tied_ranks_get_the_chance_that_every_choice_of_signs_gives():
    first, second = np.ones(10), np.array([2, 2, 2, 0.5, 2, 4, 4, 0.5, 4, 4])
    every = PermutationMethod(n_resamples=2**10)
    differences = np.round((first - second) / (first + second), 12)
    assert p_value(first, second) == pytest.approx(wilcoxon(differences, method=every).pvalue)
