"""The smoothed level, trend and season."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import FitError, load
from kernel_ngrc.estimators.smoothing import Smoothing
from kernel_ngrc.models.smoothing import usual_season
from kernel_ngrc.selection.auto import Auto

NOISE = np.random.default_rng(0).normal(size=240)
SEASON = np.resize([0.2, -0.1, -0.3, 0.2], 68)


def test_a_line_goes_on_by_its_drift_and_a_damped_one_slows():
    line = 3 + 2.0 * np.arange(30)
    assert_allclose(Smoothing(drift=1).fit(line).forecast(3), [63, 65, 67])
    assert_allclose(Smoothing(drift=0.5).fit(line).forecast(3), [62, 63, 64])
    steps = np.diff(Smoothing().fit(line).forecast(40))
    assert_allclose(steps[1:] / steps[:-1], 0.98)


@pytest.mark.parametrize("relative", [True, False])
def test_a_season_is_added_or_multiplies(relative, tmp_path):
    level = 100 + 3.0 * np.arange(68)
    series = level * (1 + SEASON) if relative else level + 100 * SEASON
    model = Smoothing(period=4, drift=1, relative=relative).fit(series[:59])
    assert_allclose(model.forecast(9), series[59:], rtol=0.01)
    assert_allclose(model.forecast(6, series[17:62]), series[62:], rtol=0.01)
    model.save(tmp_path / "model.npz")
    assert_array_equal(load(tmp_path / "model.npz").forecast(9), model.forecast(9))


def test_a_season_that_is_only_noise_is_shrunk():
    draws = NOISE.reshape(5, 48)
    raw = draws.reshape(5, 4, 12).mean(axis=1)
    assert (
        np.std([usual_season(draw, np.arange(len(draw)) % 12, 12, False) for draw in draws])
        < 0.4 * raw.std()
    )


def test_the_gain_follows_the_noise():
    walk, steady = (
        Smoothing(drift=0).fit(x).fitted_.model.core.gains[0, 0] for x in (NOISE.cumsum(), NOISE)
    )
    assert (walk > 0.8, steady < 0.2) == (True, True)


def test_an_amount_stays_at_zero_and_inputs_are_refused():
    assert Smoothing(drift=1, nonnegative=True).fit(np.arange(20.0, 0, -1)).forecast(9).min() == 0
    with pytest.raises(FitError, match="fed back"):
        Smoothing().fit(NOISE, NOISE)


def office(dates, hours):
    noise = 0.2 * np.random.default_rng(0).normal(size=len(dates))
    return pd.Series(10 + 5 * ((hours >= 8) & (hours < 17)) + noise, dates)


def test_a_daily_season_follows_the_local_clock_when_that_changes():
    dates = pd.date_range("2021-02-25", "2021-04-01", freq="h", tz="Europe/Rome")
    load = office(dates, dates.hour)
    path = Auto(horizon=48).fit(load[:"2021-03-26"]).forecast(120, as_frame=True)["2021-03-29":]
    assert (path["x"] - load[path.index]).std() < 0.3


def test_a_season_that_has_ignored_one_change_of_clocks_ignores_the_next():
    dates = pd.date_range("2021-02-01", "2021-11-04", freq="h", tz="Europe/Rome")
    sun = office(dates, dates.tz_convert("UTC").hour)
    path = Smoothing(period=24, drift=0).fit(sun[:"2021-10-29"]).forecast(120, as_frame=True)
    assert (path["x"] - sun[path.index]).std() < 0.3
