"""Drivers and several trajectories in a config, from the files to the tables."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import Auto, InputError, load, read
from kernel_ngrc.config.root import validate
from running import jobs, run, run_watched, undeclared, write_config
from support import LOGISTIC, dataset, read_csv, rig, simulate

PLANNED = 6
RUNS = {
    f"runs/{name}.csv": pd.DataFrame(dict(zip(("position", "force"), rig(rows, rows), strict=True)))
    for name, rows in (("a", 70), ("b, #2", 90), ("c", 66), ("d", 80), ("e", 75), ("last", 100))
}
RIG = {"source": {"kind": "file", "path": "runs/*.csv"}, "drivers": ["force"]}
HELD_OUT = ["runs/b, #2.csv", "runs/last.csv"]


def write_runs(folder):
    """Each ends with rows that have a force and no position yet."""
    (folder / "runs").mkdir()
    for name, frame in RUNS.items():
        known = frame.assign(position=frame["position"][:-PLANNED])
        known.iloc[:, :: -1 if name == "runs/c.csv" else 1].to_csv(folder / name, index=False)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_runs(tmp_path)
    return tmp_path


def test_files_are_trajectories_and_their_columns_go_by_name(here):
    data = dataset(**RIG, train=40)
    assert (data.names, data.driver_names) == (["position"], ["force"])
    for record, (name, frame) in zip(data.splits, RUNS.items(), strict=True):
        assert (record.trajectory.name, record.start, record.held_out) == (name, 40, False)
        assert_array_equal(record.trajectory.series[:, 0], frame["position"][:-PLANNED])
        assert_array_equal(np.r_[record.trajectory.drivers, record.planned][:, 0], frame["force"])


def test_interpolation_invents_no_future_and_reads_no_other_trajectory(here):
    (here / "runs/a.csv").write_text("position,force\n,0\n" + "1,0\n" * 20 + ",2\n" * 3)
    source = {"kind": "file", "path": ["runs/c.csv", "runs/a.csv"], "missing": "interpolate"}
    record = dataset(**RIG | {"source": source}).splits[1]
    assert_array_equal(record.trajectory.series, np.ones((20, 1)))
    assert_array_equal(record.planned, [[2]] * 3)


@pytest.mark.parametrize("by", ["run", "day"])
@pytest.mark.parametrize("ids", [["z", "y", "x"], [30, 20, 10]])
def test_a_group_column_parts_one_file(tmp_path, by, ids):
    days = pd.date_range("2024-01-01", periods=20, name="day", unit="us")
    frames = [pd.DataFrame({"run": i, "v": rig(20, k)[0]}, days) for k, i in enumerate(ids)]
    joined = pd.concat(frames)
    (joined.sort_index(kind="stable") if by == "day" else joined).to_csv(tmp_path / "panel.csv")
    found = read(tmp_path / "panel.csv", group="run")
    assert [frame.attrs["name"] for frame in found] == list(map(str, ids))
    for ours, theirs in zip(found, frames, strict=True):
        pd.testing.assert_frame_equal(ours, theirs[["v"]], check_freq=False)


DELAYED = {"kind": "dde", "equations": {"x": "-x(t - 1)"}, "step": 0.1}
ADAPTIVE = {"kind": "ode", "equations": {"x": "sin(t) - x"}, "step": 0.1, "integrator": "DOP853"}


@pytest.mark.parametrize("source", [LOGISTIC, DELAYED, ADAPTIVE], ids=["map", "dde", "ode"])
def test_each_initial_state_is_a_trajectory(source):
    states, source = [{"x": 0.1}, {"x": "1/3"}], source | {"samples": 40}
    data = dataset(source=source | {"initial": states}, test_groups=[2])
    assert [(r.trajectory.name, r.held_out) for r in data.splits] == [("1", False), ("2", True)]
    for record, state in zip(data.splits, states, strict=True):
        assert_array_equal(record.trajectory.series, simulate(**source | {"initial": state}))


def test_a_function_may_return_several(here, monkeypatch):
    monkeypatch.syspath_prepend(here)
    (here / "two_runs.py").write_text("def make():\n    return [range(20), range(30)]\n")
    assert dataset(source={"kind": "python", "function": "two_runs:make"}).lengths == [4, 6]


def test_noise_spares_the_drivers_and_takes_its_level_from_the_training_rows(here):
    keys = RIG | {"test_groups": ["runs/last.csv"]}
    clean, noisy = dataset(**keys).splits[0], dataset(**keys, noise=0.1).splits[0]
    assert_array_equal(noisy.trajectory.drivers, clean.trajectory.drivers)
    assert not np.array_equal(noisy.trajectory.series, clean.trajectory.series)
    (1000 * RUNS["runs/last.csv"]).to_csv("runs/last.csv", index=False)
    again = dataset(**keys, noise=0.1).splits[0]
    assert_array_equal(again.trajectory.series, noisy.trajectory.series)


def file_source(path, **keys):
    return {"source": {"kind": "file", "path": path, **keys}}


ROWS = "".join(f"{t},{t * t % 7},{t % 2}\n" for t in range(30))
FILES = {
    "short.csv": "position,force\n" + "1,2\n3,5\n" * 3,
    "other.csv": "position,push\n" + "1,2\n3,5\n" * 20,
    "hole.csv": "position,force\n" + "1,2\n,5\n3,5\n" * 20,
    "unforced.csv": "position,force\n" + "1,2\n3,5\n" * 20 + "1,\n",
    "twice.csv": "t,position,force\n" + ROWS + "0,9,9\n",
    "fast.csv": "t,position,force\n" + ROWS,
    "slow.csv": "t,position,force\n" + "".join(f"{2 * t},{t % 7},{t % 5}\n" for t in range(30)),
    "panel.csv": "run,t,position,force\n"
    + "".join(f"{name},{row}\n" for name in "ab" for row in ROWS.split()),
}
MISTAKES = [
    ({"drivers": ["froce"]}, "drivers: there is no column 'froce' in .* Did you mean 'force'"),
    ({"columns": ["force"]}, "drivers: 'force' is among the `columns` too"),
    ({"inputs": ["force"], "targets": ["position"]}, "drivers: they go with `columns`"),
    ({"test_groups": ["runs/lost.csv"]}, "test_groups: .* Did you mean 'runs/last.csv'"),
    ({"test_groups": list(RUNS)}, "test_groups: no trajectory is left"),
    ({"test_groups": HELD_OUT, "train": 30}, "train: with `test_groups`"),
    ({"test_groups": ["runs/c.csv"], "warmup": 59}, "runs/c.csv has 60 rows. The first 59"),
    ({"train": 59}, "train: 59 of 60 samples of trajectory runs/c.csv"),
    ({"future": 7}, "future: it needs the drivers of 7 more rows, and runs/a.csv ends with 6"),
    ({"folds": {"window": 48}}, "folds: Trajectory runs/c.csv is too short"),
    ({"models": {"volterra": {"fixed": {"washout": 47}}}}, "fixed: Trajectory runs/c.csv is too"),
    (
        {"test_groups": HELD_OUT, "models": {"ngrc": {"fixed": {"driver_delays": 16}}}},
        "fixed: The delays span 16 rows.* first 15. .* raise `warmup`",
    ),
    ({"models": {"auto": {"ridge": 1}}}, "models.auto.ridge: unknown key"),
    (file_source("runs/*.tsv"), r"source.path: there is no file 'runs/\*.tsv'"),
    (file_source("runs"), r"source.path: .* write 'runs/\*'"),
    (file_source([]), "source.path: .* at least 1 item"),
    (file_source(["runs/a.csv", "runs/*"]), "'runs/a.csv' is listed twice"),
    (file_source(["runs/a.csv", "short.csv"]), "of 6 samples of trajectory short.csv"),
    (file_source(["runs/a.csv", "other.csv"]), "no column 'force' in trajectory other.csv"),
    (file_source(["fast.csv", "slow.csv"]), "fast.csv has a step of 1 .* slow.csv one of 2"),
    (file_source("slow.csv"), "no column of numbers to forecast.* 'position' looks like part of"),
    (file_source("hole.csv"), "hole.csv: line 3 has no value in 'position'"),
    (file_source("unforced.csv"), "drivers: unforced.csv: line 42 has no value in 'force'"),
    (file_source("twice.csv"), "repeats at line 32.* name them as `group`"),
    (file_source("panel.csv", group="rnu"), "`group` names 'rnu'.* Did you mean 'run'"),
    (file_source("fast.csv") | {"test_groups": ["a"]}, "test_groups: the source has one"),
    (file_source("fast.csv") | {"folds": {"kind": "groups"}}, "folds: .* several training"),
    ({"source": LOGISTIC | {"initial": [{"x": 1}, {}]}}, "source.initial.1: give a value for x"),
    ({"source": LOGISTIC, "future": 3}, "future: only a `file` can give future drivers"),
]


@pytest.mark.parametrize(("keys", "message"), MISTAKES, ids=[m[1][:40] for m in MISTAKES])
def test_mistakes_are_found_before_any_work(here, keys, message):
    for name, text in FILES.items():
        (here / name).write_text(text)
    with pytest.raises(InputError, match=message):
        validate({"systems": {"s": RIG | keys}})


def test_auto_may_be_listed(here):
    models = {"best": {"estimator": "auto", "horizon": 5}, "auto": {"fixed": {}}}
    write_config(here, {"systems": {"s": RIG | {"models": models, "baselines": False}}})
    assert jobs(here)["train"] == {"s/best/search", "s/auto/search"}


workflow = pytest.mark.xdist_group("tasks")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    write_runs(folder := tmp_path_factory.mktemp("rig"))
    keys = {"test_groups": HELD_OUT, "future": PLANNED, "selection": {"effort": "quick"}}
    write_config(folder, {"systems": {"rig": RIG | keys | {"baselines": True}}})
    run_watched(folder)
    return folder


@workflow
def test_a_driven_system_in_several_files_runs_to_tables_and_figures(finished):
    rows = {row["model"]: row for row in read_csv(finished / "results/tables/errors.csv")}
    assert len(rows) == 9
    assert {(row["status"], row["trajectories"]) for row in rows.values()} == {("ok", "2")}
    nmse = {name: float(row["nmse"]) for name, row in rows.items()}
    assert nmse["auto"] < 1e-15 < nmse["linear"] < nmse["analogue"] < 0.5 < nmse["mean"]
    figures = {path.stem for path in finished.glob("results/figures/*.png")}
    assert figures == {"skill_rig", "future_rig_search"}
    assert set(undeclared(finished).values()) == {""}

    each = [
        r for r in read_csv(finished / "results/tables/trajectories.csv") if r["model"] == "mean"
    ]
    assert [row["trajectory"] for row in each] == HELD_OUT
    scored = [len(RUNS[name]) - PLANNED - 15 for name in HELD_OUT]
    pooled = np.average([float(row["mae"]) for row in each], weights=scored)
    assert float(rows["mean"]["mae"]) == pytest.approx(pooled)


@workflow
def test_future_continues_each_trajectory_under_its_drivers(finished):
    future = pd.read_csv(finished / "results/runs/rig/auto/search/future.csv")
    assert list(future) == ["trajectory", "step", "position"]
    assert list(future["trajectory"].unique()) == list(RUNS)
    for name, rows in future.groupby("trajectory"):
        assert list(rows["step"]) == list(RUNS[name].index[-PLANNED:])
        assert_allclose(rows["position"], RUNS[name]["position"][-PLANNED:], atol=1e-9)
    bounds = pd.read_csv(finished / "results/runs/rig/auto/search/future_interval.csv")
    pd.testing.assert_frame_equal(bounds.iloc[:, :2], future.iloc[:, :2])
    assert future["position"].between(bounds["position_lower"], bounds["position_upper"]).all()


@workflow
def test_auto_and_the_workflow_choose_the_same_model(finished):
    runs = [frame[:-PLANNED] for name, frame in RUNS.items() if name not in HELD_OUT]
    series, forces = [run[["position"]] for run in runs], [run["force"] for run in runs]
    model = Auto(effort="quick").fit(series, drivers=forces)
    theirs, test = load(finished / "results/runs/rig/auto/search/model.npz"), RUNS["runs/last.csv"]
    pd.testing.assert_frame_equal(*(own.leaderboard_.query("used") for own in (theirs, model)))
    pd.testing.assert_frame_equal(
        *(m.forecast(80, test[:20], drivers=test, as_frame=True) for m in (model, theirs)),
        check_exact=True,
    )
    assert_array_equal(*(m.interval(80, history=test[:20], drivers=test) for m in (model, theirs)))


@workflow
def test_no_test_value_of_the_series_reaches_a_forecast(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy")
    frame = RUNS["runs/last.csv"].copy()
    frame.loc[15:, "position"] += 3
    frame["position"] = frame["position"][:-PLANNED]
    frame.to_csv(folder / "runs/last.csv", index=False)
    run(folder, "results/tables/errors.csv")
    for path in finished.glob("results/runs/rig/*/*/forecast.csv"):
        assert path.read_bytes() == (folder / path.relative_to(finished)).read_bytes()
    assert min(float(row["mae"]) for row in read_csv(folder / "results/tables/errors.csv")) > 1


@workflow
def test_a_new_file_of_the_pattern_reruns_the_system(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy")
    assert jobs(folder) == {}
    shutil.copy2(folder / "runs/a.csv", folder / "runs/f.csv")
    assert "generate" in jobs(folder)
