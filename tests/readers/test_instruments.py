"""Files as loggers, oscilloscopes, weather services and simulations write them."""

import h5py
import numpy as np
import pandas as pd
import pytest
from netCDF4 import Dataset
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import InputError
from made_up_files import DAYS, HOURS, MONTHS, N, V, W, rows
from support import dataset


def assert_read(frame, times, names=("v", "w")):
    assert (list(frame.index), list(frame)) == (list(times), list(names))
    assert_allclose(frame, np.c_[V, W][:, : len(names)], rtol=1e-6)


def hdf5(userblock=0, **arrays):
    def write(path):
        with h5py.File(path, "w", userblock_size=userblock) as file:
            file.update(arrays)

    return write


def netcdf(times, units, **flags):
    def write(path):
        with Dataset(path, "w") as file:
            file.createDimension("time", N)
            for name, values in {"time": times, "v": V, "quality": np.arange(N) % 3}.items():
                file.createVariable(name, values.dtype, ["time"])[:] = values
            file["time"].units = units
            file["quality"].setncatts(flags or {"flag_values": [0, 1, 2]})

    return write


@pytest.mark.parametrize("kind", ["S10", h5py.string_dtype()])
@pytest.mark.parametrize("userblock", [0, 4096])
def test_dates_as_text_in_hdf5(read_file, kind, userblock):
    dates = np.array(list(DAYS.strftime("%Y-%m-%d")), kind)
    assert_read(read_file(hdf5(userblock, date=dates[::-1], v=V[::-1])), DAYS, "v")


def test_durations_count_seconds(read_file):
    def write(path):
        with path.open("wb") as stream:
            np.savez(stream, t=np.arange(N).astype("m8[m]"), v=V)

    assert_read(read_file(write), 60 * np.arange(N), "v")


@pytest.mark.parametrize(
    ("numbers", "units", "times"),
    [
        (np.arange(N), "months since 2001-01-01 00:00:00 +10:00", MONTHS),
        (np.arange(N), "days since 2023-12-10 00:00:00 -05:00", DAYS),
        (np.arange(N), "hours since 2023-12-31 02:00:00 +02:00", HOURS),
        (HOURS.as_unit("ns").asi8, "nanoseconds since 1970-01-01", HOURS),
    ],
)
def test_netcdf_times_and_flags(read_file, numbers, units, times):
    assert_read(read_file(netcdf(numbers, units)), times, "v")
    assert "'quality' qualifies another variable" in read_file.notes


@pytest.mark.parametrize("frequency", ["Q-MAR", "W-WED", "Y-JUN"])
def test_periods_start_when_they_do(read_file, frequency):
    periods = pd.period_range("2000-05-01", periods=N, freq=frequency, name="period")
    assert_read(read_file(pd.DataFrame({"v": V}, periods).to_parquet), periods.start_time, "v")


def test_an_index_that_is_a_column_too(read_file):
    frame = pd.DataFrame({"date": DAYS, "v": V}).set_index("date", drop=False)
    assert_read(read_file(frame.to_parquet), DAYS, "v")


@pytest.mark.parametrize("codes", [None, {"v": [-999.9]}])
def test_a_code_in_single_precision_matches(read_file, codes):
    values = np.where(np.arange(N) % 20 == 5, -999.9, V).astype("float32")
    write = pd.DataFrame({"date": DAYS, "v": values}).to_parquet
    assert read_file(write, missing_values=codes, missing="interpolate")["v"].min() > 0


@pytest.mark.parametrize("start", ["2021-01-01", "2020-02-28"])
def test_a_day_of_the_year_before_the_month(read_file, start):
    times = pd.date_range(start, periods=N, freq="7min")
    text = rows("{t:%Y %j %m %d %H %M} {v}", times)
    assert_read(read_file(text), times, ["x7"])


@pytest.mark.parametrize(
    "head",
    [
        '"TOA5","M","CR","1"\n"TIMESTAMP","RECORD","v","w"\n"TS","RN","m/s","m/s"\n"","","Avg","Avg"',
        '"TOA5","M"\n"TIMESTAMP","RECORD","v","w"\n"TS","RN","Deg C","W/m^2"\n"","","Avg","Smp"',
    ],
)
def test_the_names_stand_above_the_units_and_the_kinds_of_sampling(read_file, head):
    assert_read(read_file(f"{head}\n" + rows('"{t}",{k},{v},{w}', HOURS)), HOURS)


def test_a_stations_number_before_compact_dates(read_file):
    assert_read(read_file("# STN,YYYYMMDD,v,w\n" + rows("260,{t:%Y%m%d},{v},{w}", DAYS)), DAYS)


@pytest.mark.parametrize(
    ("head", "form", "start", "step"),
    [
        ("v,w,Start,Increment,\nVolt,Volt,-1e-3,1e-5", "{v},{w},", -1e-3, 1e-5),
        ("X,v,w,Start,Increment,\nSequence,Volt,Volt,0.5,0.25", "{k},{v},{w},", 0.5, 0.25),
        ("# Sample rate: 2 kHz\nv,w", "{v},{w}", 0, 5e-4),
        ("Sample Interval (ms),4\nModel,A1\nv,w", "{v},{w}", 0, 4e-3),
        ("# dt = 0.1\nv w", "{v} {w}", 0, 0.1),
    ],
)
def test_a_step_that_the_header_states_is_used(read_file, head, form, start, step):
    frame = read_file(f"{head}\n{rows(form)}")
    assert_allclose(frame.index, start + step * np.arange(N), atol=1e-12)
    assert_array_equal(frame[["v", "w"]], np.c_[V, W])
    assert f"a step of {step:g}" in read_file.notes


def test_flags_and_remarks_lose_no_row(read_file):
    lines = rows("{t:%Y %m} {v} {w}").splitlines()
    lines[30:] = [f"{line}*" for line in lines[30:44]] + [f"{s}# Provisional" for s in lines[44:]]
    assert_read(read_file("\n".join(["yyyy mm v w", *lines])), MONTHS)
    assert "18 values of 'w' have flags" in read_file.notes
    assert "remarks behind the values are skipped: line 46" in read_file.notes


def test_a_loggers_events_are_no_samples(read_file):
    lines = rows("{t},{v},{w},", HOURS).splitlines()
    lines[5:5] = ["2023-12-31 04:03:41,,,Logged"]
    assert_read(read_file("\n".join(["time,v,w,host", *lines, "2024-01-01 23:07:00,,,End"])), HOURS)
    assert "no reading" in read_file.notes


def test_a_table_inside_a_log(read_file):
    above = "A run\n  40 atoms in all\nStep v w\n"
    below = "Loop time of 1.2 on 1 procs\n\nPair | 0.8 | 0.8\nBuilds = 0\n99.8% CPU use\n"
    assert_read(read_file(above + rows("{k}0 {v} {w}") + below), 10 * np.arange(N))


def test_words_with_digits_may_drive(tmp_path):
    offers = np.resize(["2 for 1", "10% off", "regular"], N)
    pd.DataFrame({"sales": V, "offer": offers}).to_csv(tmp_path / "d.csv", index=False)
    data = dataset(source={"kind": "file", "path": str(tmp_path / "d.csv")}, drivers=["offer"])
    assert data.driver_names == ["offer=10% off", "offer=2 for 1", "offer=regular"]


def table(**columns):
    return pd.DataFrame({"date": DAYS, **columns}).to_csv(index=False)


def holding(values, code, places=(7, 20)):
    return np.where(np.isin(np.arange(N), places), code, values)


def test_each_column_may_have_its_own_codes(read_file):
    text = table(speed=holding(V, 99), direction=holding(W, 99), sky=holding(V.astype(str), "M"))
    frame = read_file(text, missing_values={"speed": 99, "sky": ["M"]}, missing="interpolate")
    assert (frame["speed"].max() < 40, frame["direction"].max()) == (True, 99)
    with pytest.raises(InputError, match="'M' in 'sky'"):
        read_file(text, missing_values={"speed": ["M"]})
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        read_file(text, missing_values={"sped": [99]})


def test_advice_and_notes_say_which_rows_are_lost_and_why(read_file):
    text = table(v=V, w=holding(W, np.nan, range(30)))
    with pytest.raises(InputError, match="which drops 30 of those rows"):
        read_file(text)
    read_file(text, missing="interpolate")
    assert "'w' spans only 18 of the 48" in read_file.notes
    with pytest.raises(InputError, match="drops the last 3 of the table's 48 rows"):
        read_file(table(v=holding(V.astype(str), "1.2x", [45])))
