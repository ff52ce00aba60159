"""A study through the workflow, with a model of the user's own."""

import json
import shutil
from copy import deepcopy
from itertools import combinations, product

import pytest

from kernel_ngrc.config.options import Metrics
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.report.figures.panel import as_panels
from kernel_ngrc.report.figures.study import study as draw
from kernel_ngrc.report.medians import drawn_metrics, medians
from kernel_ngrc.report.rows import Row, load_rows
from kernel_ngrc.report.summary import summarize
from kernel_ngrc.report.tables.study import study_summary
from kernel_ngrc.steps.measurement import failed
from running import jobs, run, run_watched, undeclared, write_config
from support import LOGISTIC, LORENZ, read_csv

pytestmark = pytest.mark.xdist_group("studies")

MINE = """
import numpy as np

class Jitter:
    def __init__(self, size=1.0, seed=None):
        self.size, self.seed = size, seed
    def fit(self, series):
        if len(series) < 100:
            raise ValueError("too short")
    def forecast(self, steps, history):
        return history[-1] + self.size * np.random.default_rng(self.seed).normal(size=(steps, 3))
"""
SYSTEM = {
    "source": LORENZ | {"every": 4, "discard": 1000, "samples": 700},
    "noise": 1e-4,
    "metrics": {"starts": 5, "w1_every": 10},
    "lyapunov": 0,
    "baselines": False,
    "models": {
        "ngrc": {"search": {"delays": 1, "degree": [2, 3], "ridge": 1e-4}},
        "mine": {"estimator": "mine:Jitter", "fixed": {"seed": 3}},
    },
}
SEARCHED = {"estimator": "mine:Jitter", "seed": 3, "search": {"size": [5, 0.1]}}
DEFAULTS = {"source": SYSTEM["source"], "train": 200, "models": {"mean": {"fixed": {}}}}
CONFIG = {
    "systems": {
        "curve": SYSTEM | {"vary": {"train": [50, 500]}, "repeats": 7},
        "single": SYSTEM | {"train": 500, "models": SYSTEM["models"] | {"searched": SEARCHED}},
        "steps": DEFAULTS | {"vary": {"source.step": [0.005, 0.5]}},
        "single_step": DEFAULTS,
    }
}
TABLES = [f"results/tables/{name}.csv" for name in ("errors", "study", "study_summary")]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(MINE)
    write_config(folder, CONFIG)
    studies = ["results/tables/study_choices.csv", "results/figures/study_curve.pdf"]
    run_watched(folder, *TABLES, *studies)
    return folder


def table(folder, name, **wanted):
    rows = read_csv(folder / f"results/tables/{name}.csv")
    return [row for row in rows if wanted.items() <= row.items()]


def test_the_table_is_tidy(done):
    rows = table(done, "study", system="curve")
    keys = [(row["train"], int(row["repeat"]), row["model"]) for row in rows]
    assert keys == [(t, r, m) for t in ("50", "500") for r in range(1, 8) for m in ("mine", "ngrc")]
    columns, errors = list(rows[0]), list(table(done, "errors")[0])
    assert columns[:3] == ["train", "source.step", "repeat"]
    assert columns[3:17] == errors[:14] and set(errors) <= set(columns)
    assert not any(undeclared(done).values())


@pytest.mark.parametrize(
    ("single", "setting"),
    [("single", {"train": "500"}), ("single_step", {"source.step": "0.005"})],
)
def test_the_first_repeat_is_the_system_as_it_is_written(done, single, setting):
    rows = table(done, "study", repeat="1", **setting)
    assert len(rows) >= 2
    for row in rows:
        (expected,) = table(done, "errors", system=single, model=row["model"])
        assert expected.items() - row.items() == {("system", single)}


def test_a_repeat_has_its_own_seed_and_one_set_of_data(done):
    mine, ngrc = (table(done, "study_choices", train="500", model=own) for own in ("mine", "ngrc"))
    assert [row["data"] for row in mine] == [row["data"] for row in ngrc]
    assert len({row["data"] for row in mine}) == len({row["seed"] for row in mine}) == 7
    assert len({row["nmse"] for row in table(done, "study", train="500")}) == 14


def test_failures_are_rows_that_count_against_their_model(done):
    rows = table(done, "study", status="failed")
    assert sum("ValueError in mine.py, line 9: too short" in row["reason"] for row in rows) == 7
    assert sum("The simulation blew up" in row["reason"] for row in rows) == 4
    (summary,) = table(done, "study_summary", train="50", model="mine", metric="nmse")
    assert (summary["failed"], summary["median"], summary["ahead_of"]) == ("7", "inf", "")


def test_the_better_model_is_found_to_lead(done):
    mine, ngrc = table(done, "study_summary", train="500", metric="nmse")
    assert (mine["ahead_of"], ngrc["ahead_of"]) == ("", "mine")
    rows = table(done, "study", train="500", model="ngrc")
    errors = sorted(float(row["nmse"]) for row in rows)
    low, median, high = (float(ngrc[key]) for key in ("low", "median", "high"))
    assert errors[0] <= low <= median == errors[3] <= high <= errors[-1] and low < high


def test_the_figure_draws_the_medians(done):
    parts = sorted(done.glob("results/studies/curve/parts/*.json"))
    rows = load_rows([], parts)
    figure = draw(as_panels(rows))
    figure.draw_without_rendering()  # it warns if the layout collapses
    metrics = drawn_metrics(rows)
    assert len(figure.axes) == len(metrics)
    lines = table(done, "study_summary", system="curve", model="ngrc", metric=metrics[0])
    expected = [[float(line["train"]), float(line["median"])] for line in lines]
    assert expected in [line.get_xydata().tolist() for line in figure.axes[0].lines]


def made_up(model, measured, repeat=1, setting=0, values=None, **metrics):
    names = dict.fromkeys(["system", "system_label", "folder", "data_file"], "s")
    names |= dict.fromkeys(["model", "model_label", "estimator"], model)
    return Row(
        **names,
        selection="fixed",
        metrics=Metrics(**metrics).model_dump(),
        verified=False,
        true_law={},
        measured={"status": "ok"} | measured,
        choice={},
        repeat=repeat,
        setting=setting,
        values=values or {},
    )


@pytest.mark.parametrize(("tested", "ahead_of"), [(None, ""), (["nmse"], "b")])
def test_naming_its_metrics_spares_a_study_the_correction_for_the_others(tested, ahead_of):
    """One model always has the lower NMSE. In the other metrics, the two take turns."""
    rows = []
    for repeat, (place, name) in product(range(1, 7), enumerate("ab")):
        turn = (repeat + place) % 2
        measured = {"nmse": 1.0 + place, "mae": 1.0 + turn, "psde": 2.0 - turn}
        rows.append(made_up(name, measured, repeat, tested=tested))
    assert medians(rows).query("metric == 'nmse'")["ahead_of"].tolist() == [ahead_of, ""]


def test_a_study_whose_rows_all_fail_still_says_so():
    rows = [made_up("m", failed("No."), repeat) for repeat in (1, 2, 3)]
    summary = study_summary(rows)
    assert summary.records[["failed", "median"]].to_numpy().tolist() == [[3, float("inf")]]
    assert "at least 75% of the time" in summary.text()
    assert "Warning: s, m failed in 3 rows. No." in summarize(rows, [])
    draw(as_panels(rows)).draw_without_rendering()


@pytest.mark.parametrize("sizes", [[250, 500, 1000, 2000, 4000], [10.0**-k for k in range(14)]])
def test_the_labels_of_a_logarithmic_axis_do_not_overlap(sizes):
    measured = dict.fromkeys(["nmse", "psde", "w1"], 1.0)
    rows = [made_up("m", measured, 1, place, {"train": size}) for place, size in enumerate(sizes)]
    figure = draw(as_panels(rows))
    figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = [text.get_window_extent() for text in axes.get_xticklabels(which="both")]
    assert axes.get_xscale() == "log" and len(boxes) >= 3
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_two_keys_give_a_heat_map_of_every_setting_under_short_names():
    keys = "models.volterra.fixed.memory", "models.volterra.fixed.theta"
    settings = list(product([0.1, 0.3, 0.5, 0.7, 0.9], [0.01, 0.02, 0.05, 0.1, 0.2, 0.5]))
    rows = [
        made_up(
            "v", {"nmse": memory + theta}, 1, place, dict(zip(keys, (memory, theta), strict=True))
        )
        for place, (memory, theta) in enumerate(settings)
    ]
    figure = draw(as_panels(rows))
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert (axes.get_ylabel(), axes.get_xlabel()) == ("memory", "theta")
    assert axes.collections[0].get_array().ravel().tolist() == list(map(sum, settings))
    boxes = [text.get_window_extent() for text in axes.texts + axes.get_xticklabels()]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_a_search_of_the_users_model_is_stored_as_ours_are(done):
    choice = json.loads((done / "results/runs/single/searched/search/fit.json").read_text())
    assert choice["arguments"] == {"seed": 3, "size": 0.1}
    assert table(done, "errors", model="searched")[0]["status"] == "ok"


@pytest.fixture
def copy(done, tmp_path):
    return shutil.copytree(done, tmp_path / "copy")


def kept(folder, kind):
    """When each result of the study `curve` was written."""
    paths = folder.glob(f"results/studies/curve/{kind}/*")
    return {path.name: path.stat().st_mtime_ns for path in paths}


def test_a_further_value_and_repeat_add_only_their_own_work(done, copy):
    config = deepcopy(CONFIG)
    config["systems"]["curve"] |= {"vary": {"train": [50, 200, 500]}, "repeats": 8}
    write_config(copy, config)
    run(copy, *TABLES)
    assert kept(done, "fits").items() < kept(copy, "fits").items()
    assert kept(done, "data").items() < kept(copy, "data").items()
    assert len(kept(copy, "data")) == 3 * 8


def test_an_edit_to_the_users_file_fits_its_rows_again_and_no_others(done, copy):
    (copy / "mine.py").write_text(f"{MINE}# edited\n")
    listed = jobs(copy, *TABLES)
    assert listed["train"] == {"single/mine/fixed", "single/searched/search"}
    assert (listed["cross_validate"], listed.get("generate")) == ({"single/searched"}, None)
    run(copy, TABLES[1])
    assert len(kept(copy, "fits").items() - kept(done, "fits").items()) == 7  # the others fail


def test_a_study_that_is_finished_on_one_core_has_the_same_bytes_and_no_other_table(done, copy):
    for folder in ("tables", "studies/curve/parts", "studies/curve/fits"):
        shutil.rmtree(copy / "results" / folder)
    (copy / "results/.last_written_by").write_text("another working folder")
    write_config(copy, CONFIG | {"only": "curve,steps"})
    printed = run(copy, "--cores", "1")
    assert "curve, mine failed in 7 rows" in printed and "Ahead of" in printed
    tables = sorted((copy / "results/tables").iterdir())
    assert len(tables) == 9
    for path in tables:
        assert path.read_bytes() == (done / "results/tables" / path.name).read_bytes()
    assert {path.stem for path in copy.glob("results/figures/*")} == {"study_curve", "study_steps"}


def test_settings_share_the_work_that_their_keys_do_not_reach(tmp_path):
    models = {"ngrc": {"fixed": {"delays": 1, "degree": 1}}, "mean": {"fixed": {}}}
    system = {"source": LOGISTIC | {"samples": 120}, "baselines": False, "models": models}
    system["vary"] = {"models.ngrc.fixed.degree": [1, 2]}
    write_config(tmp_path, {"systems": {"curve": system}})
    run(tmp_path, "results/tables/study_choices.csv", "--cores", "1")
    assert [len(kept(tmp_path, kind)) for kind in ("data", "exponents", "fits")] == [1, 1, 3]
    (path,) = {row["data"] for row in table(tmp_path, "study_choices")}
    assert len(Dataset.load(tmp_path / "results/studies/curve" / path).truth) == 60


def test_a_cluster_job_gives_the_same_part(copy):
    part = copy / "results/studies/curve/parts/1.json"
    expected = [row["measured"] for row in json.loads(part.read_text())]
    part.unlink()
    remote = ["--mode", "remote", "--cores", "1", "--force", "--allowed-rules", "study_fit"]
    run(copy, "--target-jobs", "study_fit:study=curve,part=1", *remote)
    assert [row["measured"] for row in json.loads(part.read_text())] == expected
