"""Hindcasts are the forecasts from each start, and their scores are the textbook's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import binom

from kernel_ngrc import NGRC, Auto, ContinuousNGRC, DivergenceWarning, InputError
from kernel_ngrc.metrics.skill import chance_of_difference
from support import rig, seasonal, solved

pytestmark = pytest.mark.xdist_group("hindcasts")

MONTHS = pd.date_range("1980-01-01", periods=330, freq="MS", name="month")
NOISE = np.random.default_rng(1).normal(size=(330, 2))
DATA = pd.DataFrame(
    {"a": seasonal(330) + lfilter([1], [1, -0.8], NOISE[:, 0]), "b": NOISE[:, 1]}, MONTHS
)


@pytest.fixture(scope="module")
def auto():
    return Auto(horizon=6, targets=["a"], effort="quick").fit(DATA[:270])


@pytest.fixture(scope="module")
def past(auto):
    return auto.hindcast(DATA, start=270, steps=6)


def test_they_are_a_plain_loop_over_forecast_and_interval(auto, past):
    starts = range(270, 325)
    assert list(past.forecasts.index.levels[0]) == list(MONTHS[starts])
    assert_allclose(past.forecasts, np.concatenate([auto.forecast(6, DATA[:s]) for s in starts]))
    lower, upper = np.concatenate([auto.interval(6, history=DATA[:s]) for s in starts], axis=1)
    assert_allclose([past.lower, past.upper], [lower, upper])
    assert_array_equal(past.truth, DATA.loc[past.times])


@pytest.mark.filterwarnings("ignore:history has a spike")
def test_each_start_is_repaired_from_its_own_history(auto):
    dirty = DATA.copy()
    dirty.iloc[280, 0] = 900
    found = auto.hindcast(dirty, 278, 2, every=3).forecasts
    assert_allclose(
        found, np.concatenate([auto.forecast(2, dirty[:s]) for s in range(278, 329, 3)])
    )


@pytest.mark.filterwarnings("ignore::kernel_ngrc.DomainWarning")
def test_every_estimator_has_them(variant):
    position, force = rig(260)
    model = variant.fit(position[:200], drivers=force[:200])
    found = model.hindcast(position, 200, 5, drivers=force, every=20)
    loop = [model.forecast(5, position[:s], drivers=force[: s + 5]) for s in (200, 220, 240)]
    assert_allclose(found.forecasts["x"], np.concatenate(loop))
    assert found.lower.isna().all(axis=None)


def test_uneven_times_are_forecast_at_those_times():
    times = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.3, 120))
    swing = solved(lambda t, x, v: [v, -x], {"x": 1, "v": 0}, times)
    assert (
        ContinuousNGRC().fit(swing.iloc[:90]).hindcast(swing, 90, 4).scores()["rmse"].max() < 1e-6
    )


def test_the_scores_are_those_of_each_variable_and_lead(auto, past):
    scores = past.scores().loc["a", 3]
    ours, lower, upper, truth = (
        frame["a"].xs(3, level="lead").to_numpy()
        for frame in (past.forecasts, past.lower, past.upper, past.truth)
    )
    usual = past.labelled("climatology")["a"].xs(3, level="lead").to_numpy()
    levels = np.r_[0.05, np.arange(1, 10) / 10, 0.95]
    quantiles = [auto.quantiles(3, levels, DATA[:start])[:, 2, 0] for start in range(270, 325)]
    below = np.array(quantiles) - truth[:, None]
    square = np.mean((ours - truth) ** 2)
    missed = np.clip(lower - truth, 0, None) + np.clip(truth - upper, 0, None)
    expected = {
        "rmse": square**0.5,
        "mae": np.abs(ours - truth).mean(),
        "correlation": np.corrcoef(ours, truth)[0, 1],
        "skill_persistence": 1 - square / np.mean((DATA["a"].to_numpy()[269:324] - truth) ** 2),
        "skill_climatology": 1 - square / np.mean((usual - truth) ** 2),
        "coverage": np.mean(missed == 0),
        "interval_score": np.mean(upper - lower + 20 * missed),
        "starts": 55,
        "quantile_loss": np.mean(np.maximum((1 - levels) * below, -levels * below)),
        "anomaly_correlation": np.corrcoef(ours - usual, truth - usual)[0, 1],
    }
    assert scores[list(expected)].to_dict() == pytest.approx(expected)
    assert (
        past.scores().loc[("a", 1), "p_persistence"]
        < 0.01
        < past.scores().loc[("b", 1), "p_climatology"]
    )


def test_they_split_by_season_and_compare_with_another_model(past):
    linear = NGRC(delays=1, degree=1).fit(DATA[:270]).hindcast(DATA, "2002-07", 6)
    split = past.scores(by="season", against={"linear": linear})
    assert list(split.index.get_level_values(0).unique()) == ["DJF", "MAM", "JJA", "SON"]
    errors = [(own.forecasts - own.truth)["a"].xs(2, level="lead") for own in (past, linear)]
    ours, theirs = ((own[own.index.month.isin([3, 4, 5])] ** 2).mean() for own in errors)
    assert split.loc[("MAM", "a", 2), "skill_linear"] == pytest.approx(1 - ours / theirs)


def test_the_figure_shows_the_targets(past):
    from matplotlib import pyplot

    figure = past.plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["RMSE of a", "Correlation of a"]
    assert_allclose(figure.axes[0].lines[0].get_ydata(), past.scores().loc["a", "rmse"])
    pyplot.close(figure)


@pytest.mark.parametrize("overlap", [1, 6, 18])
def test_overlapping_forecasts_that_are_equally_good_are_seldom_told_apart(overlap):
    random, draws = np.random.default_rng(0), 1000
    errors = lfilter(np.ones(overlap), [1], random.normal(size=(2, draws, 300)))[..., 60:]
    chances = [chance_of_difference(row, overlap) for row in errors[0] ** 2 - errors[1] ** 2]
    assert 20 < np.less(chances, 0.05).sum() <= binom.ppf(0.999, draws, 0.05)
    better = [chance_of_difference(row, overlap) for row in errors[0] ** 2 - (3 * errors[1]) ** 2]
    assert np.less(better, 0.05).mean() > 0.7


@pytest.mark.parametrize("refit", [True, 3])
def test_a_refit_learns_from_the_rows_before_a_start_and_no_others(refit):
    model = NGRC(delays=2, degree=1)
    found = model.fit(DATA).hindcast(DATA, 300, 2, every=4, refit=refit).forecasts
    for place, start in enumerate(range(300, 329, 4)):
        learned = 300 + 4 * (place - place % refit)
        expected = NGRC(delays=2, degree=1).fit(DATA[:learned]).forecast(2, DATA[:start])
        assert_allclose(found.loc[MONTHS[start]], expected)


def test_filled_values_are_not_scored():
    with pytest.warns(UserWarning, match="filled in"):
        found = NGRC(degree=1).fit(DATA[:270]).hindcast(DATA.drop(MONTHS[300]), 270, 1)
    assert found.scores()["starts"].tolist() == [59, 59]


@pytest.mark.parametrize("data", [DATA, DATA.to_numpy()], ids=["dated", "array"])
@pytest.mark.parametrize("rows", [slice(None), slice(262), slice(100, 262)])
def test_rows_that_were_trained_on_are_never_scored(data, rows):
    model = NGRC(degree=1).fit(data[:272])
    assert len(model.hindcast(data[rows], -8, 2, refit=True).starts) == 7
    assert len(model.hindcast(data[rows] + 1, 150, 2).starts)  # another series of the same dates
    with pytest.raises(InputError, match=r"fitted to rows from that start on.*`refit`"):
        model.hindcast(data[rows], 150, 2)


def test_forecasts_that_blow_up_get_a_warning_and_no_score():
    growth = np.r_[1.5 ** np.arange(20), np.ones(100)]
    model = NGRC(delays=1, degree=1, ridge=0).fit(growth[:20])
    with pytest.warns(DivergenceWarning, match="blew up"):
        assert np.isnan(model.hindcast(growth, 20, 90).scores()["rmse"].iloc[-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 328}, "Start earlier"),
        ({"start": 900}, "330 rows"),
        ({"start": "soon"}, "or its time"),
        ({"start": 1}, "needs 3 before it"),
        ({"every": 0}, "every"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        NGRC().fit(DATA[:270]).hindcast(**{"series": DATA, "start": 270, "steps": 6} | arguments)


def test_targets_decide_the_choice_and_all_columns_are_forecast():
    """One column is noise, which a large ridge suits. The other is a wave, which that flattens."""
    both = DATA.assign(a=np.sin(np.arange(330.0)))
    grid = {"ridge": [1e-6, 1e9]}
    given = NGRC(delays=12, degree=1, increments=False)
    models = [Auto(estimator=given, grid=grid, targets=[name]).fit(both) for name in "ab"]
    assert [model.best_estimator_.ridge for model in models] == [1e-6, 1e9]
    assert models[0].forecast(3).shape == (3, 2)
    with pytest.raises(InputError, match="`targets` has 'c'"):
        Auto(targets=["c"]).fit(both)


@pytest.mark.parametrize("step", ["h", "3h", "12h"])
def test_the_climatology_of_rows_within_a_day_is_that_of_their_hour(step):
    times = pd.date_range("2020-01-01", periods=120, freq=step)
    noise = np.random.default_rng(0).normal(size=120)
    series = pd.Series(10 * np.cos(times.hour / 24 * 2 * np.pi) + noise, times)
    past = NGRC(degree=1).fit(series[:96]).hindcast(series, 96, 1)
    by_hour = series[:96].groupby(times.hour[:96]).mean()
    assert_allclose(past.arrays["climatology"].ravel(), by_hour[times.hour[96:]])


@pytest.mark.parametrize("dated", [True, False])
def test_the_climatology_is_a_smooth_curve_of_the_season(dated):
    days = pd.date_range("2001-01-01", periods=4000)
    curve = 10 * np.sin(2 * np.pi * np.arange(4000) / (365.2425 if dated else 50))
    series = curve + np.random.default_rng(0).normal(size=4000)
    series = pd.Series(series, days) if dated else series
    past = NGRC(degree=1).fit(series[:3000]).hindcast(series, 3000, 1)
    assert np.abs(past.labelled("climatology")["x"] - curve[3000:]).max() < 0.15


def test_the_climatology_knows_the_weekday_where_that_matters():
    days = pd.date_range("2020-01-06", periods=200)
    usual = 5.0 * (days.day_of_week > 4)
    series = pd.Series(usual + 0.1 * np.random.default_rng(0).normal(size=200), days)
    past = NGRC(degree=1).fit(series[:150]).hindcast(series, 150, 1)
    assert_allclose(past.labelled("climatology")["x"], usual[150:], atol=0.1)


def test_a_start_inside_a_gap_sees_nothing_of_the_rows_after_it(auto):
    found = []
    for later in (0, 50):
        data = DATA.copy()
        data.iloc[280:283] = np.nan
        data.iloc[283:] += later
        past = auto.hindcast(data, 278, 2)
        found.append([own.loc[MONTHS[278] : MONTHS[283]] for own in (past.forecasts, past.upper)])
    assert_allclose(*found)


def test_a_search_that_has_seen_the_starts_is_made_again_without_them():
    days = pd.date_range("2020-01-01", periods=80)
    walk = pd.Series(np.random.default_rng(0).normal(size=80).cumsum(), days)
    seen, blind = (
        Auto(horizon=3, effort="quick").fit(rows).hindcast(walk, 60, 3, refit=10)
        for rows in (walk, walk[:60])
    )
    assert_array_equal(seen.forecasts, blind.forecasts)
    assert_array_equal(seen.upper, blind.upper)
