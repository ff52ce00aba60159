"""A DataFrame passes the checks that a file does, and is put right where it can be."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal

from kernel_ngrc import NGRC, Auto, InputError, read
from kernel_ngrc.sources.task import Task

STEPS = np.arange(120)
CLOCKS = {
    "days": pd.date_range("2021-03-01", periods=120),
    "zoned hours": pd.date_range("2021-03-26", periods=120, freq="h", tz="Europe/Rome"),
    "months": pd.date_range("2001-01-31", periods=120, freq="ME"),
    "periods": pd.period_range("2001Q1", periods=120, freq="Q"),
    "durations": pd.to_timedelta(5 * STEPS, "min"),
    "years": pd.Index(1900 + STEPS),
    "seconds": pd.Index(0.25 * STEPS),
}
WAVE = pd.Series(np.sin(0.4 * STEPS), CLOCKS["days"], name="y")


def linear(delays=2):
    return NGRC(delays=delays, degree=1, ridge=0)


@pytest.mark.parametrize("index", CLOCKS.values(), ids=CLOCKS)
@pytest.mark.parametrize(
    "order",
    [STEPS[99::-1], np.roll(STEPS[:100], 7), np.r_[STEPS[:100], 3, 99]],
    ids=["reversed", "rolled", "repeated"],
)
def test_rows_are_sorted_and_exact_repeats_dropped(index, order):
    series = WAVE.set_axis(index)
    model = linear().fit(series.iloc[order])
    again = model.forecast(20, series.iloc[order], as_frame=True)
    for path in (model.forecast(20, as_frame=True), again):
        assert list(path.index) == list(index[100:])
        assert_allclose(path["y"], WAVE[100:], atol=1e-9)


@pytest.mark.parametrize("index", CLOCKS.values(), ids=CLOCKS)
def test_absent_rows_are_filled_in(index):
    series = pd.Series(np.resize([0.0, 1, 2, 3, 4, 9], 120), index)
    model = linear(6).fit(series.iloc[:90])
    history = series.iloc[:101].drop(index[[97, 99]])
    with pytest.warns(UserWarning, match="history lacks 2 of its rows"):
        assert_allclose(model.forecast(12, history), series.iloc[101:113], atol=1e-9)


def test_the_season_stays_aligned_across_absent_days():
    week = np.resize([10.0, 11, 12, 11, 13, 6, 4], 120)
    series = pd.Series(week + np.random.default_rng(0).normal(0, 0.2, 120), CLOCKS["days"])
    given = series[:106].drop(series.index[3:100:11])
    kept = given.copy()
    with pytest.warns(UserWarning, match="lacks 9 of its rows"):
        model = Auto(horizon=14, effort="quick").fit(given)
    assert np.abs(model.forecast(14) - week[106:]).mean() < 0.4
    assert_series_equal(given, kept)


def test_trading_days_have_no_gaps():
    series = WAVE.set_axis(pd.DatetimeIndex(pd.bdate_range("2021-03-01", periods=120), freq=None))
    assert_allclose(linear().fit(series[:100]).forecast(20), WAVE[100:], atol=1e-9)


def working_days(week="Mon Tue Wed Thu Fri"):
    """Return sales that follow the weekday, and those of their first 250 days but four holidays."""
    days = pd.DatetimeIndex(
        pd.bdate_range("2021-01-04", periods=260, freq="C", weekmask=week).values
    )
    noise = np.random.default_rng(0).normal(0, 0.2, 260)
    sales = pd.Series(np.resize([5, 9, 3, 7, 1.0], 260) + noise, days.rename("day"), name="y")
    return sales, sales[:250].drop(days[[20, 77, 150, 248]])


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_the_working_week_stays_aligned_across_holidays(week):
    sales, given = working_days(week)
    with pytest.warns(UserWarning, match="lacks 4 of its rows"):
        model = Auto(horizon=10, effort="quick").fit(given)
    assert np.abs(model.forecast(10) - sales[250:]).mean() < 0.4
    with pytest.warns(UserWarning, match="history lacks 1 of"):
        assert np.abs(model.forecast(10, given[-60:]) - sales[250:]).mean() < 0.4


def test_a_file_keeps_its_working_week_aligned_too(tmp_path):
    sales, given = working_days()
    given.to_csv(path := tmp_path / "sales.csv")
    with pytest.warns(UserWarning, match="holidays|skip the same times") as notes:
        assert list(read(path).index) == list(given.index)
    assert any("4 absent trading days" in str(note.message) for note in notes)
    with warnings.catch_warnings(action="ignore"):
        assert list(read(path, missing="interpolate").index) == list(sales.index[:250])


@pytest.mark.parametrize(
    ("index", "note"),
    [
        (CLOCKS["days"][:50].repeat(2), "repeats: 2021-03-01"),
        (pd.Index(np.cumsum(np.random.default_rng(0).uniform(1, 2, 100))), "unevenly spaced"),
        (CLOCKS["days"][:100].strftime("%d/%m/%Y"), "an index of text"),
        (pd.Index(np.delete(STEPS[:101], 40)), "goes from 39 to 41"),
        (CLOCKS["days"][:50].append(CLOCKS["days"][50:100].shift(365)), "lacks over half"),
    ],
)
def test_what_cannot_be_aligned_is_refused_and_an_array_goes_by_position(index, note):
    series = WAVE[:100].set_axis(index)
    with pytest.raises(InputError, match=f"{note}.*give an array"):
        linear().fit(series)
    assert_allclose(linear().fit(series.to_numpy()).forecast(20), WAVE[100:], atol=1e-9)


@pytest.mark.parametrize(
    "history",
    [WAVE.set_axis(CLOCKS["months"]), WAVE[::2], WAVE.set_axis(CLOCKS["zoned hours"])],
    ids=["months", "every other day", "hours"],
)
def test_a_history_with_another_step_is_refused(history):
    with pytest.raises(InputError, match="history has another step than the training data"):
        linear().fit(WAVE).forecast(1, history)


@pytest.mark.parametrize("swapped", [False, True])
def test_a_multiindex_is_a_panel(swapped):
    panel = pd.concat({"a": -WAVE[:60], "b": WAVE[:100]}, names=["id", "date"])
    path = (
        linear()
        .fit(panel.swaplevel().sort_index() if swapped else panel)
        .forecast(20, as_frame=True)
    )
    expected = pd.concat({"a": -WAVE[60:80], "b": WAVE[100:]}, names=["id", "date"])
    assert list(path.index) == list(expected.index)
    assert_allclose(path["y"], expected, atol=1e-9)


OFFER = pd.Series(np.random.default_rng(0).choice(["none", "sale", "gift"], 120), CLOCKS["days"])
OFFER.name = "offer"
EFFECT = OFFER.map({"none": 0.0, "sale": 5.0, "gift": 2.0})
SALES = (10 + EFFECT).rename("sales")


def test_drivers_go_by_their_dates():
    model = linear(1).fit(SALES[:100], drivers=EFFECT[:100])
    for drivers in (EFFECT[100:110], EFFECT[100:110][::-1], EFFECT):
        assert_allclose(model.forecast(10, drivers=drivers), SALES[100:110])
    with pytest.raises(InputError, match="drivers has no row for 2021-06-09"):
        model.forecast(10, drivers=EFFECT[90:100])


@pytest.mark.parametrize("period", ["Y", "Q", "M", "W", "D"])
def test_the_end_of_a_period_is_not_taken_for_the_start_of_the_next(period):
    periods = pd.period_range("1990-01-01", periods=120, freq=period)
    starts, ends = periods.start_time, periods.end_time
    for ours, theirs in [(starts, ends), (ends, starts)]:
        with pytest.raises(InputError, match="drivers has no row for"):
            linear(1).fit(SALES.set_axis(ours)[1:-1], drivers=EFFECT.set_axis(theirs))


def test_daily_drivers_may_be_stamped_a_little_before_or_after_midnight():
    minutes = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, 120), "min")
    stamped = EFFECT.set_axis(EFFECT.index + minutes)
    model = linear(1).fit(SALES[:100], drivers=stamped)
    assert_allclose(model.forecast(20, drivers=stamped), SALES[100:])


@pytest.mark.parametrize("given", [OFFER, OFFER.astype("category").to_frame(), OFFER.tolist()])
def test_drivers_may_be_words(given):
    model = linear(1).fit(SALES[:100], drivers=given[:100])
    assert_allclose(model.forecast(20, drivers=given[100:]), SALES[100:])
    with pytest.raises(InputError, match=r"the word 'sales'.*Did you mean 'sale'"):
        model.forecast(1, drivers=["sales"])


def test_a_config_takes_drivers_in_words(tmp_path):
    frame, path = pd.concat([SALES, OFFER], axis=1), tmp_path / "shop.csv"
    task = Task(source={"kind": "file", "path": str(path)}, drivers=["offer"], train=100)
    frame.to_csv(path)
    data = task.dataset(task.source.record())
    assert data.driver_names == ["offer=gift", "offer=none", "offer=sale"]
    assert_array_equal(data.splits[0].trajectory.drivers @ [2, 0, 5], EFFECT)

    frame.iloc[110, 1] = "fair"
    frame.to_csv(path)
    with pytest.raises(InputError, match="drivers: 'offer' has the word 'fair'"):
        task.dataset(task.source.record())


@pytest.mark.parametrize(
    "index", [range(60), [f"sample {k}" for k in range(60)]], ids=["numbers", "words"]
)
@pytest.mark.parametrize(
    "order", [slice(None, None, -1), [1, 0, *range(2, 60)]], ids=["back", "swap"]
)
def test_rows_are_never_paired_against_their_labels(index, order):
    force = pd.Series(np.random.default_rng(0).normal(size=60), index)
    mixed = force.iloc[order]
    driven = NGRC(delays=1, degree=1).fit(2 * force, drivers=force)
    paired = NGRC(delays=1, degree=1).fit(force, 2 * force)
    calls = [
        lambda: NGRC().fit(2 * force, drivers=mixed),
        lambda: NGRC().fit(force, 2 * mixed),
        lambda: driven.forecast(10, history=2 * force[:50], drivers=mixed),
        lambda: driven.partial_fit(2 * force, mixed),
        lambda: paired.score(force, 2 * mixed),
    ]
    for call in calls:
        with pytest.raises(InputError, match=r"another order|goes from"):
            call()
    assert paired.score(force, 2 * force.to_numpy()) == pytest.approx(1)
