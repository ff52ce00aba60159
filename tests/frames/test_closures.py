"""A forecast's dates go on as the data's do, through closures and offsets of any kind."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil.relativedelta import MO
from pandas import offsets

from kernel_ngrc import NGRC, load, read
from kernel_ngrc.data.dataset import Dataset
from support import dataset


def opening(dates):
    return dates[(dates.hour >= 9) & (dates.hour < 16) & (dates.day_of_week < 6)]


def only(dates, keep):
    return dates[keep(dates)]


HOURS = pd.date_range("2023-03-06", "2023-04-15", freq="h")
DAYS = pd.date_range("2020-01-01", "2023-07-10")
CLOSED = {
    "opening hours": opening(HOURS),
    "across a change of clocks": opening(HOURS.tz_localize("UTC").tz_convert("Europe/Rome")),
    "a lunch break": only(opening(HOURS), lambda dates: dates.hour != 12),
    "twice a month": only(DAYS, lambda dates: dates.day.isin([1, 15])),
    "the middle and the end": only(DAYS, lambda dates: (dates.day == 15) | dates.is_month_end),
    "ten-day periods": only(DAYS, lambda dates: dates.day.isin([1, 11, 21])),
    "sundays": only(DAYS[:100], lambda dates: dates.day_of_week < 6),
    "three days a week": only(DAYS[:200], lambda dates: dates.day_of_week.isin([0, 2, 4])),
    "summers": only(DAYS, lambda dates: dates.month.isin([6, 7])),
    "summer months": only(
        pd.date_range("1990", "2010", freq="MS"), lambda d: d.month.isin([5, 6, 7])
    ),
}
OFFSETS = [
    offsets.Week(),
    pd.DateOffset(months=1),
    pd.DateOffset(months=1, day=1, weekday=MO(2)),
    offsets.BusinessHour(start="08:00", end="12:00"),
    offsets.CustomBusinessDay(weekmask="Tue Wed Sat", holidays=["2024-05-22"]),
]


def values_at(dates):
    return pd.Series(np.random.default_rng(0).normal(size=len(dates)), dates)


def assert_goes_on(dates, folder, steps=45):
    series = values_at(dates)
    NGRC(degree=1).fit(series.iloc[:-steps]).save(folder / "model.npz")
    model = load(folder / "model.npz")
    assert list(model.forecast(steps, as_frame=True).index) == list(dates[-steps:])
    history = series.iloc[list(range(-steps - 5, -steps + 5))]  # which has no frequency left
    assert list(model.forecast(9, history, as_frame=True).index) == list(dates[5 - steps :][:9])


@pytest.mark.parametrize("name", CLOSED)
def test_closures_go_on(name, tmp_path):
    assert_goes_on(CLOSED[name], tmp_path, 18 if name == "summer months" else 45)


@pytest.mark.parametrize("offset", OFFSETS, ids=str)
def test_an_offset_is_kept(offset, tmp_path):
    dates = pd.date_range("2024-01-10", periods=81, freq=offset)
    NGRC(degree=1).fit(values_at(dates[:50])).save(tmp_path / "model.npz")
    assert list(load(tmp_path / "model.npz").forecast(31, as_frame=True).index) == list(dates[50:])


@pytest.mark.parametrize("kind", ["timestamp[ns]", "timestamp[us, tz=UTC]", "date32"])
def test_an_index_that_arrow_holds_is_one_of_dates(kind):
    dates = DAYS[:41].tz_localize("UTC") if "UTC" in kind else DAYS[:41]
    given = dates.date if kind == "date32" else dates
    series = values_at(pd.Index(given[:40], dtype=f"{kind}[pyarrow]"))
    model = NGRC(degree=1).fit(series)
    assert model.forecast(1, as_frame=True).index[0] == dates[40]
    assert model.predict(series[30:], series[:30], as_frame=True).index[-1] == dates[40]


def test_a_holiday_among_opening_hours_is_filled_and_the_nights_are_not():
    dates = only(CLOSED["opening hours"], lambda dates: dates.normalize() != "2023-03-22")
    with pytest.warns(UserWarning, match="lacks 7 of its rows"):
        NGRC(degree=1).fit(values_at(dates))


def test_gaps_at_random_are_no_closures():
    kept = np.random.default_rng(0).random(60) > 0.2
    with pytest.warns(UserWarning, match="filled in"):
        model = NGRC(degree=1).fit(values_at(DAYS[:60][kept]))
    assert (np.diff(model.forecast(14, as_frame=True).index) == pd.Timedelta(days=1)).all()


def test_a_file_of_opening_hours_has_a_future_of_them(tmp_path):
    dates = CLOSED["opening hours"]
    values_at(dates[:-20]).to_csv(tmp_path / "calls.csv", index_label="time", header=["calls"])
    dataset(source={"kind": "file", "path": str(tmp_path / "calls.csv")}).save(tmp_path / "d.npz")
    (record,) = Dataset.load(tmp_path / "d.npz").splits
    assert list(record.future(20)[0].times) == list(dates[-20:])


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian"])
@pytest.mark.parametrize("step", ["6h", "D", "MS", "ME"])
def test_a_climate_models_calendar_goes_on(calendar, step, tmp_path):
    dates = xr.date_range("2003-12-01", periods=160, freq=step, calendar=calendar, use_cftime=True)
    series = xr.DataArray(np.sin(np.arange(160.0)), {"valid": dates}, name="y")
    series[:60].to_netcdf(tmp_path / "y.nc")
    for given in (series[:60], read(tmp_path / "y.nc")):
        NGRC(degree=1).fit(given).save(tmp_path / "model.npz")
        model = load(tmp_path / "model.npz")
        assert list(model.forecast(100, as_frame=True).index) == list(dates[60:])
    assert model.hindcast(series, 100, 2).times.iloc[0] == dates[100]


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_stamps_that_are_a_minute_late_add_no_rows(share, tmp_path):
    late = np.random.default_rng(0).random(len(HOURS)) < share
    values_at(HOURS + pd.to_timedelta(1 * late, "min")).to_csv(tmp_path / "log.csv", header=["y"])
    assert len(read(tmp_path / "log.csv", missing="interpolate")) == len(HOURS)
