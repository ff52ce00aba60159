"""`Auto` on dirty series, and on clean ones that look dirty."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, load

T = np.arange(400)
SEASON = 50 + np.resize([4, 6, 3, 0, -2, -5, -8, -3, 0, 1, 2, 2], 400)
NOISE = np.random.default_rng(5).normal(size=400)
CLEAN = SEASON + NOISE


def error(path, truth=SEASON[360:384]):
    return np.abs(np.ravel(path) - truth).mean()


def spiked(*rows, height=5000):
    return CLEAN + height * np.isin(T, rows)


@pytest.fixture(scope="module")
def model():
    with pytest.warns(UserWarning, match="spike"):
        return Auto(horizon=24, effort="quick").fit(spiked(100, 250)[:360])


def test_a_model_that_masks_spikes_masks_those_of_a_history(model, tmp_path):
    model.save(tmp_path / "model.npz")
    for kept in (model, load(tmp_path / "model.npz")):
        with warnings.catch_warnings(action="ignore"):
            assert error(kept.forecast(24, spiked(355)[:360])) < 0.6


def test_intervals_allow_for_what_was_masked(model):
    lower, upper = model.interval(24, 0.999)
    assert (upper - lower).max() > 1000


@pytest.mark.parametrize(("rows", "height"), [((359,), -900), ((40, 200, 201, 348), 1e6)])
def test_spikes_in_training_are_named_and_do_no_harm(rows, height):
    series = pd.Series(spiked(*rows, height=height), pd.date_range("2020-01-01", periods=400))
    given = series[:360].copy()
    with pytest.warns(UserWarning, match=f"at row {rows[0]}"):
        model = Auto(horizon=24, effort="quick").fit(given)
    assert error(model.forecast(24)) < 0.6
    assert_array_equal(given, series[:360])


def test_one_step_forecasts_see_no_later_row(model):
    dirty = spiked(370) + 80 * (T >= 380)
    with warnings.catch_warnings(action="ignore"):
        together = model.predict(dirty[360:])
        alone = [model.predict(dirty[360 : row + 1])[-1] for row in range(360, 400)]
    assert_allclose(together, alone)


@pytest.mark.parametrize(("row", "size", "most"), [(150, -40, 1.5), (250, 300, 4), (355, -40, 4)])
def test_a_local_level_follows_a_shift(row, size, most):
    """A shift among the validated rows may drown the season, whose mean size is 3."""
    model = Auto(horizon=24).fit((CLEAN + size * (row <= T))[:360])
    assert error(model.forecast(24) - size) < most


def test_repair_can_be_turned_off_and_leaves_given_hyperparameters_alone():
    dirty, given = spiked(200)[:360], NGRC(delays=12, degree=1, ridge=1.0)
    searched = Auto(estimator=given, grid={"ridge": [1.0]}).fit(dirty)
    assert_allclose(searched.forecast(24), given.fit(dirty).forecast(24))
    unrepaired = Auto(horizon=24, repair=False, effort="quick").fit(
        dirty
    )  # a warning would fail the test
    assert unrepaired.fitted_.envelope.high == dirty.max()


def pulses():
    return 1 + 200 * np.exp(-8 * np.sin(np.pi * T / 17.3) ** 2) * (1 + T % 130 / 40)


@pytest.mark.parametrize(
    "series",
    [
        CLEAN,
        pulses(),
        np.cumsum(NOISE),
        np.exp(T / 60) * (1 + 0.05 * NOISE),
        NOISE + 100 * (T % 30 == 0),
        NOISE + 50 * (T // 25 % 2),
        NOISE + lfilter([300], [1, -0.8], T % 111 == 70),
        (NOISE > 1.3) * np.random.default_rng(1).poisson(6, 400),
    ],
    ids=["season", "pulses", "walk", "growth", "paydays", "square", "floods", "counts"],
)
def test_what_belongs_to_a_series_is_not_masked(series):
    model = Auto(horizon=30, effort="quick").fit(series)  # a warning would fail the test
    assert model.fitted_.envelope.high == series.max()


def test_series_of_unlike_sizes_are_each_forecast_in_their_own():
    shops = [10.0**k * (SEASON + np.roll(NOISE, 50 * k))[:120, None] for k in range(4)]
    model = Auto(horizon=12, effort="quick").fit(shops)
    for k, shop in enumerate(shops):
        assert error(model.forecast(12, shop) / 10**k, SEASON[120:132]) < 0.8
        lower, upper = model.interval(12, history=shop)
        assert 2.5 < (upper - lower).mean() / 10**k < 5.5  # the noise alone gives 3.3


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_intermittent_counts_keep_their_mean(share):
    ratios = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        counts = (random.random(250) < share) * random.poisson(6, 250)
        ratios.append(Auto(horizon=21).fit(counts).forecast(21).mean() / counts.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_a_direction_that_wraps_is_an_angle():
    veer = lfilter([1], [1, -0.9], np.random.default_rng(2).normal(0, 5, 500))
    path = Auto(horizon=12, effort="quick").fit(veer % 360).forecast(12)
    assert ((path >= 0) & (path < 360)).all()
    assert np.minimum(path, 360 - path).max() < 40
