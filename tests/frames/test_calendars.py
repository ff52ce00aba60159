"""Times as agencies and instruments write them, and columns that only keep time."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kernel_ngrc import InputError
from made_up_files import DAYS, HOURS, MONTHS, TRADING, YEARS, N, V, by_year, rows

SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ".split()  # noqa: SIM905


def month_names(separator):
    return separator.join(MONTHS[:12].strftime("%b"))


QUARTERS = pd.date_range("2001", periods=N, freq="QS")
WEEKS = pd.date_range("2020-06-01", periods=N, freq="7D")
MARCH = pd.date_range("2024-03-05", periods=N, freq="h")
CALENDARS = {
    "year, month and decimal year": (rows("{t:%Y;%m};{y:.3f};{v:6}"), MONTHS),
    "under comments": (
        "# decimal monthly\n# date mean value\n" + rows("{t:%Y %m} {y:.4f} {v}"),
        MONTHS,
    ),
    "named, with a copy": ("year,month,decimal date,v\n" + rows("{t:%Y,%m},{y:.4f},{v}"), MONTHS),
    "short names": ("YR MON V\n" + rows("{t:%Y %m} {v}"), MONTHS),
    "month in words": (" MONTH YR V\n" + rows(" {t:%B %Y} {v}"), MONTHS),
    "seasons": (
        "SEAS YR V\n"
        + "".join(f"{SEASONS[k % 12]} {2001 + k // 12} {v}\n" for k, v in enumerate(V)),
        MONTHS,
    ),
    "quarters": ("year,quarter,v\n" + rows("{t.year},{t.quarter},{v}", QUARTERS), QUARTERS),
    "bare quarters": (rows("{t.year} {t.quarter} {v}", QUARTERS), QUARTERS),
    "bare days": (rows("{t:%Y %m %d} {v}", DAYS), DAYS),
    "bare, month first": (rows("{t:%m,%d,%Y},{v}", DAYS), DAYS),
    "bare hours of one month": (rows("{t:%Y %m %d %H} {v}", MARCH), MARCH),
    "bare day of year": (rows("{t:%Y %j} {v}", DAYS), DAYS),
    "a buoy": (
        "#YY  MM DD hh mm V\n#yr  mo dy hr mn m/s\n" + rows("{t:%Y %m %d %H %M} {v}", HOURS),
        HOURS,
    ),
    "a date and an hour": ("date,hour,v\n" + rows("{t:%F},{t.hour},{v}", HOURS), HOURS),
    "dates beside their parts": (
        "n,date,weekday,hr,epoch,v\n"
        + rows("{k},{t},{t.day_of_week},{t.hour},{t.value},{v}", HOURS),
        HOURS,
    ),
    "a counter at the end": ("date,v,n\n" + rows("{t:%F},{v},{k}"), MONTHS),
    "ordinal dates": (rows("{t:%Y-%j},{v}", DAYS), DAYS),
    "compact ordinal dates": (rows("{t:%Y%j},{v}", DAYS), DAYS),
    "week dates": (rows("{t:%G-W%V-%u},{v}", DAYS), DAYS),
    "compact week dates with a time": (rows("{t:%GW%V%uT%H:%M},{v}", HOURS), HOURS),
    "year and week": ("year,week,v\n" + rows("{t:%G,%V},{v}", WEEKS), WEEKS),
    "months in Tokyo": (rows("{t},{v}", MONTHS.tz_localize("Asia/Tokyo")), MONTHS),
    "trading days in Sydney": (rows("{t},{v}", TRADING.tz_localize("Australia/Sydney")), TRADING),
    "trading days in Chicago": (rows("{t},{v}", TRADING.tz_localize("America/Chicago")), TRADING),
    "years by months": (f"Year,{month_names(',')},Annual\n" + by_year(",", ",20.0"), MONTHS),
    "years by numbered months": (
        "Year;" + ";".join(map(str, range(1, 13))) + "\n" + by_year(";"),
        MONTHS,
    ),
    "months backwards": (
        pd.DataFrame(dict(YEARS), MONTHS[:12].strftime("%B"))[::-1].T.to_csv(),
        MONTHS,
    ),
    "months by years": (
        pd.DataFrame(dict(YEARS), MONTHS[:12].strftime("%b").rename("month")).to_csv(),
        MONTHS,
    ),
    "a climate index": (
        " 2001 2005\n" + by_year(" ") + "2005" + " -99.9" * 12 + "\n -99.90\nIndex 3.4\n",
        MONTHS,
    ),
    "a climate index with commas": ("2001 2004\n" + by_year(","), MONTHS),
    "an unfinished year": (
        f"Year {month_names(' ')}\n{by_year(' ')}Year {month_names(' ')}\n2005 *** ***\n",
        MONTHS,
    ),
}


@pytest.mark.parametrize("kind", CALENDARS)
def test_calendars_give_one_series_on_the_right_dates(read_file, kind):
    frame = read_file(CALENDARS[kind][0])
    assert_array_equal(frame.to_numpy(), V[:, None])
    assert_array_equal(frame.index, CALENDARS[kind][1])


def test_hours_run_on_across_a_change_of_clocks(read_file):
    for day in ("2024-03-30", "2024-10-26"):
        hours = pd.date_range(day, periods=N, freq="h", tz="Europe/Rome")
        assert_array_equal(read_file(rows("{t},{v}", hours)).index, hours.tz_convert(None))
        assert "UTC" in read_file.notes
        with pytest.raises(InputError, match="set `timezone`"):
            read_file(local := rows("{t:%F %H:%M},{v}", hours))
        assert_array_equal(read_file(local, timezone="Europe/Rome").index, hours.tz_convert(None))


def test_trading_days_whose_midnights_are_written_in_utc(read_file):
    text = rows("{t:%FT%TZ},{v}", TRADING.tz_localize("Europe/Rome").tz_convert("UTC"))
    assert_array_equal(read_file(text, missing="interpolate")["x2"], V)
    assert_array_equal(read_file(text, timezone="Europe/Rome").index, TRADING)


def test_day_numbers_say_their_origin(read_file):
    text = "date,v\n" + "".join(f"{19_701 + k},{v}\n" for k, v in enumerate(V))
    read_file(text)
    assert re.search("days since 1899-12-30.*`time_units`", read_file.notes)
    assert_array_equal(read_file(text, time_units="days since 1970-01-01").index, DAYS)


@pytest.mark.parametrize(
    ("column", "forecast"),
    [
        (np.arange(N) % 7, False),
        (np.arange(N) // 12 + 1990, False),
        (0.25 * np.arange(N) + 3, False),
        (np.tile([0, 30, 100, 130, 200, 230], 8), False),
        (np.arange(N) % 12 / 4, True),
        (np.r_[np.arange(40), np.arange(50, 58)] / 8, True),
    ],
    ids=["weekday", "year", "clock", "hhmm", "fractional hours", "a clock with a gap"],
)
def test_no_calendar_or_clock_is_forecast_in_silence(read_file, column, forecast):
    text = pd.DataFrame({"v": V, "c": column}).to_csv(index=False)
    assert list(read_file(text)) == ["v", "c"][: 1 + forecast]
    assert re.search(f"'c' [a-z ]+, and is {'' if forecast else 'not '}forecast", read_file.notes)
    assert list(read_file(text, columns=["c"])) == ["c"]


def test_measurements_that_merely_resemble_those_are_forecast(read_file):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"v": V, "switch": np.arange(N) // 6 % 2, "min": random.integers(0, 9, N)})
    frame = frame.assign(total=random.integers(0, 2, N).cumsum(), mm=random.integers(1, 12, N))
    frame = frame.assign(growth=np.exp(np.arange(N) / 30), ppm=random.integers(1900, 2000, N))
    assert list(read_file(frame.to_csv(index=False))) == list(frame)
    assert read_file.notes == ""


def test_keys_that_name_things(read_file):
    text = "anno mese v\n" + rows("{t:%Y %m} {v}")
    with pytest.raises(InputError, match="parts as `time`"):
        read_file(text)
    assert_array_equal(read_file(text, time=["anno", "mese"]).index, MONTHS)
    assert_array_equal(read_file(text, names=["year", "month", "mine"])["mine"].index, MONTHS)
    assert_array_equal(
        read_file(rows("{t:%F},{t:%H:%M},{v}", HOURS), time=["x1", "x2"]).index, HOURS
    )
    for keys, message in (
        ({"names": ["a"]}, "3 columns"),
        ({"time": ["anno", "v"]}, "'v' does not"),
    ):
        with pytest.raises(InputError, match=message):
            read_file(text, **keys)


def test_asking_for_a_month_keeps_the_tables_columns(read_file):
    assert list(read_file(CALENDARS["years by months"][0], columns=["Jan"])["Jan"]) == list(V[::12])
    assert read_file(by_year(" "), layout="columns").shape == (4, 12)
