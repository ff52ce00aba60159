"""Files as people save them: the clean file's result, or a message that settles it."""

import gzip
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from kernel_ngrc import InputError, limits
from kernel_ngrc.config.root import validate
from kernel_ngrc.readers.recording import shared_columns
from made_up_files import save_v73
from support import ROOT, dataset, source

VALUES = np.random.default_rng(0).normal([20, 1500], [5, 700], (40, 2)).round(2)
NAMES = ["T (°C)", "flow rate"]
DAYS = pd.date_range("2024-01-20", periods=40)
FRAME = pd.DataFrame(VALUES, DAYS.rename("date"), NAMES)
CLEAN = FRAME.to_csv(lineterminator="\n")
BARE = FRAME.to_csv(index=False, header=False, lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "data"
        if callable(content):
            with path.open("wb") as stream:
                content(stream)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        (recording,) = source(kind="file", path=str(path), **keys).record()
        recording.require_sound(names := shared_columns([recording], None))
        return recording.take(names), names, recording.timeline

    return read


def workbook(stream, sheets=1):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    for index in range(sheets):
        sheet = book.create_sheet(f"run {index}")
        for row in [
            ["Report"],
            [],
            ["date", *NAMES],
            *([d.to_pydatetime(), *v] for d, v in zip(DAYS, VALUES.tolist(), strict=True)),
        ]:
            sheet.append(row)
    book.save(stream)


DATE_FORMATS = [
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y/%m/%d",
    "%a, %d %b %Y",
    "%Y-%m-%dT%H:%M:%SZ",
    "%m/%d/%Y %I:%M %p",
]
VARIANTS = {
    "clean": CLEAN,
    "tabs": FRAME.to_csv(sep="\t"),
    "padded": "date         T (°C)    flow rate\n"
    + "".join(f"{d:%F} {a:8} {b:12}\n" for d, (a, b) in zip(DAYS, VALUES, strict=True)),
    "gzip": gzip.compress(CLEAN.encode()),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").strip(),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "thousands": FRAME.to_csv(float_format="{:,.2f}".format),
    "sep line": "sep=;\n" + FRAME.to_csv(sep=";"),
    "titles": "Station 12, 2024\nrate,100\n\n" + CLEAN + ",,\n\nSource: nobody\n",
    "empty rows": CLEAN.replace("\n", "\n\n"),
    "units": CLEAN.replace("\n", "\n,[K],m/s\n", 1),
    "commented header": "# made today\n# " + CLEAN,
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "row numbers": FRAME.reset_index().to_csv(),
    "labels": FRAME.assign(site="A1").to_csv(),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(),
    "twice": CLEAN + CLEAN,
    "a total": CLEAN + "Total,800,60000\n",
    "dollars": FRAME.to_csv(float_format="${:,.2f}".format),
    "newest first": FRAME[::-1].to_csv(),
    "spreadsheet days": FRAME.set_axis(pd.RangeIndex(45311, 45351, name="date")).to_csv(),
    "year, month, day": FRAME.set_index([DAYS.year, DAYS.month, DAYS.day]).to_csv(
        index_label=["year", "month", "day"]
    ),
    "xlsx": workbook,
    **{form: FRAME.to_csv(date_format=form) for form in DATE_FORMATS},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_equal_the_clean_file(read, variant):
    values, names, timeline = read(VARIANTS[variant])
    assert_array_equal(values, VALUES)
    assert names == NAMES
    assert_array_equal(timeline.index, DAYS)
    assert (timeline.step, timeline.unit, timeline.after(1).labels()) == (1, "days", ["2024-02-29"])


HEADLESS = {
    "csv": BARE,
    "savetxt": lambda stream: np.savetxt(stream, VALUES),
    "pandas' numbers": pd.DataFrame(VALUES).to_csv(),
    "pandas' numbers, no index": pd.DataFrame(VALUES).to_csv(index=False),
    "time first": lambda stream: np.savetxt(stream, np.c_[np.arange(40) / 3, VALUES], "%.3f"),
    "R": '"a" "b"\n' + "".join(f'"{i}" {a} {b}\n' for i, (a, b) in enumerate(VALUES, 1)),
    "npy": lambda stream: np.save(stream, VALUES),
    "npz": lambda stream: np.savez(stream, t=np.arange(40) / 2, y=VALUES, rate=3, gains=[1, 2]),
    "mat": lambda stream: savemat(
        stream, {"run": {"y": VALUES}, "note": "hi"}, do_compression=True
    ),
    "mat rows": lambda stream: savemat(stream, {"a": VALUES[:, 0], "b": VALUES[:, 1]}),
}


@pytest.mark.parametrize("variant", HEADLESS)
def test_files_without_dates(read, variant):
    assert_array_equal(read(HEADLESS[variant])[0], VALUES)


def column(values):
    return "".join(f"{value}\n" for value in values)


def with_times(times, name="t"):
    return f"{name},x\n" + "".join(f"{t},{v}\n" for t, v in zip(times, VALUES[:, 0], strict=False))


AMBIGUOUS = [
    ("2019,2020\n" + BARE, "header", True, VALUES),
    (column(["1,5", "2,25", "3,75"]), "delimiter", ";", [[1.5], [2.25], [3.75]]),
    ("a;b\n1,234;5\n2,468;9\n1,111;3\n", "decimal", ",", [[1.234, 5], [2.468, 9], [1.111, 3]]),
    ("a;b\n1.234;5\n987;9\n1.111;3\n", "decimal", ",", [[1234, 5], [987, 9], [1111, 3]]),
    (with_times([f"01/0{i}/2024" for i in (1, 2, 3)]), "date_format", "%d/%m/%Y", VALUES[:3, :1]),
    (("расход,вес\n" + BARE).encode("cp1251"), "encoding", "cp1251", VALUES),
    (lambda stream: np.save(stream, VALUES.T), "transpose", True, VALUES),
    (lambda stream: np.savez(stream, a=VALUES, b=VALUES[1:]), "variables", ["a"], VALUES),
    (lambda stream: workbook(stream, 2), "sheet", "run 1", VALUES),
]


@pytest.mark.parametrize(
    ("content", "key", "value", "expected"), AMBIGUOUS, ids=[a[1] for a in AMBIGUOUS]
)
def test_ambiguity_names_the_key_that_settles_it(read, content, key, value, expected):
    with pytest.raises(InputError, match=f"`{key}"):
        read(content)
    assert_array_equal(read(content, **{key: value})[0], expected)


FAULTS = [
    (with_times([0, 1, 2, 4, 5, 6]), "gap at line 5: 4 follows 2"),
    (with_times([0, 1, 2, 2, 3, 4]), "repeats at line 5"),
    (with_times([0, 1, 2, 3.5, 4.5, 5.5]), "unevenly spaced at line 5"),
    (with_times(DAYS.delete(9).date, "day"), "gap at line 11: 2024-01-30 follows 2024-01-28"),
    (with_times(["2020-01", "2020-02", "2020-03", "2020-05", "2020-06"]), "gap at line 5"),
    ("a,b\n1.5,2\n2.5,NA\n1.1,3\n", "line 3 has no value in 'b'"),
    ('v\n1.5\n""\n2.5\n0.1\n', "line 3 has no value"),
    ("a,b\n1.5,oops\n2.5,1\n1.1,3\n0.2,8\n", "line 2 has 'oops'"),
    ("a,b\n1.5,12%\n2.5,13%\n1.1,9%\n", "line 2 has '12%'"),
    ("a,b\n1.5,2\n2.5\n1.1,3\n0.2,8\n", "line 3 has 1 cells"),
    ("", "no rows of numbers"),
    (gzip.compress(CLEAN.encode())[:100], "not a whole"),
    (lambda stream: np.save(stream, np.array([{}])), "not a whole"),
    (lambda stream: np.save(stream, VALUES * 1j), "complex128"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_faults_are_named_with_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("times", "step", "unit", "following"),
    [
        (["2023-10", "2023-11", "2023-12", "2024-01"], 1, "months", ["2024-02-01", "2024-03-01"]),
        (["2023-09-30", "2023-10-31", "2023-11-30"], 1, "months", ["2023-12-31", "2024-01-31"]),
        (["Jul 1749", "Aug 1749", "Sep 1749"], 1, "months", ["1749-10-01", "1749-11-01"]),
        (["2023Q2", "2023Q3", "2023Q4"], 3, "months", ["2024-01-01", "2024-04-01"]),
        (
            pd.bdate_range("2024-07-01", "2024-07-18").delete(3).date,
            1,
            "trading days",
            ["2024-07-19", "2024-07-22"],
        ),
        (
            ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T04:00+02:00"],
            1,
            "hours",
            ["2024-03-31T03:00:00", "2024-03-31T04:00:00"],
        ),
        ([1990, 1991, 1992], 1, "time units", ["1993", "1994"]),
        (["23:59:58", "23:59:59", "00:00:00"], 1, "time units", ["86401", "86402"]),
    ],
)
def test_calendars_are_regular_and_continue(read, times, step, unit, following):
    timeline = read(with_times(times))[2]
    assert (timeline.step, timeline.unit, timeline.after(2).labels()) == (step, unit, following)


def test_the_signs_of_an_account(read):
    assert read("v\n(2.75)\n2.75-\n$41.2\n-$1,200.5\n(3)\n")[0].ravel().tolist() == [
        *(-2.75, -2.75, 41.2, -1200.5, -3)
    ]


def test_a_word_far_down_a_long_file_is_read_as_in_a_short_one(read):
    """pandas types a long file in pieces."""
    lines = [f"{t},{t % 7}.5" for t in range(300_000)]
    lines[-30:-28] = "299970,n/a ", "299971,(2.75)"
    values = read("\n".join(["t,y", *lines]), missing="interpolate")[0].ravel()
    assert_array_equal(values[-31:-28], [5.5, np.nan, -2.75])
    assert_array_equal(values[:-30], np.arange(299_970) % 7 + 0.5)


def test_a_trajectory_of_one_row_is_named_by_its_line(read):
    lines = [f"{site},2021-03-{day},{day % 7}.5" for site in "ab" for day in range(10, 30)]
    with pytest.raises(InputError, match="line 42 is the only row of 'c'"):
        read("\n".join(["site,date,y", *lines, "c,2021-03-29,1.5"]))


def test_the_columns_t_and_2t(read):
    text = "t,2t\n" + "".join(f"{t},{2 * t}\n" for t in range(20))
    assert read(text)[1] == ["2t"]
    assert read(text, time=False)[1] == ["t", "2t"]


def test_a_walk_in_steps_of_one_is_no_row_number(read):
    walk = np.random.default_rng(0).choice([-1, 1], 40).cumsum()
    assert read(with_times(walk, "position"))[1] == ["position", "x"]


def test_a_temperature_named_t_is_forecast(read):
    assert read("T,p\n" + BARE)[1] == ["T", "p"]


def test_interpolation_carries_no_test_value_into_training(tmp_path):
    def filled(after):
        rows = [(t, t * t) for t in range(10) if t != 4] + [
            (10, -999),
            (11, "NA"),
            (13, after),
            (14, 0),
        ]
        (tmp_path / "a.csv").write_text("t,x\n" + "".join(f"{t},{x}\n" for t, x in rows))
        keys = {
            "kind": "file",
            "path": str(tmp_path / "a.csv"),
            "missing": "interpolate",
            "missing_values": [-999],
        }
        return dataset(source=keys, train=12).splits[0]

    assert_array_equal(
        filled(101).trajectory.series[:, 0],
        [0, 1, 4, 9, 17, 25, 36, 49, 64, 81, 81, 81, 91, 101, 0],
    )
    assert_array_equal(filled(101).past.series, filled(-5).past.series)
    assert_array_equal(np.flatnonzero(filled(101).trajectory.filled), [4, 10, 11, 12])


def test_the_documented_config_for_the_authors_bekk_file(tmp_path, monkeypatch):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/paper.md").read_text(), re.DOTALL)
    config = yaml.safe_load(next(block for block in blocks if "exact_epsilons" in block))
    z, h = (
        np.random.default_rng(0).normal(size=(3761, 15)),
        np.random.default_rng(1).random((3761, 120)),
    )
    monkeypatch.chdir(tmp_path)
    save_v73(
        config["systems"]["bekk"]["source"]["path"], exact_epsilons=z, Ht_sim_vech=h, other=z[:900]
    )
    system = validate(config).systems["bekk"]
    (data,) = system.dataset(system.source.record()).splits
    assert_array_equal(data.trajectory.drivers, z[:-1])
    assert_allclose(data.trajectory.series, 1000 * h[1:])
    assert (data.start, data.steps) == (3007, 753)


def bomb(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", bytes(2**21))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(bytes(2**21)),
        bomb,
        lambda s: savemat(s, {"a": np.zeros(2**18)}, do_compression=True),
    ],
    ids=["gzip", "zip", "mat"],
)
def test_the_size_limit_counts_unpacked_bytes(read, content, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over 1 MB"):
        read(content)


@given(
    seed=st.integers(0, 10**6),
    columns=st.integers(1, 4),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", "|."]),
    form=st.sampled_from(["%.2f", "%.17g", "%.6e", "%12.4f"]),
    header=st.booleans(),
    dated=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_dialect_round_trips(
    tmp_path_factory, seed, columns, dialect, form, header, dated, encoding, end
):
    values = np.random.default_rng(seed).normal(size=(25, columns)) * 10.0 ** (seed % 5)
    frame = pd.DataFrame(
        values, pd.date_range(datetime(1900 + seed % 200, 1, 1), periods=25)
    ).add_prefix("v")
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    header = header or (columns == 1 and dialect[1] == ",")  # or else 1,5 is ambiguous
    options = {
        "sep": dialect[0],
        "decimal": dialect[1],
        "lineterminator": end,
        "encoding": encoding,
    }
    frame.to_csv(path, float_format=form, header=header, index=dated, **options)
    (recording,) = source(kind="file", path=str(path)).record()
    expected = [[float(form % value) for value in row] for row in values]
    assert_array_equal(recording.take(recording.columns(None)), expected)
