"""netCDF, Parquet, MATLAB and spreadsheet files as other programs write them."""

import bz2
import re
import sys
import zipfile

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from kernel_ngrc import InputError, read
from made_up_files import (
    DAYS,
    MONTHS,
    TRADING,
    N,
    V,
    W,
    save_v73,
)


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
def test_netcdf_is_unpacked_masked_and_dated(read_file, form):
    with pytest.raises(InputError, match="row 6 has no value in 'level1'"):
        read_file(netcdf(form))
    frame = read_file(netcdf(form), missing="interpolate", variables=["level"])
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
def test_netcdf_calendars(read_file, units, calendar, times):
    frame = read_file(
        netcdf("NETCDF4", units, calendar, times), columns=["level2"], missing="interpolate"
    )
    assert_array_equal(frame.index.strftime("%Y-%m-%d"), MONTHS.strftime("%Y-%m-%d"))


def test_parquet(read_file, monkeypatch):
    frame = pd.DataFrame({"v": V, "site": "a"}, TRADING.tz_localize("Asia/Tokyo").rename("day"))
    assert read_file(frame.to_parquet)["v"].to_dict() == dict(zip(TRADING, V, strict=True))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(read_file.path)


def mat(arrays, **options):
    return lambda path: savemat(path, arrays, appendmat=False, **options)


def cell_array(items):
    cells = np.empty(len(items), object)
    cells[:] = items
    return cells


RUNS = [np.c_[V, W][:20], np.c_[V, W][20:]]


CELLS = {
    "tall": mat({"y": cell_array(RUNS), "dt": 0.1}),
    "wide": mat({"y": cell_array([run.T for run in RUNS])}),
    "two": mat({name: cell_array([run[:, k] for run in RUNS]) for k, name in enumerate("vw")}),
    "structs": mat({"s": cell_array([{"v": run[:, 0], "w": run[:, 1]} for run in RUNS])}),
    "v7.3": lambda path: save_v73(path, y=RUNS),
}


@pytest.mark.parametrize("kind", CELLS)
def test_cell_arrays_are_trajectories(read_file, kind):
    for frame, expected in zip(read_file(CELLS[kind]), RUNS, strict=True):
        assert_array_equal(frame, expected)


def test_other_arrays(read_file):
    assert_array_equal(read_file(mat({"a": np.c_[V, W]}, format="4")), np.c_[V, W])
    assert_array_equal(read_file(mat({"a": V, "y": cell_array(RUNS)})), V[:, None])
    assert "cell arrays y are left out" in read_file.notes

    pair = np.rec.fromarrays([V, W], names="real,imag")
    with pytest.raises(InputError, match="'z' is complex"):
        read_file(lambda path: save_v73(path, u=V, z=pair))

    def records(path):
        with open(path, "wb") as stream:
            np.savez(
                stream, a=np.rec.fromarrays([V], names="v"), b=np.rec.fromarrays([W], names="v")
            )

    assert read_file(records).to_dict("list") == {"a.v": list(V), "b.v": list(W)}


@pytest.mark.parametrize("cached", [b"<v />", b"<v>0</v>"])
def test_formulas_that_were_never_calculated(read_file, cached, tmp_path):
    book = openpyxl.Workbook()
    for row in [["v", "twice"], *([v, f"=2*A{k}"] for k, v in enumerate(V, 2))]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")

    def write(path):
        with zipfile.ZipFile(tmp_path / "book.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"<v ?/>|<v></v>", cached, old.read(name)))

    assert list(read_file(write)) == ["v"]
    assert "48 formulas have never been calculated" in read_file.notes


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
def test_an_unknown_binary_file_is_not_blamed_on_its_encoding(read_file, content):
    with pytest.raises(InputError, match=r"not text|Unpack it") as refusal:
        read_file(content)
    assert "encoding" not in str(refusal.value)
