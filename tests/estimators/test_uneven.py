"""Uneven times, from a DataFrame or a file to the forecasts and their scores."""

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, Auto, ContinuousNGRC, InputError, load, read
from kernel_ngrc.config.root import validate
from kernel_ngrc.estimators.baselines import Persistence
from running import run_watched, undeclared, write_config
from support import assert_law, dataset, metrics, noisy, read_csv, simulate, solved

pytestmark = pytest.mark.xdist_group("uneven")

LAW = {"x": {"x": 1, "x*y": -0.5}, "y": {"y": -1, "x*y": 0.3}}
TIMES = np.cumsum(np.random.default_rng(0).exponential(0.1, 500))


def cycle(times):
    return solved(lambda t, x, y: [x - 0.5 * x * y, 0.3 * x * y - y], {"x": 1, "y": 1}, times)


CLEAN = cycle(TIMES)
SEEN = noisy(CLEAN, 0.02)
DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(TIMES, unit="D").round("s")


@pytest.fixture(scope="module")
def model():
    return ContinuousNGRC().fit(SEEN.iloc[:400])


@pytest.fixture(scope="module")
def auto():
    with pytest.warns(UserWarning, match="models that need even steps are left out"):
        return Auto().fit(SEEN.iloc[:400])


def test_a_forecast_is_at_the_times_that_are_given(model):
    assert_law(model, LAW, rtol=0.01)
    frame = model.forecast(TIMES[400:], as_frame=True)
    assert_array_equal(frame.index, TIMES[400:])
    assert_allclose(frame, CLEAN.iloc[400:], atol=0.05)
    assert_allclose(model.forecast(TIMES[450::10], SEEN.iloc[:450]), CLEAN.iloc[450::10], atol=0.05)
    assert model.forecast([]).shape == (0, 2)
    assert_allclose(model.predict(SEEN.iloc[400:])[:-1], CLEAN.iloc[401:], atol=0.05)


@pytest.mark.parametrize("rows", [None, 450])
def test_a_number_of_steps_goes_by_the_median_step(model, rows):
    times = TIMES[(rows or 400) - 1] + np.median(np.diff(TIMES[:400])) * np.arange(1, 31)
    frame = model.forecast(30, rows and SEEN.iloc[300:rows], as_frame=True)
    assert_allclose(frame.index, times)
    assert_allclose(frame, cycle(times), atol=0.05)


@pytest.mark.parametrize(
    ("index", "unit"),
    [
        (DATES, 1),
        (DATES.tz_localize("UTC").tz_convert("Europe/Rome"), 1),
        (pd.to_timedelta(TIMES, unit="s"), 1),
        (pd.Index(np.round(TIMES * 1e6).astype(int)), 1e6),
    ],
    ids=["dates", "zoned", "durations", "whole"],
)
def test_dates_count_in_days_and_durations_in_seconds(index, unit):
    model = ContinuousNGRC().fit(SEEN.set_axis(index).iloc[:400])
    assert model.coefficients().loc["x", "x"] * unit == pytest.approx(1, rel=0.01)
    assert_allclose(model.forecast(index[400:]), CLEAN.iloc[400:], atol=0.05)
    usual = model.forecast(20, as_frame=True)
    assert_allclose(model.forecast(usual.index), usual, rtol=1e-4)


def test_jitter_is_kept_and_rounding_is_not():
    jittered = 0.1 * (np.arange(1, 300) + np.random.default_rng(0).uniform(-0.1, 0.1, 299))
    assert_law(ContinuousNGRC().fit(cycle(jittered)), LAW, rtol=1e-6)
    thirds = np.arange(1, 301) / 30
    assert_law(ContinuousNGRC().fit(cycle(thirds).set_axis(thirds.round(3))), LAW, rtol=1e-3)


def test_trajectories_may_have_different_steps():
    runs = [cycle(0.05 * np.arange(100)), cycle(3 + 0.2 * np.arange(100))]
    assert_law(ContinuousNGRC().fit(runs), LAW, rtol=1e-5)


def test_a_long_break_in_the_record_does_no_harm():
    broken = SEEN.set_axis(TIMES + 1e4 * (np.arange(500) > 250))
    model = ContinuousNGRC().fit(broken)
    assert_law(model, LAW, rtol=0.01)
    assert_allclose(model.smooth(broken), CLEAN, atol=0.05)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (TIMES[399:], "must rise from"),
        (TIMES[:399:-1], "must rise from"),
        ([1e12], "at most 100,000"),
        (DATES[400:], "must be like those of the data"),
        (["soon"], "must be like those of the data"),
    ],
)
def test_wrong_times_are_named(model, times, message):
    with pytest.raises(InputError, match=message):
        model.forecast(times)


def test_models_of_one_step_refuse_uneven_times():
    for model in (NGRC(), Auto(estimator=NGRC(), grid={"delays": [1]})):
        with pytest.raises(InputError, match=r"unevenly spaced.*ContinuousNGRC"):
            model.fit(SEEN)
        with pytest.raises(InputError, match="knows only one step"):
            model.fit(SEEN.to_numpy()).forecast([99.0])


def test_auto_keeps_the_true_times(auto, tmp_path):
    assert set(auto.leaderboard_.estimator) == {"continuous", "mean", "persistence"}
    auto.save(tmp_path / "model.npz")
    kept = load(tmp_path / "model.npz")
    assert_law(kept, LAW, rtol=0.01)
    lower, upper = kept.interval(TIMES[400:])
    assert 0.8 < ((lower < SEEN.iloc[400:]) & (SEEN.iloc[400:] < upper)).mean(axis=None) <= 1
    assert (upper - lower).mean() < 0.3
    assert_allclose(kept.refit(SEEN.iloc[:450]).forecast(TIMES[450:]), CLEAN.iloc[450:], atol=0.05)


def test_auto_bridges_a_spike_and_takes_no_long_gap_for_one():
    dirty = SEEN.drop(SEEN.index[200:215])
    dirty.iloc[100, 0] += 300
    with pytest.warns(UserWarning, match="uneven|spikes at row 100") as caught:
        model = Auto(effort="quick").fit(dirty)
    assert len(caught) == 2
    assert_law(model, LAW, rtol=0.01)


def test_one_odd_time_does_not_cost_auto_its_other_models():
    times = 0.1 * np.arange(1, 120) + 0.04 * (np.arange(119) == 60)
    assert "ngrc" in set(Auto(effort="quick").fit(cycle(times)).leaderboard_.estimator)


@pytest.fixture
def file(tmp_path):
    SEEN.to_csv(tmp_path / "cycle.csv", index_label="t")
    return {"kind": "file", "path": str(tmp_path / "cycle.csv"), "time": "t", "uneven": True}


def test_a_file_keeps_its_times_only_if_asked(file):
    with pytest.raises(InputError, match=r"unevenly spaced.*`uneven: true`"):
        read(file["path"], time="t")
    assert_allclose(read(file["path"], time="t", uneven=True).index, TIMES, rtol=1e-15)


def test_an_unnamed_time_is_noted_or_taken(tmp_path):
    SEEN.to_csv(path := tmp_path / "bare.csv", header=False)
    with pytest.warns(UserWarning, match="'x1' only rises.*`uneven: true`"):
        assert read(path).shape == (500, 3)
    with pytest.warns(UserWarning, match="'x1' is taken as the time"):
        assert_allclose(read(path, uneven=True).reset_index(), SEEN.reset_index())


def test_uneven_dates_may_come_newest_first_and_lack_values(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "date,y\n2020-01-20,9\n2020-01-12,5\n2020-01-11,\n2020-01-02,0\n2020-01-01,3\n"
    )
    with pytest.warns(UserWarning, match="order of time|Filled"):
        frame = read(path, uneven=True, missing="interpolate")
    assert (list(frame.index.day), list(frame.y)) == ([1, 2, 11, 12, 20], [3, 0, 4.5, 5, 9])
    path.write_text("t,y\n1,1\n2.5,2\n2.5,3\n7,4\n")
    with pytest.raises(InputError, match="repeats at line 4"):
        read(path, uneven=True)


def test_times_that_are_even_after_all_keep_every_model(file):
    cycle(0.1 * np.arange(99)).to_csv(file["path"], index_label="t")
    assert not dataset(source=file).roles.uneven


def test_valid_time_is_in_the_true_times(tmp_path):
    values = np.r_[np.arange(40) % 2, [1] * 5, [9] * 5]
    pd.Series(values, TIMES[:50], name="y").to_csv(tmp_path / "a.csv", index_label="t")
    data = dataset(source={"kind": "file", "path": str(tmp_path / "a.csv"), "uneven": True})
    found = metrics(data, Persistence(), tmp_path)
    assert found["valid_time"] == pytest.approx(TIMES[44] - TIMES[39])
    assert found["valid_time_p10"] <= found["valid_time_mean"] <= found["valid_time_p90"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": {"ngrc": {"fixed": {}}}}, "all of these need even steps"),
        ({"models": {"continuous": {"fixed": {"terms": ["sin(z)"]}}}}, "unknown symbol 'z'"),
        ({"inputs": ["x"], "targets": ["y"]}, "at uneven times"),
    ],
)
def test_the_dry_run_names_what_cannot_work(file, keys, message):
    with pytest.raises(InputError, match=message):
        validate({"systems": {"cycle": {"source": file} | keys}})


def test_the_workflow_goes_from_a_file_to_its_law(file, tmp_path):
    models = {"continuous": {"fixed": {}}, "ngrc": {"fixed": {}}}
    write_config(tmp_path, {"systems": {"cycle": {"source": file, "models": models, "future": 9}}})
    output = run_watched(tmp_path)
    assert not any(undeclared(tmp_path).values())
    assert "need even steps are left out: ngrc" in output
    assert "cycle: continuous has learned\n  x' = " in output

    results, folder = tmp_path / "results", tmp_path / "results/runs/cycle/continuous/fixed"
    rows = [row["model"] for row in read_csv(results / "tables/errors.csv")]
    assert rows == ["continuous", "mean", "persistence"]
    assert [row["variable"] for row in read_csv(results / "tables/equations.csv")] == ["x", "y"]
    forecast = pd.read_csv(folder / "forecast.csv")
    assert_allclose(forecast, CLEAN.iloc[400:].reset_index(), atol=0.05)
    assert_allclose(pd.read_csv(folder / "smoothed.csv"), CLEAN.reset_index(), atol=0.03)
    future = pd.read_csv(folder / "future.csv", index_col="t")
    assert_allclose(future, cycle(future.index), atol=0.05)

    source = yaml.safe_load((folder / "equations.yaml").read_text())
    times = TIMES[400] + source["step"] * source["every"] * np.arange(20)
    assert_allclose(
        simulate(**source, samples=20), load(folder / "model.npz").forecast(times), 1e-5
    )
