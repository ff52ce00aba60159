"""One answer: stable winners, their median, and the intervals around it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, InputError, load
from kernel_ngrc.data.door import training_set
from kernel_ngrc.estimators.baselines import Mean
from kernel_ngrc.models.ensemble import median
from kernel_ngrc.selection.recommendation import ensemble_of
from kernel_ngrc.selection.scores import instability
from support import rig, seasonal

pytestmark = pytest.mark.xdist_group("recommendation")

NOISE = np.random.default_rng(2).normal(size=4000)
DATA = training_set(NOISE[:200], None, None)
NO_STOPS = np.array([[-np.inf], [np.inf]])


def growing(rate):
    """A model of DATA that multiplies the last value by `rate`."""
    model = NGRC(delays=1, degree=1, increments=False, normalize="none").fit_prepared(DATA)
    core = model.fitted_.model.core
    readout = core.readout._replace(weights=np.array([[rate]]), bias=np.zeros(1))
    model.fitted_ = replace(model.fitted_, model=replace(core, readout=readout))
    return model


def run(members, reserves, steps):
    ensemble, past = ensemble_of(members + reserves, len(members), DATA), DATA.trajectories[0][:1]
    path, note, _ = ensemble.model.attempt(
        replace(past, series=np.ones((1, 1))), np.empty((steps, 0))
    )
    return path[:, 0], note


def test_the_median_is_of_what_is_finite():
    paths = np.array([[1, np.nan, np.nan], [2, 4, np.inf], [9, 8, np.nan]])
    assert_array_equal(median(paths), [2, 6, np.nan])


def test_a_member_that_blows_up_is_dropped_from_where_it_left_the_data():
    path, note = run([growing(3.0), growing(1.0)], [], 50)
    assert_allclose(path, [2, *[1] * 49])  # 3 is near the data, and 9 is not
    assert not note


def test_a_reserve_takes_over_and_says_so():
    path, note = run([growing(10.0)], [growing(20.0), Mean().fit_prepared(DATA)], 9)
    assert_allclose(path, NOISE[:200].mean())
    assert "mean took over" in note


def test_a_slow_escape_is_unstable():
    assert "left the data" in instability(growing(1.02).fitted_.model, DATA)
    assert not instability(growing(0.99).fitted_.model, DATA)


def test_auto_stays_finite_under_drivers_that_blow_its_members_up():
    position, force = rig(200)
    model = Auto().fit(position, drivers=force)
    with pytest.warns(UserWarning) as notes:
        assert np.isfinite(model.forecast(50, drivers=np.full(50, -100.0))).all()
    assert "took over" in str(notes[0].message)
    assert "'u' reaches -100" in str(notes[-1].message)


def test_drivers_keep_an_interval_narrow_far_past_the_validated_horizon():
    position, force = rig(3400)
    model = Auto(effort="quick").fit(position[:400] + 0.01 * NOISE[:400], drivers=force[:400])
    lower, upper = model.interval(3000, drivers=force[400:])
    assert (upper - lower)[-1] < position.std()


@pytest.fixture(scope="module")
def autoregressive():
    series = lfilter([1], [1, -0.8], NOISE)
    return Auto().fit(pd.Series(series[:600], name="x")), series


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_intervals_cover_their_level(autoregressive, level):
    model, series = autoregressive
    starts = np.arange(600, 3980, 10)
    lower, upper = np.stack([model.interval(20, level, series[:s]) for s in starts], axis=1)
    truth = series[starts[:, None] + np.arange(20)]
    # Since an interval never narrows with the horizon, chance errs on the wide side.
    assert level - 0.05 < ((lower <= truth) & (truth <= upper)).mean() < level + 0.1


@pytest.mark.parametrize(("level", "quantile"), [(0.5, 0.6745), (0.9, 1.645)])
def test_with_enough_rows_intervals_have_the_known_width(autoregressive, level, quantile):
    model = Auto(estimator=NGRC(delays=1, degree=1), grid={"ridge": [0]}, horizon=20)
    model.fit(autoregressive[1])
    lower, upper = model.interval(20, level)
    width = 2 * quantile * np.sqrt([1, 1 / (1 - 0.8**2)])
    assert_allclose((upper - lower)[[0, -1]], width, rtol=0.25)


def test_intervals_are_labelled_saved_and_checked(autoregressive, tmp_path):
    model = autoregressive[0]
    lower, upper = model.interval(3, as_frame=True)
    assert (list(lower), list(upper.index)) == (["x"], [600, 601, 602])
    model.save(tmp_path / "model.npz")
    assert_array_equal(load(tmp_path / "model.npz").interval(3), [lower["x"], upper["x"]])
    assert np.shape(model.interval(0)) == (2, 0)
    with pytest.raises(InputError, match="level must be"):
        model.interval(3, level=90)
    with pytest.raises(InputError, match="not fitted"):
        Auto().interval(3)


def test_sample_paths_keep_the_memory_of_the_series(autoregressive):
    path = autoregressive[0].simulate(3000, 1, seed=0).ravel()
    assert np.corrcoef(path[1:], path[:-1])[0, 1] == pytest.approx(0.8, abs=0.1)


def test_the_verdict_names_a_baseline_that_nothing_beats(autoregressive):
    assert "Nothing clearly beats the linear baseline" in autoregressive[0].choice["verdict"]
    assert "Nothing clearly beats the mean baseline" in Auto().fit(NOISE[:300]).choice["verdict"]


def test_intervals_of_an_input_output_task():
    inputs = rig(1500)[1]
    targets = inputs**2 + 0.1 * NOISE[:1500]
    model = Auto(estimator=NGRC(delays=1)).fit(inputs[:500], targets[:500])
    with pytest.raises(InputError, match=r"interval\(new_inputs\)"):
        model.interval(5)
    lower, upper = model.interval(inputs[500:])
    assert_allclose(upper - lower, 2 * 0.1645, rtol=0.2)
    assert 0.84 < ((lower < targets[500:]) & (targets[500:] < upper)).mean() < 0.96


def test_past_the_validated_horizon_an_interval_widens_to_that_of_knowing_nothing():
    wave = np.sin(0.5 * np.arange(400)) + 1e-4 * NOISE[:400]
    lower, upper = Auto(estimator=NGRC(degree=1), horizon=20).fit(wave).interval(4000)
    widths = upper - lower
    assert widths[19] < 2e-3
    assert (np.diff(widths[100::100]) >= -0.01 * widths[-1]).all()
    assert widths[-1] == pytest.approx(2 * 1.645 * np.sqrt(2) * wave.std(), rel=0.01)


@pytest.mark.parametrize("series", [np.ones(30), np.arange(30.0), np.exp(0.05 * np.arange(99))])
def test_auto_continues_plain_laws_exactly(series):
    model = Auto().fit(series[:-10])
    assert_allclose([model.forecast(10), *model.interval(10)], [series[-10:]] * 3, rtol=1e-4)


def test_counts_keep_their_sign():
    counts = np.random.default_rng(0).poisson(np.exp(seasonal(300, 7, noise=0) / 2 - 10))
    assert Auto().fit(counts).interval(50)[0].min() >= 0
