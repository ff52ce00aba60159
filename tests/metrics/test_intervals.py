"""Intervals on short series, whose validation errors are few and overlap."""

import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.stats import norm

from kernel_ngrc import NGRC, Auto
from kernel_ngrc.metrics.independence import count_independent, widening

STEPS = 12


def true_coverage(rows, memory, seed):
    """Return the share of all continuations of an autoregressive series that its interval holds."""
    series = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=200 + rows))[200:]
    with warnings.catch_warnings(action="ignore"):
        model = Auto(estimator=NGRC(degree=1), grid={"delays": [1, 2], "ridge": [1e-6, 10.0]})
        lower, upper = model.fit(series).interval(STEPS, 0.9)
    kept = memory ** np.arange(STEPS)
    truth = norm(series[-1] * memory * kept, np.sqrt(np.cumsum(kept**2)))
    return np.mean(truth.cdf(upper) - truth.cdf(lower))


@pytest.mark.parametrize(("rows", "memory"), [(50, 0.7), (80, 0.9), (70, 1.0)])
def test_intervals_of_short_series_hold_their_level(rows, memory):
    assert 0.87 < np.mean([true_coverage(rows, memory, seed) for seed in range(75)]) < 0.95


def test_errors_count_once_however_many_forecasts_share_them():
    errors, band = np.random.default_rng(0).normal(size=(30, 1, 1)), np.ones((30, 1), bool)
    starts = np.arange(30)
    assert count_independent(errors, band, starts) == 30
    thrice = np.tile(errors, (3, 1, 1)), np.tile(band, (3, 1)), np.tile(starts, 3)
    assert count_independent(*thrice) == 30


def test_overlapping_forecasts_of_a_random_walk_count_as_few():
    walk = np.cumsum(np.random.default_rng(0).normal(size=2020))
    windows = sliding_window_view(walk, 21)
    errors = (windows[:, 1:] - windows[:, :1])[:, :, None]
    band = np.broadcast_to(np.arange(20) == 19, errors.shape[:2])
    assert count_independent(errors, band, np.arange(2000)) == pytest.approx(2000 / 20, rel=0.2)


def test_many_independent_errors_need_no_widening():
    few, many = widening(np.array([0.9]), np.array([3.0, 3000.0]))[0]
    assert few > 1.3
    assert many == pytest.approx(1, abs=0.002)
