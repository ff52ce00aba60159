"""The statistics of a study find what is there, and seldom what is not."""

import numpy as np
import pytest
from scipy.stats import binom, bootstrap

from kernel_ngrc.metrics.leads import LEVEL, compare_all, median_interval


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


def test_the_interval_is_scipys_percentile_bootstrap():
    values = np.random.default_rng(0).lognormal(size=41)
    theirs = bootstrap([values], np.median, method="percentile", rng=0).confidence_interval
    median, *ours = median_interval(values)
    assert median == np.median(values)
    ordered = np.sort(values)
    assert np.abs(ordered.searchsorted(ours) - ordered.searchsorted(theirs)).max() <= 1
