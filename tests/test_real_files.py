"""Made-up files in the shapes that agencies, instruments and other programs really write."""

import bz2
import re
import sys
import warnings
import zipfile

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from kernel_ngrc import InputError, read
from kernel_ngrc.config.root import validate
from support import run, write_config

N = 48
V, W = np.random.default_rng(0).normal(20, 3, (2, N)).round(2)
MONTHS = pd.date_range("2001-01-01", periods=N, freq="MS")
DAYS = pd.date_range("2023-12-10", periods=N)
HOURS = pd.date_range("2023-12-31", periods=N, freq="h")
YEARS = [(2001 + k, V[12 * k : 12 * k + 12]) for k in range(4)]
SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ".split()  # noqa: SIM905


class Reader:
    """`read`, of a text or of what a function writes to a path. It keeps the last call's notes."""

    def __init__(self, folder):
        self.path, self.notes = folder / "data", ""

    def __call__(self, content, **keys):
        if callable(content):
            content(self.path)
        else:
            self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = read(self.path, **keys)
        assert all(note.category is UserWarning for note in caught)
        self.notes = " ".join(str(note.message) for note in caught)
        return result


@pytest.fixture
def load(tmp_path):
    return Reader(tmp_path)


def rows(form, times=MONTHS):
    """`form` sees the time `t`, its decimal year `y`, the values `v` and `w`, and the row `k`."""
    years = times.year + (times.month - 0.5) / 12
    fields = zip(times, years, V, W, range(N), strict=True)
    return "".join(form.format(t=t, y=y, v=v, w=w, k=k) + "\n" for t, y, v, w, k in fields)


def by_year(separator, extra=""):
    return "".join(separator.join(map(str, [year, *row])) + f"{extra}\n" for year, row in YEARS)


def month_names(separator):
    return separator.join(MONTHS[:12].strftime("%b"))


QUARTERS = pd.date_range("2001", periods=N, freq="QS")
WEEKS = pd.date_range("2020-06-01", periods=N, freq="7D")
TRADING = pd.bdate_range("2024-02-26", periods=N)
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
    "an unfinished year": (
        f"Year {month_names(' ')}\n{by_year(' ')}Year {month_names(' ')}\n2005 *** ***\n",
        MONTHS,
    ),
}


@pytest.mark.parametrize("kind", CALENDARS)
def test_calendars_give_one_series_on_the_right_dates(load, kind):
    frame = load(CALENDARS[kind][0])
    assert_array_equal(frame.to_numpy(), V[:, None])
    assert_array_equal(frame.index, CALENDARS[kind][1])


def test_hours_run_on_across_a_change_of_clocks(load):
    for day in ("2024-03-30", "2024-10-26"):
        hours = pd.date_range(day, periods=N, freq="h", tz="Europe/Rome")
        assert_array_equal(load(rows("{t},{v}", hours)).index, hours.tz_convert(None))
        assert "UTC" in load.notes
        with pytest.raises(InputError, match="set `timezone`"):
            load(local := rows("{t:%F %H:%M},{v}", hours))
        assert_array_equal(load(local, timezone="Europe/Rome").index, hours.tz_convert(None))


def test_trading_days_whose_midnights_are_written_in_utc(load):
    text = rows("{t:%FT%TZ},{v}", TRADING.tz_localize("Europe/Rome").tz_convert("UTC"))
    assert_array_equal(load(text, missing="interpolate")["x2"], V)
    assert_array_equal(load(text, timezone="Europe/Rome").index, TRADING)


def test_day_numbers_say_their_origin(load):
    text = "date,v\n" + "".join(f"{19_701 + k},{v}\n" for k, v in enumerate(V))
    load(text)
    assert re.search("days since 1899-12-30.*`time_units`", load.notes)
    assert_array_equal(load(text, time_units="days since 1970-01-01").index, DAYS)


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
def test_no_calendar_or_clock_is_forecast_in_silence(load, column, forecast):
    text = pd.DataFrame({"v": V, "c": column}).to_csv(index=False)
    assert list(load(text)) == ["v", "c"][: 1 + forecast]
    assert re.search(f"'c' [a-z ]+, and is {'' if forecast else 'not '}forecast", load.notes)
    assert list(load(text, columns=["c"])) == ["c"]


def test_measurements_that_merely_resemble_those_are_forecast(load):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"v": V, "switch": np.arange(N) // 6 % 2, "min": random.integers(0, 9, N)})
    frame = frame.assign(total=random.integers(0, 2, N).cumsum(), mm=random.integers(1, 12, N))
    frame = frame.assign(growth=np.exp(np.arange(N) / 30), ppm=random.integers(1900, 2000, N))
    assert list(load(frame.to_csv(index=False))) == list(frame)
    assert load.notes == ""


def panel(form, order=1):
    """Three runs of 16 rows. `order` 0 interleaves them."""
    fields = sorted(((k // 16, k % 16) for k in range(N)), key=lambda f: f[:: 2 * order - 1])
    return "".join(
        form.format(r=r, s="abc"[r], k=k, t=DAYS[k], v=V[16 * r + k]) + "\n" for r, k in fields
    )


PANELS = {
    "integer times": "unique_id,ds,y\n" + panel("M{r},{k},{v}"),
    "dates": "town,date,y\n" + panel("{s},{t:%F},{v}"),
    "interleaved": "date,station,y\n" + panel("{t:%F},{s},{v}", 0),
    "numbered runs": "run,t,y\n" + panel("{r},{k},{v}"),
    "no time": "trial,y\n" + panel("{r},{v}"),
    "two labels": "country,code,t,y\n" + panel("{s}land,{s},{k},{v}"),
}


@pytest.mark.parametrize("kind", PANELS)
def test_panels_are_several_trajectories(load, kind):
    assert_array_equal([frame.to_numpy() for frame in load(PANELS[kind])], V.reshape(3, 16, 1))
    assert "tells the trajectories apart" in load.notes


def test_a_label_that_changes_within_one_run_parts_nothing(load):
    assert (
        len(load("t,site,v\n" + "".join(f"{k},{'ab'[k // 24]},{v}\n" for k, v in enumerate(V))))
        == N
    )
    assert len(load(PANELS["no time"], group=False)) == N


BOTH = rows("{v},{w}")
HEADERS = {
    "stacked": "Price,v,w\nTicker,XY,XY\nDate,,\n" + rows("{t:%F},{v},{w}"),
    "a logger": "Export\t\nChannels\t2\t\n**End**\nX\tv\tw\tRemark\n" + rows("\t{v}\t{w}"),
    "a text with #": "note,v,w\n"
    + rows("ok,{v},{w}").replace("\nok", '\n"#2 fixed"', 1).replace("\nok", "\n#3", 1),
    "a text of several lines": "v,w,note\n" + rows("{v},{w},ok").replace("ok", '"a 1\n2\nb, 3"', 1),
}


@pytest.mark.parametrize("kind", HEADERS)
def test_headers_and_remarks(load, kind):
    assert load(HEADERS[kind]).to_dict("list") == {"v": list(V), "w": list(W)}


def test_whole_numbers_before_a_comma_and_a_space(load):
    assert list(load("n,v\n" + rows("{w:.0f}, {v}"))) == ["n", "v"]


def test_stacked_names_are_joined_where_neither_row_tells_the_columns_apart(load):
    text = "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n" + rows("{t:%F},{v},{w},{w}")
    assert list(load(text)) == ["Close A", "Close B", "Open A"]


def test_settings_beside_the_data(load):
    side = ["Length,48,Points", "Interval,1e-3,s", "Source,CH1,"] + [",,"] * N
    frame = load("".join(f"{side[k]},{k / 1000},{v}\n" for k, v in enumerate(V)))
    assert_array_equal(frame.reset_index(), np.c_[np.arange(N) / 1000, V])
    assert list(load("v,w,Ts\n" + rows("{v},{w},").replace(",\n", ",4\n", 1))) == ["v", "w"]


def spoil(row, text):
    return "v,w\n" + BOTH.replace(BOTH.split()[row], text)


WIDE = pd.DataFrame([V, W], ["v", "w"], range(1960, 1960 + N)).rename_axis("name")
ADVICE = {
    "layout": (by_year(" "), V[:, None]),
    "group": (panel("{r} {k} {v}"), V.reshape(3, 16, 1)),
    "skip_footer": ("v,w\n" + BOTH + "\n-99.9\nSource: 2 stations\n\n", np.c_[V, W]),
    "skip_footer of a total": ("date,v\n" + rows("{t:%F},{v}") + "Total,960\n", V[:, None]),
    "skip_footer of a word": ("v,w\n" + BOTH + "mean,20.1\n", np.c_[V, W]),
    "transpose": (WIDE.to_csv(), np.c_[V, W]),
    "empty_rows": ("v\n" + rows("{v}").replace("\n", "\n\n", 2), V[:, None]),
    "skip": ("1 48 3 7\n" + rows("{v} {w}"), np.c_[V, W]),
}


@pytest.mark.parametrize("kind", ADVICE)
def test_following_the_advice_gives_the_right_result(load, kind):
    text, expected = ADVICE[kind]
    with pytest.raises(InputError) as refusal:
        load(text)
    advice = re.search(f"`({kind.split()[0]}: .*?)`", str(refusal.value))[1]
    assert_array_equal(load(text, **yaml.safe_load(advice)), expected)


def test_keys_that_name_things(load):
    text = "anno mese v\n" + rows("{t:%Y %m} {v}")
    with pytest.raises(InputError, match="parts as `time`"):
        load(text)
    assert_array_equal(load(text, time=["anno", "mese"]).index, MONTHS)
    assert_array_equal(load(text, names=["year", "month", "mine"])["mine"].index, MONTHS)
    assert_array_equal(load(rows("{t:%F},{t:%H:%M},{v}", HOURS), time=["x1", "x2"]).index, HOURS)
    for keys, message in (
        ({"names": ["a"]}, "3 columns"),
        ({"time": ["anno", "v"]}, "'v' does not"),
    ):
        with pytest.raises(InputError, match=message):
            load(text, **keys)


def test_asking_for_a_month_keeps_the_tables_columns(load):
    assert list(load(CALENDARS["years by months"][0], columns=["Jan"])["Jan"]) == list(V[::12])
    assert load(by_year(" "), layout="columns").shape == (4, 12)


def test_the_cell_that_is_blamed_is_the_bad_one(load):
    with pytest.raises(InputError, match=r"line 3 has '\(1.5\)' in 'v'.* minus sign in front"):
        load("t,v\n0,9.0\n" + "".join(f"{k},({k}.5)\n" for k in range(1, 9)))


@pytest.mark.parametrize(
    ("cells", "keys"),
    [(",", {}), ("***,****", {}), ("M,-9", {"missing_values": ["M", "-9"]})],
    ids=["an empty row", "stars", "words"],
)
def test_missing_rows_keep_their_place(load, cells, keys):
    with pytest.raises(InputError, match=r"line 7 .*`missing: interpolate`"):
        load(spoil(5, cells), **keys)
    frame = load(spoil(5, cells), missing="interpolate", **keys)
    assert_allclose(frame["v"], np.r_[V[:5], (V[4] + V[6]) / 2, V[6:]])
    assert "2 values" in load.notes


def test_an_empty_row_between_times_is_only_a_spacer(load):
    assert len(load("t,v\n" + rows("{k},{v}").replace("\n", "\n,\n", 9))) == N


def test_nothing_is_invented_before_the_first_value_or_after_the_last(load):
    frame = pd.DataFrame({"v": V, "w": W}).rename_axis("t")
    frame.iloc[:9, 0] = frame.iloc[-2:, 1] = np.nan
    pd.testing.assert_frame_equal(load(frame.to_csv(), missing="interpolate"), frame.dropna())
    assert "11 rows" in load.notes
    source = {"kind": "file", "path": str(load.path), "missing": "interpolate"}
    system = validate({"systems": {"s": {"source": source}}}).systems["s"]
    (record,) = system.dataset(system.preview).splits
    assert_array_equal(
        np.c_[record.clock.times, record.trajectory.series], frame.dropna().reset_index()
    )
    assert "11 rows" in " ".join(system.notes())


def netcdf(form, units="days since 2023-12-10 00:00", calendar="standard", times=range(N)):
    def write(path):
        with netCDF4.Dataset(path, "w", format=form) as file:
            for name, size in {"time": N, "site": 2, "ends": 2}.items():
                file.createDimension(name, size)
            time = file.createVariable("time", "f8", ["time"])
            time.setncatts({"units": units, "calendar": calendar, "bounds": "edges"})
            level = file.createVariable("level", "i2", ["site", "time"], fill_value=-32767)
            level.setncatts({"scale_factor": 0.01, "add_offset": 20.0})
            time[:], level[:] = times, np.ma.masked_equal([V, W], V[5])
            file.createVariable("edges", "f8", ["time", "ends"])[:] = 1
            file.createVariable("depth", "f8", ["site"])[:] = [5, 10]

    return write


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_netcdf_is_unpacked_masked_and_dated(load, form):
    with pytest.raises(InputError, match="row 6 has no value in 'level1'"):
        load(netcdf(form))
    frame = load(netcdf(form), missing="interpolate", variables=["level"])
    assert_array_equal(frame.index, DAYS)
    assert_allclose(frame.drop(DAYS[5]), np.delete(np.c_[V, W], 5, axis=0))


@pytest.mark.parametrize(
    ("units", "calendar", "times"),
    [
        ("months since 2001-01-01", "standard", np.arange(N) + 0.5),
        ("days since 2001-01-01", "360_day", 30 * np.arange(N)),
        ("hours since 1-1-1 00:00:0.0", "gregorian", 24 * (MONTHS.to_julian_date() - 1721423.5)),
    ],
)
def test_netcdf_calendars(load, units, calendar, times):
    frame = load(
        netcdf("NETCDF4", units, calendar, times), columns=["level2"], missing="interpolate"
    )
    assert_array_equal(frame.index, MONTHS)


def test_parquet(load, monkeypatch):
    frame = pd.DataFrame({"v": V, "site": "a"}, TRADING.tz_localize("Asia/Tokyo").rename("day"))
    assert load(frame.to_parquet)["v"].to_dict() == dict(zip(TRADING, V, strict=True))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(load.path)


def mat(arrays, **options):
    return lambda path: savemat(path, arrays, appendmat=False, **options)


def cell_array(items):
    cells = np.empty(len(items), object)
    cells[:] = items
    return cells


RUNS = [np.c_[V, W][:20], np.c_[V, W][20:]]


def version_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if isinstance(array, list):
                stored = [file.create_dataset(f"#refs#/{k}", data=a.T) for k, a in enumerate(array)]
                array = np.array([[item.ref for item in stored]], h5py.ref_dtype)
            file[name] = array.T
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


CELLS = {
    "tall": mat({"y": cell_array(RUNS), "dt": 0.1}),
    "wide": mat({"y": cell_array([run.T for run in RUNS])}),
    "two": mat({name: cell_array([run[:, k] for run in RUNS]) for k, name in enumerate("vw")}),
    "structs": mat({"s": cell_array([{"v": run[:, 0], "w": run[:, 1]} for run in RUNS])}),
    "v7.3": lambda path: version_73(path, y=RUNS),
}


@pytest.mark.parametrize("kind", CELLS)
def test_cell_arrays_are_trajectories(load, kind):
    for frame, expected in zip(load(CELLS[kind]), RUNS, strict=True):
        assert_array_equal(frame, expected)


def test_other_arrays(load):
    assert_array_equal(load(mat({"a": np.c_[V, W]}, format="4")), np.c_[V, W])
    assert_array_equal(load(mat({"a": V, "y": cell_array(RUNS)})), V[:, None])
    assert "cell arrays y are left out" in load.notes

    pair = np.rec.fromarrays([V, W], names="real,imag")
    with pytest.raises(InputError, match="'z' is complex"):
        load(lambda path: version_73(path, u=V, z=pair))

    def records(path):
        with open(path, "wb") as stream:
            np.savez(
                stream, a=np.rec.fromarrays([V], names="v"), b=np.rec.fromarrays([W], names="v")
            )

    assert load(records).to_dict("list") == {"a.v": list(V), "b.v": list(W)}


@pytest.mark.parametrize("cached", [b"<v />", b"<v>0</v>"])
def test_formulas_that_were_never_calculated(load, cached, tmp_path):
    book = openpyxl.Workbook()
    for row in [["v", "twice"], *([v, f"=2*A{k}"] for k, v in enumerate(V, 2))]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")

    def write(path):
        with zipfile.ZipFile(tmp_path / "book.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"<v ?/>|<v></v>", cached, old.read(name)))

    assert list(load(write)) == ["v"]
    assert "48 formulas have never been calculated" in load.notes


@pytest.mark.parametrize(
    "content",
    [
        V.tobytes(),
        np.arange(900).tobytes(),
        np.arange(900, dtype="i2").tobytes(),
        bz2.compress(b"1,2\n" * 9),
    ],
    ids=["floats", "mostly zeros", "short integers", "bzip2"],
)
def test_an_unknown_binary_file_is_not_blamed_on_its_encoding(load, content):
    with pytest.raises(InputError, match=r"not text|Unpack it") as refusal:
        load(content)
    assert "encoding" not in str(refusal.value)


def test_a_dry_run_says_what_was_read(tmp_path):
    text = "run,date,y,u,n,other\n" + panel("{s},{t:%F},{v},{v},{k},{v}").replace(
        f",{V[3]},", ",,", 1
    )
    (tmp_path / "a.csv").write_text(text)
    source = {"kind": "file", "path": "a.csv", "missing": "interpolate"}
    write_config(
        tmp_path, {"systems": {"s": {"source": source, "columns": ["y"], "drivers": ["u"]}}}
    )
    assert (
        "s: read a.csv\n"
        "  48 rows from 2023-12-10 to 2023-12-25, with a step of 1 day\n"
        "  3 trajectories (a, b, c); 1 value filled\n"
        "  time: date; group: run; forecast: y; drivers: u; "
        "not used: n (is a copy of the time), other\n"
    ) in run(tmp_path, "-n")
