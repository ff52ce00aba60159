"""Quantiles hold their levels on short series too, and their width follows the state."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

from kernel_ngrc import NGRC, Auto, InputError
from support import lorenz_at, noisy, solved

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


NOISE = np.random.default_rng(3).normal(size=4000)
LEVELS = [0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.9999]


def held(model, series, start, steps):
    """Mark the hindcasts that lie within their interval, and give their widths and levels."""
    past = model.hindcast(series, start, steps)
    inside = (past.lower <= past.truth) & (past.truth <= past.upper)
    return (own.to_numpy().ravel() for own in (inside, past.upper - past.lower, past.forecasts))


@pytest.fixture(scope="module")
def river():
    flow = np.exp(0.25 * lfilter([1], [1, -0.95], NOISE))
    return Auto(horizon=3, effort="quick").fit(flow[:2000]), flow


def test_quantiles_never_cross_and_an_interval_is_two_of_them(river):
    model, flow = river
    for history in (None, flow[:500], flow[: flow.argmax() + 1]):
        quantiles = model.quantiles(400, LEVELS, history)
        assert quantiles.shape == (7, 400)
        assert (np.diff(quantiles, axis=0) >= 0).all()
        assert_allclose(model.interval(400, 0.9, history), quantiles[[1, 5]])
    assert_allclose(model.quantiles(3, LEVELS), model.quantiles(3, LEVELS, flow[:2000]))


def test_quantiles_come_as_a_frame_and_their_levels_are_checked(river):
    frame = river[0].quantiles(2, [0.1, 0.9], as_frame=True)
    assert list(frame.index) == [(0.1, 2000), (0.1, 2001), (0.9, 2000), (0.9, 2001)]
    assert frame.index.names[0] == "quantile"
    for levels in ([], [10, 90], [0.5, 1]):
        with pytest.raises(InputError, match="levels"):
            river[0].quantiles(2, levels)


def test_an_interval_is_wide_in_a_flood_and_narrow_in_a_drought(river):
    inside, widths, levels = held(*river, 2000, 3)
    low, high = levels < np.quantile(levels, 0.2), levels > np.quantile(levels, 0.8)
    assert widths[high].mean() > 4 * widths[low].mean()
    assert min(inside[low].mean(), inside[high].mean()) > 0.82


def test_an_interval_follows_the_noise_at_each_phase_of_a_season():
    noisy = np.arange(2400) % 24 < 6
    series = np.sin(2 * np.pi * np.arange(2400) / 24) + np.where(noisy, 0.5, 0.02) * NOISE[:2400]
    inside, widths, _ = held(Auto(horizon=6, effort="quick").fit(series[:1600]), series, 1600, 1)
    assert widths[noisy[1600:]].mean() > 4 * widths[~noisy[1600:]].mean()
    assert inside[noisy[1600:]].mean() > 0.8


def test_the_quantiles_of_skewed_noise_are_skewed():
    model = Auto(effort="quick").fit(100 + np.random.default_rng(0).exponential(size=2000))
    found = model.quantiles(10, [0.05, 0.5, 0.95]).mean(axis=1)
    assert_allclose(found, 100 - np.log([0.95, 0.5, 0.05]), atol=0.3)


def test_a_driver_unlike_any_in_training_gets_a_wide_interval():
    force = np.r_[np.sin(0.3 * np.arange(700)), np.repeat([0.5, -0.5], 20)]
    series = lfilter([0.2, 0.3], [1, -0.7], force) + 0.01 * NOISE[:740]
    model = Auto(effort="quick").fit(series[:600], drivers=force[:600])
    lower, upper = model.interval(140, drivers=force[600:])
    assert (upper - lower)[:100].max() < 0.1
    assert ((lower < series[600:]) & (series[600:] < upper))[100:].all()


@pytest.mark.parametrize("rows", [500, 800])
def test_an_interval_on_an_attractor_is_never_much_wider_than_that(rows):
    def double_scroll(t, v1, v2, current):
        flow = (v1 - v2) / 3.44 + 4.5e-5 * np.sinh(11.6 * (v1 - v2))
        return [v1 / 1.2 - flow, flow - current, v2 - 0.193 * current]

    times = 0.25 * np.arange(400, 400 + rows)
    series = solved(double_scroll, {"v1": 0.4, "v2": 0.05, "current": -0.1}, times).to_numpy()
    lower, upper = Auto(effort="quick").fit(series).interval(1000)
    assert (upper - lower < 2 * np.ptp(series, axis=0)).all()


def test_the_first_leads_of_a_noisy_flow_keep_room_for_the_noise():
    series = noisy(lorenz_at(0.02 * np.arange(2000)).to_numpy(), 0.01)
    inside, *_ = held(Auto(effort="quick").fit(series[:1500]), series, 1500, 5)
    assert 0.85 < inside.mean() < 0.98
