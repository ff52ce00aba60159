"""Seasons, trends and limits: how they are found, and the arguments and baseline that use them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, FitError, load
from kernel_ngrc.data.patterns import drifts, period, stops
from kernel_ngrc.display import brief
from kernel_ngrc.estimators.baselines import Seasonal
from support import rig, seasonal

NOISE = np.random.default_rng(1).normal(size=600)


def column(values):
    return [np.reshape(values, (len(values), -1))]


@pytest.mark.parametrize("rows", [4, 7, 12, 24, 52])
@pytest.mark.parametrize("trend", [0, 0.2])
def test_the_period_is_found(rows, trend):
    assert period(column(seasonal(12 * rows + 30, rows, trend, noise=1))) == rows


def test_a_period_of_the_calendar_needs_less_evidence():
    def found(rows):
        weak = (seasonal(20 * rows, rows, noise=6, seed=seed)[:220] for seed in range(100))
        return sum(period(column(series), 50) == rows for series in weak)

    assert found(12) > max(found(11), found(13)) + 10


def test_a_strong_harmonic_is_not_the_period():
    t = 2 * np.pi * np.arange(600) / 12
    assert period(column(3 * np.sin(2 * t) + 0.6 * np.sin(t) + 0.3 * NOISE)) == 12


@pytest.mark.parametrize(
    "series",
    [
        NOISE,
        NOISE.cumsum(),
        lfilter([1], [1, -0.8], NOISE),
        lfilter([1], np.poly([0.9] * 4), np.random.default_rng(2).normal(size=(3000, 100)), axis=0),
        np.arange(99.0),
        np.ones(99),
        NOISE[:2],
    ],
)
def test_no_period_is_invented(series):
    assert period(column(series)) == 1


def test_drifts_and_stops():
    assert drifts(column(seasonal(200, trend=0.1)))
    assert not drifts(column(seasonal(200)))
    assert not drifts(column(seasonal(600) + 9 * (np.arange(600) == 590)))
    assert_array_equal(stops(column(NOISE.clip(max=1))), [[-np.inf], [1]])


def test_the_seasonal_baseline_repeats_the_last_season():
    series = seasonal(100, 7)
    model = Seasonal().fit(series[:80])
    assert_allclose(model.forecast(17), np.resize(series[73:80], 17))
    assert_allclose(model.predict(series[80:]), series[74:94])
    assert_allclose(Seasonal(period=3).fit(series).forecast(3), series[-3:])
    assert_allclose(Seasonal().fit(NOISE).forecast(2), NOISE[[-1, -1]])


@pytest.mark.filterwarnings("ignore:The forecast runs away")
def test_a_transform_is_the_model_of_the_transformed_series(variant, tmp_path):
    series, force = rig(260)
    series = (series + 5) ** 2
    changes = np.sqrt(series[3:]) - np.sqrt(series[:-3])
    plain = variant.fit(changes[:197], drivers=force[3:200])
    path = plain.forecast(4, drivers=force[200:204])
    steps = plain.predict(changes[197:207], drivers=force[200:211])

    variant.set_params(sqrt=True, difference=3).fit(series[:200], drivers=force[:200])
    variant.save(tmp_path / "model.npz")
    model, roots = load(tmp_path / "model.npz"), list(np.sqrt(series[197:200]))
    for change in path:
        roots.append(roots[-3] + change)
    assert_allclose(model.forecast(4, drivers=force[200:204]), np.square(roots[3:]))
    assert_allclose(
        model.predict(series[200:210], drivers=force[200:211]),
        (np.sqrt(series[198:208]) + steps) ** 2,
    )


def test_transforms_refuse_what_they_cannot_take():
    with pytest.raises(FitError, match="has no root"):
        NGRC(sqrt=True).fit(NOISE)
    with pytest.raises(FitError, match="fed back"):
        NGRC(difference=1).fit(NOISE, NOISE)
    with pytest.raises(FitError, match="take up 22"):
        NGRC(difference=20).fit(NOISE[:20])


def test_a_saturated_model_rests_on_the_ceiling_and_leaves_it_in_time():
    def tank(inflow):
        level = [0.0]
        for value in inflow[1:]:
            level.append(min(1.0, 0.9 * level[-1] + value))
        return np.array(level)

    training, flood = 0.05 + 0.2 * NOISE, np.r_[0, np.ones(20), np.zeros(5)]
    model = NGRC(delays=1, degree=1, saturate=True).fit(tank(training), drivers=training)
    assert_allclose(model.forecast(25, [0.0], drivers=flood), tank(flood)[1:], atol=0.15)


def test_auto_spans_a_long_season_and_follows_its_trend():
    series, clean = (seasonal(540, 50, trend=0.1, noise=noise) for noise in (0.3, 0))
    assert np.abs(Auto().fit(series[:440]).forecast(100) - clean[440:]).mean() < 0.4


def test_long_lists_of_lags_are_brief():
    assert brief([*range(25), 47, 48]) == "[0-24, 47, 48]"
    assert [brief(value) for value in (1e-8, "none", [0.5], [])] == ["1e-08", "none", "[0.5]", "[]"]
