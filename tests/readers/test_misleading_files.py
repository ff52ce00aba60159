"""Files that look like something else: codes, settings, short years, JSON and stray dates."""

import json
from datetime import timedelta

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from kernel_ngrc import InputError, read
from made_up_files import DAYS, HOURS, N, V, W, rows


def column(values):
    return "v\n" + "\n".join(map(str, values))


@pytest.mark.parametrize("code", [-999, -99.9, 99, 9999, 1e20])
@pytest.mark.parametrize("times", [2, 100])
def test_an_unmistakable_code_is_missing(read_file, code, times):
    text = column([*V, *[code] * times, *W])
    with pytest.raises(InputError, match=r"line 50 has no value.*`missing: interpolate`"):
        read_file(text)
    assert read_file(text, missing="interpolate")["v"].between(0, 40).all()
    assert f"'v' holds {code:g}, which is taken as missing" in read_file.notes
    assert (read_file(text, missing_values=[])["v"] == code).sum() == times


@pytest.mark.parametrize(
    "values",
    [
        [*V + 500, 0, 0, 0, *W + 500],
        [*V, 99.0, *W],
        [*V, 35, 35, *W],
        [0, 99, 99] * 9,
        [*V, -200, -200],
    ],
    ids=["zeros", "once", "near", "levels", "no nines"],
)
def test_other_extremes_are_data(read_file, values):
    assert_array_equal(read_file(column(values))["v"], values)
    assert "missing" not in read_file.notes


def test_a_word_for_missing_may_be_a_name_too(read_file):
    cells = ["MM" if k == 7 else v for k, v in enumerate(V)]
    lines = [f"{t:%Y %m %d %H} {v}" for t, v in zip(HOURS, cells, strict=True)]
    text = "\n".join(["#YY MM DD hh gust", "#yr mo dy hr m/s", *lines[::-1]])
    frame = read_file(text, missing_values=["MM"], missing="interpolate")
    assert list(frame.index) == list(HOURS)
    assert_array_equal(np.delete(frame["gust"], 7), np.delete(V, 7))


@pytest.mark.parametrize("start", ["1948-01-01", "1967-01-01", "1998-01-01", "2026-01-01"])
@pytest.mark.parametrize(
    ("header", "form"), [("date", "{t:%b-%y}"), ("date", "{t:%d.%m.%y}"), ("YY,MM", "{t:%y,%m}")]
)
def test_years_of_two_digits_stay_together(read_file, start, header, form):
    months = pd.date_range(start, periods=N, freq="MS")
    frame = read_file(f"{header},v\n" + rows(form + ",{v}", months))
    assert list(frame.index) == list(months)
    assert f"are taken as {months[0].year} to {months[-1].year}" in read_file.notes


def test_years_of_two_digits_may_span_a_century(read_file):
    months = pd.date_range("1890-01-01", "2020-12-01", freq="MS")
    text = "date,v\n" + "\n".join(f"{t:%b-%y},{k % 7}" for k, t in enumerate(months))
    assert list(read_file(text).index) == list(months)


@pytest.mark.parametrize(
    "top",
    [
        '# a b c\n@ title "x"\n@ legend length 2\n@ s0 legend "v"\n',
        "# dt = 0.5\n",
        "# sigma=10 rho=28 beta=3\n",
        "# Units: m s\n",
        "# simulated\n",
    ],
)
def test_settings_are_never_names(read_file, top):
    frame = read_file(top + rows("{k} {v} {w}"))
    assert list(frame) == ["x2", "x3"]
    assert_array_equal(frame.T, [V, W])


@pytest.mark.parametrize("header", ["t x=0.1 x=0.2", "@t v w"])
def test_names_may_look_a_little_like_settings(read_file, header):
    assert list(read_file(f"{header}\n" + rows("{k} {v} {w}"))) == header.split()[1:]


def test_a_row_of_types_is_passed_over_and_a_site_is_not_forecast(read_file):
    top = "# gauge\nsite_no\tday\tlevel\n15s\t20d\t14n\n"
    frame = read_file(top + rows("0815\t{t:%Y-%m-%d}\t{v}", DAYS))
    assert (list(frame), list(frame.index)) == (["level"], list(DAYS))


def test_vectors_in_brackets_are_columns(read_file):
    frame = read_file("# Probe 0 (0 0 1)\n# Time 0\n" + rows("{k}\t({v} {w} -{v})"))
    assert_array_equal(frame.T, [V, W, -V])


FRAME = pd.DataFrame({"date": DAYS, "v": V})


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_json(orient="records", date_format="iso", indent=2),
        FRAME.to_json(orient="records", date_format="iso", lines=True),
        json.dumps([{"date": t.value // 10**6, "v": v} for t, v in zip(DAYS, V, strict=True)]),
        json.dumps([{"date": f"{t:%d/%m/%Y}", "v": str(v)} for t, v in zip(DAYS, V, strict=True)]),
    ],
    ids=["indented", "lines", "milliseconds", "text"],
)
def test_json_records(read_file, text):
    frame = read_file(text)
    assert list(frame.index) == list(DAYS)
    assert_array_equal(frame["v"], V)


@pytest.mark.parametrize(
    ("text", "seems"),
    [
        (json.dumps({"v": V.tolist()}, indent=1), "this is JSON, but not a list of records"),
        (json.dumps([{"v": [1, 2]}] * 9), "JSON with lists in 'v'"),
        (FRAME.to_json(orient="records", date_format="iso")[:-9], "JSON, but damaged"),
        ("@relation r\n@data\nA:1.5,2.5,3.5\nB:1.5,2.5,3.5\nC:1,2,3", r"a \.tsf or \.ts file"),
        ("<?xml version='1.0'?>\n<a>1</a>", "XML or a web page"),
    ],
)
def test_other_formats_are_named(read_file, text, seems):
    with pytest.raises(InputError, match=seems):
        read_file(text)


@pytest.mark.parametrize("sign", [{"axis": "T"}, {"standard_name": "time"}, {}])
def test_netcdf_says_which_dates_are_the_time(read_file, sign):
    def write(path):
        with netCDF4.Dataset(path, "w") as file:
            for name, size in {"obs": 12, "site": 20}.items():
                file.createDimension(name, size)
            for name, along, more in (("built", "site", {}), ("t" if sign else "obs", "obs", sign)):
                dates = file.createVariable(name, "f8", [along])
                dates.setncatts({"units": "days since 2023-12-10"} | more)
                dates[:] = np.arange(len(dates))
            file.createVariable("v", "f8", ["site", "obs"])[:] = np.resize(V, (20, 12))

    frame = read_file(write)
    assert (frame.shape, list(frame.index)) == ((12, 20), list(DAYS[:12]))


@pytest.mark.parametrize(
    "origin", ["2023-12-31 00:00:00 UTC", "2023-12-31T00:00:00Z", "2023-12-31 01:00:00 +01:00"]
)
def test_a_timezone_leaves_times_that_have_their_own(read_file, origin):
    keys = {"time_units": f"hours since {origin}", "timezone": "Asia/Tokyo"}
    assert list(read_file("t,v\n" + rows("{k},{v}"), **keys).index) == list(HOURS)


@pytest.mark.parametrize("index", [range(1960, 1960 + N), range(N)])
def test_parquet_keeps_an_index_that_tells_the_order(read_file, index):
    frame = read_file(pd.DataFrame({"v": V}, index)[::-1].to_parquet)
    assert list(frame.index) == list(index)
    assert_array_equal(frame.T, [V])


def workbook(*lines):
    def write(path):
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(line)
        book.save(path)

    return write


def test_durations_are_seconds(read_file):
    spans = [timedelta(hours=18 * k) for k in range(N)]
    as_text = "\n".join(f"{pd.Timedelta(span)},{v}" for span, v in zip(spans, V, strict=True))
    for content in (workbook(["elapsed", "v"], *zip(spans, V, strict=True)), as_text):
        frame = read_file(content)
        assert_array_equal([frame.index, frame.iloc[:, 0]], [18 * 3600 * np.arange(N), V])


def test_a_workbook_keeps_its_numbers_as_they_were_typed(read_file):
    frame = read_file(workbook(["t", 0.1, 0.125], *zip(range(N), V, W, strict=True)), header=True)
    assert list(frame) == ["0.1", "0.125"]
    lines = [(1.125 + k % 3, f"{v}".replace(".", ",")) for k, v in enumerate(V)]
    assert read_file(workbook(["a", "b"], *lines), time=False).iloc[0].tolist() == [1.125, V[0]]


def test_empty_cells_of_matlab_are_left_out(read_file):
    cells = np.empty(4, object)
    cells[:] = [np.empty(0), V, np.empty((0, 0)), W[:30]]
    first, second = read_file(lambda path: savemat(path, {"c": cells}, appendmat=False))
    assert_array_equal(np.r_[first["c"], second["c"]], np.r_[V, W[:30]])
    assert "empty cells are left out: 1, 3." in read_file.notes


@pytest.mark.filterwarnings("ignore")
def test_names_that_hold_their_unit_stand_between_a_comment_and_a_row_of_units(tmp_path):
    rows = "".join(f"1950-{month:02},{20.5 + month}\n" for month in range(1, 13))
    path = tmp_path / "sea.csv"
    path.write_text(f"# From the harbour office\nMonth,Temperature (°C)\n,-\n{rows}", "utf-8")
    assert read(path)["Temperature (°C)"].iloc[0] == 21.5
