"""Panels, headers, footers and holes in text files, and what the reader says of them."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import InputError
from kernel_ngrc.config.root import validate
from made_up_files import DAYS, N, V, W, by_year, panel, rows
from running import run, write_config

PANELS = {
    "integer times": "unique_id,ds,y\n" + panel("M{r},{k},{v}"),
    "dates": "town,date,y\n" + panel("{s},{t:%F},{v}"),
    "interleaved": "date,station,y\n" + panel("{t:%F},{s},{v}", 0),
    "numbered runs": "run,t,y\n" + panel("{r},{k},{v}"),
    "no time": "trial,y\n" + panel("{r},{v}"),
    "two labels": "country,code,t,y\n" + panel("{s}land,{s},{k},{v}"),
}


@pytest.mark.parametrize("kind", PANELS)
def test_panels_are_several_trajectories(read_file, kind):
    assert_array_equal([frame.to_numpy() for frame in read_file(PANELS[kind])], V.reshape(3, 16, 1))
    assert "tells the trajectories apart" in read_file.notes


def test_a_label_that_changes_within_one_run_parts_nothing(read_file):
    assert (
        len(
            read_file("t,site,v\n" + "".join(f"{k},{'ab'[k // 24]},{v}\n" for k, v in enumerate(V)))
        )
        == N
    )
    assert len(read_file(PANELS["no time"], group=False)) == N


BOTH = rows("{v},{w}")
HEADERS = {
    "stacked": "Price,v,w\nTicker,XY,XY\nDate,,\n" + rows("{t:%F},{v},{w}"),
    "a mean below": "v,w\n" + BOTH + "mean,20.1\n",
    "a logger": "Export\t\nChannels\t2\t\n**End**\nX\tv\tw\tRemark\n" + rows("\t{v}\t{w}"),
    "a text with #": "note,v,w\n"
    + rows("ok,{v},{w}").replace("\nok", '\n"#2 fixed"', 1).replace("\nok", "\n#3", 1),
    "a text of several lines": "v,w,note\n" + rows("{v},{w},ok").replace("ok", '"a 1\n2\nb, 3"', 1),
}


@pytest.mark.parametrize("kind", HEADERS)
def test_headers_and_remarks(read_file, kind):
    assert read_file(HEADERS[kind]).to_dict("list") == {"v": list(V), "w": list(W)}


def test_whole_numbers_before_a_comma_and_a_space(read_file):
    assert list(read_file("n,v\n" + rows("{w:.0f}, {v}"))) == ["n", "v"]


def test_stacked_names_are_joined_where_neither_row_tells_the_columns_apart(read_file):
    text = "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n" + rows("{t:%F},{v},{w},{w}")
    assert list(read_file(text)) == ["Close A", "Close B", "Open A"]


def test_settings_beside_the_data(read_file):
    side = ["Length,48,Points", "Interval,1e-3,s", "Source,CH1,"] + [",,"] * N
    frame = read_file("".join(f"{side[k]},{k / 1000},{v}\n" for k, v in enumerate(V)))
    assert_array_equal(frame.reset_index(), np.c_[np.arange(N) / 1000, V])
    assert list(read_file("v,w,Ts\n" + rows("{v},{w},").replace(",\n", ",4\n", 1))) == ["v", "w"]


def spoil(row, text):
    return "v,w\n" + BOTH.replace(BOTH.split()[row], text)


WIDE = pd.DataFrame([V, W], ["v", "w"], range(1960, 1960 + N)).rename_axis("name")
ADVICE = {
    "layout": (by_year(" "), V[:, None]),
    "group": (panel("{r} {k} {v}"), V.reshape(3, 16, 1)),
    "skip_footer": ("v,w\n" + BOTH + "-99.9\nSource: 2 stations\n\n", np.c_[V, W]),
    "transpose": (WIDE.to_csv(), np.c_[V, W]),
    "empty_rows": ("v\n" + rows("{v}").replace("\n", "\n\n", 2), V[:, None]),
    "skip": ("1 48 3 7\n" + rows("{v} {w}"), np.c_[V, W]),
}


@pytest.mark.parametrize("kind", ADVICE)
def test_following_the_advice_gives_the_right_result(read_file, kind):
    text, expected = ADVICE[kind]
    with pytest.raises(InputError) as refusal:
        read_file(text)
    advice = re.search(f"`({kind.split()[0]}: .*?)`", str(refusal.value))[1]
    assert_array_equal(read_file(text, **yaml.safe_load(advice)), expected)


def test_the_cell_that_is_blamed_is_the_bad_one(read_file):
    with pytest.raises(InputError, match=r"line 3 has '1.5x' in 'v'.* one plain number"):
        read_file("t,v\n0,9.0\n" + "".join(f"{k},{k}.5x\n" for k in range(1, 9)))


@pytest.mark.parametrize(
    ("cells", "keys"),
    [(",", {}), ("***,****", {}), ("M,-9", {"missing_values": ["M", "-9"]})],
    ids=["an empty row", "stars", "words"],
)
def test_missing_rows_keep_their_place(read_file, cells, keys):
    with pytest.raises(InputError, match=r"line 7 .*`missing: interpolate`"):
        read_file(spoil(5, cells), **keys)
    frame = read_file(spoil(5, cells), missing="interpolate", **keys)
    assert_allclose(frame["v"], np.r_[V[:5], (V[4] + V[6]) / 2, V[6:]])
    assert "2 values" in read_file.notes


def test_an_empty_row_between_times_is_only_a_spacer(read_file):
    assert len(read_file("t,v\n" + rows("{k},{v}").replace("\n", "\n,\n", 9))) == N


def test_nothing_is_invented_before_the_first_value_or_after_the_last(read_file):
    frame = pd.DataFrame({"v": V, "w": W}).rename_axis("t")
    frame.iloc[:9, 0] = frame.iloc[-2:, 1] = np.nan
    pd.testing.assert_frame_equal(read_file(frame.to_csv(), missing="interpolate"), frame.dropna())
    assert "11 rows" in read_file.notes
    source = {"kind": "file", "path": str(read_file.path), "missing": "interpolate"}
    system = validate({"systems": {"s": {"source": source}}}).systems["s"]
    (record,) = system.dataset(system.preview).splits
    assert_array_equal(
        np.c_[record.timeline.times, record.trajectory.series], frame.dropna().reset_index()
    )
    assert "11 rows" in " ".join(system.notes())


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


def test_a_panel_may_have_two_keys(read_file):
    text = "date,site,kind,y\n" + "".join(
        f"{DAYS[k % 12]:%F},{'ab'[k // 24]},{'uv'[k // 12 % 2]},{v}\n" for k, v in enumerate(V)
    )
    for keys in ({}, {"group": ["site", "kind"]}):
        runs = read_file(text, **keys)
        assert [run.attrs["name"] for run in runs] == ["a, u", "a, v", "b, u", "b, v"]
        assert_array_equal(np.concatenate(runs).ravel(), V)


def test_months_of_different_years_are_not_sorted_in_silence(read_file):
    text = "".join(
        f"{2003 - 9 * (k > 30)},{1 + k // 31},{1 + k % 31},{v}\n" for k, v in enumerate(V)
    )
    with pytest.raises(InputError, match=r"another order.*`time: false`"):
        read_file(text)
    assert_array_equal(read_file(text, time=False, columns=["x4"])["x4"], V)
