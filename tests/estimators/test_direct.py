"""Direct forecasts, long windows, analogues and the calendar."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.kernel_ridge import KernelRidge

from kernel_ngrc import (
    NGRC,
    AdditiveNGRC,
    FitError,
    GaussianKernel,
    InputError,
    PolynomialKernel,
    VolterraKernel,
    load,
)
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.estimators.direct import CalendarNGRC, Neighbours

NOISE = np.random.default_rng(0).normal(size=1500)
WAVES = np.c_[np.sin(0.3 * np.arange(400)), 5 + 2 * np.cos(0.3 * np.arange(400) + 1)]
ROUGH = lfilter([1], [1, -1.2, 0.6], NOISE[:400])
RAW = {"normalize": "none", "increments": False}

MODELS = {
    "ngrc": NGRC(delays=2, degree=1, leads=7),
    "polynomial": PolynomialKernel(delays=2, leads=7),
    "volterra": VolterraKernel(memory=0.5, washout=30, leads=7),
    "gaussian": GaussianKernel(delays=3, gamma=0.3, leads=7),
    "landmarks": GaussianKernel(delays=3, gamma=0.3, leads=7, landmarks=40),
    "additive": AdditiveNGRC(delays=2, degree=2, leads=7),
    "components": NGRC(delays=60, degree=1, fading=2, components=2, leads=7),
    "components, fed back": NGRC(delays=60, degree=1, components=2),
    "transformed": NGRC(delays=2, degree=1, leads=7, difference=1),
}


def test_each_lead_is_a_regression_of_its_own():
    rows = sliding_window_view(ROUGH, 3 + 5)
    peer = KernelRidge(alpha=0.1, kernel="rbf", gamma=0.2 / 3).fit(rows[:, :3], rows[:, 3:])
    model = GaussianKernel(delays=3, leads=5, gamma=0.2, ridge=0.1, intercept=False, **RAW)
    assert_allclose(model.fit(ROUGH).forecast(5), peer.predict([ROUGH[-3:]])[0], atol=1e-9)


def test_landmarks_give_what_the_exact_fit_gives_when_they_span_it():
    exact = GaussianKernel(delays=1, leads=5, gamma=0.1, ridge=0.1).fit(ROUGH).forecast(5)
    few = GaussianKernel(delays=1, leads=5, gamma=0.1, ridge=0.1, landmarks=60).fit(ROUGH)
    assert_allclose(few.forecast(5), exact, atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_past_its_leads_a_model_feeds_back_a_block(name, tmp_path):
    model = MODELS[name].fit(WAVES[:300])
    path = model.forecast(45)
    assert_allclose(path, WAVES[300:345], atol=0.01)
    assert_allclose(model.forecast(3), path[:3], atol=1e-9)
    assert_allclose(model.forecast(7, np.r_[WAVES[:300], path[:7]]), path[7:14], atol=1e-6)
    assert_allclose(model.predict(WAVES[300:320]), WAVES[301:321], atol=0.01)
    assert model.forecast(0).shape == (0, 2)
    model.save(tmp_path / "model.npz")
    for kept in (load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(kept.forecast(45), path)


@pytest.mark.parametrize(
    "model",
    [NGRC(delays=4, degree=1, leads=6, difference=2), Neighbours(delays=9, leads=6, components=4)],
)
def test_many_starts_at_once_are_those_one_by_one_and_see_no_later_row(model):
    fitted, skips = model.fit(ROUGH[:200]).fitted_, np.array([0, 31, 150, 190])
    paths = fitted.model.runs(Split(Trajectory.of(ROUGH[:, None]), 200, True), skips, 15)[..., 0]
    for skip, path in zip(skips, paths, strict=True):
        steps = min(15, 200 - skip)
        assert_allclose(path[:steps], model.forecast(steps, ROUGH[: 200 + skip]))
        assert np.isnan(path[steps:]).all()


def test_no_block_reaches_across_two_trajectories():
    runs = [0.9 ** np.arange(30.0)[:, None] * size for size in (1, -3, 2)]
    model = NGRC(delays=1, degree=1, leads=8, ridge=0).fit(runs)
    assert_allclose(model.forecast(20, [5.0]), 5 * 0.9 ** np.arange(1, 21)[:, None], atol=1e-9)


def test_every_lead_sees_the_drivers_up_to_its_own():
    series = lfilter([0.5], [1, -1.2, 0.6], NOISE[:400])
    model = NGRC(delays=2, degree=1, leads=6, ridge=0).fit(series[:300], drivers=NOISE[:300])
    assert_allclose(model.forecast(20, drivers=NOISE[300:320]), series[300:320], atol=1e-9)


@pytest.mark.parametrize(
    ("model", "data", "error", "message"),
    [
        (NGRC(leads=0), (ROUGH,), InputError, "leads must be a whole number"),
        (NGRC(fading=-1), (ROUGH,), InputError, "fading must be a number"),
        (NGRC(components=0), (ROUGH,), InputError, "components must be a whole number"),
        (NGRC(leads=400), (ROUGH,), FitError, "leads and washout take up 401"),
        (NGRC(leads=2), (ROUGH, ROUGH), FitError, "Only a series that is fed back takes `leads`"),
        (CalendarNGRC(terms=["weekday"]), (ROUGH,), FitError, "no dates"),
        (CalendarNGRC(terms=["moon"]), (ROUGH,), InputError, "terms cannot be 'moon'"),
    ],
)
def test_mistakes_are_named(model, data, error, message):
    with pytest.raises(error, match=message):
        model.fit(*data)


def test_a_direct_model_says_why_it_has_no_equations():
    with pytest.raises(InputError, match="direct"):
        NGRC(leads=3).fit(ROUGH).equations()


def test_analogues_are_the_mean_of_what_followed_the_closest_windows_in_all_the_history():
    model = Neighbours(delays=4, leads=3, neighbours=5).fit(ROUGH[:100])
    rows = sliding_window_view(ROUGH, 4 + 3)
    closest = np.argsort(((rows[:, :4] - ROUGH[-4:]) ** 2).sum(axis=1))[:5]
    assert closest.min() < 90 and closest.max() > 100, "some are trained on, and some are not"
    assert_allclose(model.forecast(3, ROUGH), rows[closest, 4:].mean(axis=0))


@pytest.mark.parametrize(
    ("term", "times", "marked"),
    [
        ("hour", {"freq": "30min"}, lambda t: t.hour == 7),
        ("weekday", {"freq": "6h"}, lambda t: t.day_of_week == 6),
        ("monthday", {"freq": "D"}, lambda t: t.is_month_end),
        ("monthday", {"freq": "D", "tz": "Europe/Rome"}, lambda t: t.day == 1),
        ("date", {"freq": "D"}, lambda t: (t.month == 3) & (t.day == 1)),
    ],
)
def test_a_term_of_the_calendar_finds_its_event(term, times, marked):
    dates = pd.date_range("2019-06-01", periods=1500, **times)
    mean = 10.0 * marked(dates)
    series = pd.Series(mean + 0.01 * NOISE, dates)
    model = CalendarNGRC(delays=1, terms=[term], increments=False).fit(series[:1100])
    assert_allclose(model.forecast(400), mean[1100:], atol=0.1)
    assert_allclose(model.forecast(200, series[1250:1300]), mean[1300:], atol=0.1)
    with pytest.raises(InputError, match="history that has dates"):
        model.forecast(3, series.to_numpy())


def test_a_factor_of_the_calendar_follows_a_memory_that_changes_with_the_season():
    months = pd.date_range("1700-01-01", periods=6000, freq="MS")
    memory, series = 0.5 + 0.4 * np.cos(2 * np.pi * (months.month - 1) / 12), [0.0]
    for kept, shock in zip(memory[1:], np.random.default_rng(0).normal(size=5999), strict=True):
        series.append(kept * series[-1] + shock)
    model = CalendarNGRC(delays=1, factors=["year"]).fit(pd.Series(series, months))
    path = model.forecast(6, pd.Series(3.0, months[9:12]))
    assert_allclose(path, 3 * np.cumprod(memory[:6]), atol=0.25)
