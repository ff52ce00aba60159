"""What a release wrote must open with the same results in every later one.

Commits b27101f, 4393269, 4fd95cf and c969843 wrote fixtures/v1 to v4. Never regenerate them.
"""

import importlib
import pickle
import runpy
import shutil
import subprocess
import sys
from functools import cache
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import NGRC, Auto, load, read
from kernel_ngrc.config.root import read_yaml
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.steps.outcomes import load_outcome
from running import run, write_config
from support import ROOT, read_csv, read_forecast

V1 = ROOT / "tests/fixtures/v1"
EXPECTED = dict(np.load(V1 / "expected.npz"))


def upgrade(path, folder):
    """Run the command in a process of its own, so that no test inherits its old import paths."""
    command = [sys.executable, "-c", "from kernel_ngrc.cli import main; main()", "upgrade", path]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@cache
def upgraded(path, folder=ROOT):
    """Give the bytes of a release's pickle, once the command has rewritten a copy of it."""
    with TemporaryDirectory() as scratch:
        copy = Path(shutil.copy(path, scratch))
        done = upgrade(copy, folder)
        assert done.returncode == 0, done.stderr
        assert Path(f"{copy}.original").read_bytes() == path.read_bytes()
        return copy.read_bytes()


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "inputs"])
@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_version_1_models(name, pickled, tmp_path):
    model = (
        pickle.loads(upgraded(V1 / "models.pickle"))[name] if pickled else load(V1 / f"{name}.npz")
    )
    model.save(tmp_path / "again.npz")
    for kept in (model, load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(model))):
        result = kept.predict(EXPECTED["inputs"]) if name == "paired" else kept.forecast(5)
        np.testing.assert_allclose(result, EXPECTED[name], rtol=1e-9, strict=True)


def test_an_unfitted_version_1_pickle():
    assert (
        pickle.loads(upgraded(V1 / "models.pickle"))["unfitted"].get_params()
        == NGRC(delays=2, normalize="none").get_params()
    )


def test_version_1_data():
    (series,), (paired,) = (Dataset.load(V1 / f"data_{n}.npz").splits for n in ("series", "paired"))
    assert (series.start, series.steps, series.trajectory.roles) == (10, 5, Roles(2, 0, True))
    assert (paired.start, paired.steps, paired.trajectory.roles) == (10, 4, Roles(1, 1, False))
    np.testing.assert_array_equal(series.clean[:, 0], np.arange(15))
    np.testing.assert_array_equal(paired.trajectory.series, 2 * paired.trajectory.drivers)


# These questions give a history that was once moved to another level. CHANGELOG.md has the step.
MOVED = {f"auto_repairs.{question}" for question in ("later", "predict", "interval", "paths")}
MOVED.add("auto_panel.predict")


def assert_same_rows(rows, expected_rows):
    """Numbers may differ by rounding, and later releases may add columns or fill in valid times."""
    for row, expected in zip(rows, expected_rows, strict=True):
        expected.pop("repairs", None)  # which tells of the search of the day
        row.pop("repairs", None)
        for key, text in expected.items():
            if text[:1].isdigit() and key != "fit":
                assert float(row[key]) == pytest.approx(float(text), rel=1e-4), key
            elif text or not key.startswith("valid_time_"):
                assert row[key] == text


def upgrade_config(path):
    """Take the step of CHANGELOG.md that keeps the scaling of NG-RC and Volterra as it was."""
    config = read_yaml(path)
    for system in config["systems"].values():
        for name, model in system["models"].items():
            scaling = {"ngrc": "none", "volterra": "unit_ball"}.get(model.get("estimator", name))
            model |= {"normalize": scaling} if scaling else {}
    write_config(path.parent, config)


def test_version_1_config(tmp_path):
    upgrade_config(Path(shutil.copy(V1 / "config.yaml", tmp_path)))
    run(tmp_path, "results/tables/errors.csv")
    rows = read_csv(tmp_path / "results/tables/errors.csv")
    for row, expected in zip(rows, read_csv(V1 / "errors.csv"), strict=True):
        assert_same_rows([row], [expected])


V2 = ROOT / "tests/fixtures/v2"
EXPECTED_2 = dict(np.load(V2 / "models/expected.npz"))
PICKLES_2 = V2 / "models/models.pickle"


def version_2_model(name, pickled):
    return pickle.loads(upgraded(PICKLES_2))[name] if pickled else load(V2 / f"models/{name}.npz")


@pytest.mark.parametrize("name", [n for n in EXPECTED_2 if n != "inputs" and "." not in n])
@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_version_2_models(name, pickled, tmp_path):
    model, inputs = version_2_model(name, pickled), EXPECTED_2["inputs"]
    drivers = inputs if "driven" in name else None
    model.save(tmp_path / "again.npz")
    for kept in (model, load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(model))):
        result = kept.predict(inputs) if name == "paired" else kept.forecast(5, drivers=drivers)
        assert_allclose(result, EXPECTED_2[name], rtol=1e-9, strict=True)
        if isinstance(kept, Auto):
            interval = kept.interval(5, drivers=drivers)
            assert_allclose(interval, EXPECTED_2[f"{name}.interval"], rtol=1e-9)


@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_a_version_2_auto_keeps_its_arguments_labels_and_leaderboard(pickled):
    model = version_2_model("auto", pickled)
    assert model.get_params() == Auto(horizon=5).get_params()
    frame = model.forecast(1, as_frame=True)
    assert (list(frame), frame.index[0]) == (["sales"], pd.Timestamp("2025-11-01"))
    written = pd.read_csv(V2 / "models/leaderboard.csv")
    written = written.fillna({"hyperparameters": "", "note": ""})
    pd.testing.assert_frame_equal(model.leaderboard_, written, check_dtype=False)


def test_unfitted_version_2_pickles_can_be_fitted():
    models, wave = pickle.loads(upgraded(PICKLES_2)), np.sin(0.5 * np.arange(63))
    for name in ("unfitted", "unfitted_auto"):
        assert_allclose(models[name].fit(wave[:60]).forecast(3), wave[60:], atol=1e-4)


@pytest.mark.parametrize("row", ["auto/search", "change/fixed", "change/search"])
def test_version_2_results_open(row):
    folder = V2 / "results/runs/sales" / row
    (record,) = Dataset.load(V2 / "results/data/sales.npz").splits
    forecast = load(folder / "model.npz").forecast(record.steps)
    assert_allclose(forecast, read_forecast(folder / "forecast.csv"), rtol=1e-9)


def test_a_run_over_version_2_results_keeps_their_places_and_the_given_rows(tmp_path):
    shutil.copytree(V2, tmp_path, dirs_exist_ok=True)
    upgrade_config(tmp_path / "config.yaml")
    files = [path.relative_to(V2) for path in (V2 / "results").rglob("*.*")]
    run(tmp_path, "everything")
    for file in files:
        assert (tmp_path / file).exists(), file
        if file.suffix == ".csv" or file.name in ("model.npz", "metrics.json"):
            assert (tmp_path / file).stat().st_mtime > (V2 / file).stat().st_mtime, file

    def given_rows(folder, table):
        rows = read_csv(folder / "results" / table)
        return [row for row in rows if row.get("model") != "auto"]  # its search may improve

    for table in ("tables/errors.csv", "tables/horizons.csv", "runs/sales/change/cv.csv"):
        assert_same_rows(given_rows(tmp_path, table), given_rows(V2, table))


def test_version_2_keys(tmp_path):
    shutil.copy(V2 / "rig.csv", tmp_path)
    shutil.copy(V2 / "keys.yaml", tmp_path / "config.yaml")
    upgrade_config(tmp_path / "config.yaml")
    run(tmp_path, "results/tables/errors.csv")
    rows = read_csv(tmp_path / "results/tables/errors.csv")
    assert_same_rows(rows, read_csv(V2 / "keys.errors.csv"))


V3 = ROOT / "tests/fixtures/v3"
EXPECTED_3 = dict(np.load(V3 / "models/expected.npz"))
QUESTIONS = runpy.run_path(V3 / "questions.py")["QUESTIONS"]


def upgrade_program(folder):
    """Take the step of CHANGELOG.md for a submodule that has moved."""
    program = (V3 / "my_models.py").read_text()
    (folder / "my_models.py").write_text(program.replace("solvers.qr", "solvers.ridge.qr"))


@pytest.fixture
def users_classes(monkeypatch, tmp_path):
    upgrade_program(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("my_models")


def version_3_model(name, pickled):
    if pickled:
        return pickle.loads(upgraded(V3 / "models/models.pickle", V3))[name]
    return load(V3 / f"models/{name}.npz")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", QUESTIONS)
@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_version_3_models(name, pickled, users_classes, tmp_path):
    model = version_3_model(name, pickled)
    model.save(tmp_path / "again.npz")
    for kept in (model, load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(model))):
        for question, ask in QUESTIONS[name].items():
            if f"{name}.{question}" in MOVED:
                continue
            expected = EXPECTED_3[f"{name}.{question}"]
            # An exponent is a finite difference, which has fewer digits.
            margin = 1e-6 if question == "exponent" else 1e-10
            assert_allclose(np.asarray(ask(kept)), expected, 1e-8, margin, err_msg=question)


@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_a_version_3_auto_keeps_its_class_and_leaderboard(pickled, users_classes):
    labelled = version_3_model("auto_subclass", pickled)
    assert (type(labelled), labelled.author) == (users_classes.Labelled, "me")
    assert type(labelled.best_estimator_) is users_classes.Tapered
    model = version_3_model("auto_repairs", pickled)
    written = pd.read_csv(V3 / "models/leaderboard.csv")
    written = written.fillna({"hyperparameters": "", "note": ""})
    pd.testing.assert_frame_equal(model.leaderboard_, written, check_dtype=False)
    sales = read(V3 / "sales.csv")
    model.refit(sales)
    assert abs(model.forecast(4) - sales[-4:]).mean().item() < 1


def test_unfitted_version_3_pickles_can_be_fitted(users_classes):
    decay = np.exp(-0.05 * np.arange(63))
    for name in ("unfitted", "unfitted_auto"):
        model = version_3_model(name, pickled=True)
        assert_allclose(model.fit(decay[:60]).forecast(3), decay[60:], atol=1e-4)


@pytest.mark.parametrize("row", ["auto/search", "mine/fixed", "mine/search"])
def test_version_3_results_open(row, users_classes):
    folder, data = V3 / "results/runs/sales" / row, Dataset.load(V3 / "results/data/sales.npz")
    estimator = "auto" if row == "auto/search" else "my_models:Damped"
    model = load_outcome(folder / "model.npz", estimator, data)
    assert_allclose(model.forecast(30), read_forecast(folder / "forecast.csv"), rtol=1e-9)


def test_a_run_over_version_3_results_keeps_their_places_and_the_given_rows(tmp_path):
    shutil.copytree(V3, tmp_path, dirs_exist_ok=True)
    upgrade_program(tmp_path)
    upgrade_config(tmp_path / "config.yaml")
    tables = [f"results/tables/{name}.csv" for name in ("errors", "study", "study_summary")]
    run(tmp_path, *tables, "results/tables/study_choices.csv")

    def given_rows(folder, table):
        rows = [row for row in read_csv(folder / table) if row.get("model") != "auto"]
        if "summary" not in table:
            return rows
        rows = [row for row in rows if not row["metric"].startswith("nrmse")]  # which is newer
        return sorted(rows, key=lambda row: (row["noise"], row["model"], row["selection"]))

    for table in [*tables, "results/runs/sales/mine/cv.csv"]:
        assert (tmp_path / table).stat().st_mtime > (V3 / table).stat().st_mtime, table
        assert_same_rows(given_rows(tmp_path, table), given_rows(V3, table))
    for row in read_csv(tmp_path / "results/tables/study_choices.csv"):
        assert len(Dataset.load(tmp_path / "results/studies/spring" / row["data"]).truth) == 50


V4 = ROOT / "tests/fixtures/v4"
EXPECTED_4 = dict(np.load(V4 / "models/expected.npz"))


@pytest.fixture(scope="module")
def version_4():
    """Its questions, and its pickled models. One of those names a function among the questions."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(V4)
        questions = importlib.import_module("questions")
        yield questions, pickle.loads((V4 / "models/models.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", dict.fromkeys(key.split(".")[0] for key in EXPECTED_4))
def test_version_4_models(name, version_4, tmp_path):
    questions, pickles = version_4
    model = load(V4 / f"models/{name}.npz", prior=questions.turned)
    model.save(tmp_path / "again.npz")
    for kept in (model, pickles[name], load(tmp_path / "again.npz", prior=questions.turned)):
        for question, ask in questions.QUESTIONS[name].items():
            if f"{name}.{question}" in MOVED:
                continue
            expected = EXPECTED_4[f"{name}.{question}"]
            assert_allclose(np.asarray(ask(kept)), expected, 1e-8, 1e-10, err_msg=question)


def test_a_version_4_auto_keeps_its_leaderboard_and_can_be_refitted(version_4):
    questions, pickles = version_4
    written = pd.read_csv(V4 / "models/leaderboard.csv")
    written = written.fillna({"hyperparameters": "", "note": ""})
    for model in (pickles["auto_beats"], load(V4 / "models/auto_beats.npz")):
        pd.testing.assert_frame_equal(model.leaderboard_, written, check_dtype=False)
    refitted = load(V4 / "models/auto_law.npz").refit(questions.CIRCLE[:120])
    assert_allclose(refitted.forecast(10), questions.CIRCLE[120:], atol=0.05)


def test_version_4_models_continue_every_kind_of_time(monkeypatch):
    monkeypatch.syspath_prepend(V4)
    clocks = importlib.import_module("clocks")
    kept = pickle.loads((V4 / "models/clocks.pickle").read_bytes())
    assert kept.keys() == clocks.INDEXES.keys()
    for name, (model, times) in kept.items():
        assert clocks.next_times(model) == times, name
        later = model.forecast(20, history=clocks.wave(clocks.INDEXES[name]), as_frame=True)
        assert list(map(str, later.index)) == times, name


def test_version_4_states_go_on_from_where_they_were_pickled():
    states, _ = pickle.loads(upgraded(V4 / "models/states.pickle"))
    assert len(states) == 10
    for name, kept in states.items():
        state, given = kept["state"], kept["given"]
        assert_allclose(state.forecast(4, **given), kept["forecast"], 1e-8, err_msg=name)
        assert_allclose(state.observe(kept["row"], **given), kept["errors"], 1e-6, err_msg=name)
        assert_allclose(state.forecast(2, **given), kept["later"], 1e-8, err_msg=name)


@pytest.mark.parametrize("name", ["ngrc", "auto_calendar", "auto_map"])
def test_version_4_backtests_keep_their_forecasts_and_scores(name):
    kept = pickle.loads(upgraded(V4 / "models/states.pickle"))[1][name]
    backtest = kept["backtest"]
    assert_allclose(np.asarray(backtest.forecasts), kept["forecasts"])
    assert_allclose(np.asarray(backtest.lower), kept["lower"])
    assert_allclose(backtest.scores()[list(kept["scores"])].T, list(kept["scores"].values()))


def test_unfitted_version_4_pickles_can_be_fitted(version_4):
    wave = np.sin(0.5 * np.arange(63))
    for name in ("unfitted", "unfitted_auto"):
        assert_allclose(version_4[1][name].fit(wave[:60]).forecast(3), wave[60:], atol=1e-4)


@pytest.mark.parametrize("row", ["auto/search", "ngrc/fixed", "ngrc/search"])
def test_version_4_results_open(row):
    folder, data = V4 / "results/runs/sales" / row, Dataset.load(V4 / "results/data/sales.npz")
    assert data.truth.shape == (30, 1)
    forecast = load(folder / "model.npz").forecast(30)
    assert_allclose(forecast, read_forecast(folder / "forecast.csv"), rtol=1e-9)


def test_a_run_over_version_4_results_keeps_the_given_rows(tmp_path):
    shutil.copytree(V4, tmp_path, dirs_exist_ok=True)
    upgrade_config(tmp_path / "config.yaml")
    run(tmp_path, "results/tables/errors.csv")

    def given_rows(folder, table):
        return [row for row in read_csv(folder / table) if row.get("model") != "auto"]

    for table in ("results/tables/errors.csv", "results/runs/sales/ngrc/cv.csv"):
        assert (tmp_path / table).stat().st_mtime > (V4 / table).stat().st_mtime, table
        assert_same_rows(given_rows(tmp_path, table), given_rows(V4, table))


def test_a_version_4_pickle_is_upgraded_too(version_4):
    questions, _ = version_4
    model = pickle.loads(upgraded(V4 / "models/models.pickle", V4))["auto_law"]
    for question, ask in questions.QUESTIONS["auto_law"].items():
        assert_allclose(np.asarray(ask(model)), EXPECTED_4[f"auto_law.{question}"], 1e-8, 1e-10)


def test_a_model_file_is_upgraded_and_its_original_is_never_overwritten(tmp_path):
    path = Path(shutil.copy(V2 / "models/auto.npz", tmp_path))
    assert "kept as auto.npz.original" in upgrade("auto.npz", tmp_path).stdout
    assert "Move it away" in upgrade("auto.npz", tmp_path).stderr
    assert Path(f"{path}.original").read_bytes() == (V2 / "models/auto.npz").read_bytes()
    assert '"version": 5' in np.load(path)["header"].item()
    assert_allclose(load(path).forecast(5), EXPECTED_2["auto"], rtol=1e-9)


def test_every_object_of_a_file_is_upgraded(tmp_path):
    path = tmp_path / "two.pickle"
    path.write_bytes(PICKLES_2.read_bytes() + pickle.dumps("the second"))
    stream = BytesIO(upgraded(path))
    assert_allclose(pickle.load(stream)["auto"].forecast(5), EXPECTED_2["auto"], rtol=1e-9)
    assert pickle.load(stream) == "the second"


@pytest.mark.parametrize("compress", [0, 3])
def test_what_joblib_dumped_is_upgraded(tmp_path, compress):
    model = load(V2 / "models/auto.npz")
    joblib.dump(model, tmp_path / "model.joblib", compress)
    kept = joblib.load(BytesIO(upgraded(tmp_path / "model.joblib")))
    assert_allclose(kept.forecast(5), EXPECTED_2["auto"], rtol=1e-9)


def test_a_pickle_whose_class_is_missing_is_left_as_it_is(tmp_path):
    path = Path(shutil.copy(V3 / "models/models.pickle", tmp_path))
    assert "No module named 'my_models'" in upgrade(path, tmp_path).stderr
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == (V3 / "models/models.pickle").read_bytes()
