"""A study through the workflow, with a model of the user's own."""

import json
import shutil
from copy import deepcopy

import pytest

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.report.figures.study import study as draw
from kernel_ngrc.report.study_summary import Summary, summarize
from kernel_ngrc.report.study_tables import study_problems, study_summary
from kernel_ngrc.steps.measurement import failed
from kernel_ngrc.storage.files import write_json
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
    assert sum("The simulation blew up" in row["reason"] for row in rows) == 5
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
    summary = Summary.load(done / "results/studies/curve/summary.json")
    figure = draw(summary)
    figure.draw_without_rendering()  # it warns if the layout collapses
    panels = figure.axes
    assert len(panels) == len(summary.metrics)
    rows = table(done, "study_summary", system="curve", model="ngrc", metric=summary.headline)
    expected = [[float(row["train"]), float(row["median"])] for row in rows]
    assert expected in [line.get_xydata().tolist() for line in panels[0].lines]


def test_naming_its_metrics_spares_a_study_the_correction_for_the_others(tmp_path):
    """One model always has the lower NMSE. In the other metrics, the two take turns."""
    models = []
    for place, name in enumerate("ab"):
        turns = [{"mae": 1.0 + (k + place) % 2, "psde": 2.0 - (k + place) % 2} for k in range(6)]
        rows = [
            {"measured": own | {"status": "ok", "nmse": 1.0 + place}, "choice": {}} for own in turns
        ]
        write_json(tmp_path / name, rows)
        names = {"model": name, "selection": "fixed", "label": name, "recommended": False}
        models.append(names | {"results": [(name, k) for k in range(6)]})
    study = {"system": "s", "label": "S", "overlapping": False}
    study["settings"] = [{"values": {}, "data": [""] * 6, "models": models}]
    assert summarize(study, tmp_path).entries[0].estimates["nmse"].sure_leads == []
    named = summarize(study | {"tested": ["nmse"]}, tmp_path)
    assert named.entries[0].estimates["nmse"].sure_leads == ["b"]
    (axes,) = draw(named).axes
    assert axes.get_ylim()[0] > 0.8


def test_a_study_whose_rows_all_fail_still_says_so(tmp_path):
    write_json(tmp_path / "fit.json", [{"measured": failed("No."), "choice": {}}])
    row = {"model": "m", "selection": "fixed", "label": "M", "recommended": False}
    setting = {"values": {}, "data": [""], "models": [row | {"results": [("fit.json", 0)]}]}
    study = {"system": "s", "label": "S", "overlapping": False, "settings": [setting]}
    summary = summarize(study, tmp_path)
    (record,) = study_summary([summary]).records
    assert (record["failed"], record["median"]) == (1, float("inf"))
    draw(summary).draw_without_rendering()
    summary.entries[0].measured = 3 * [{"status": "diverged", "reason": "It blew up."}]
    assert list(study_problems(summary)) == ["s, M diverged in 3 of 3 rows. It blew up."]
    assert "at least 75% of the time" in study_summary([summary]).text()


def test_a_search_of_the_users_model_is_stored_as_ours_are(done):
    choice = json.loads((done / "results/runs/single/searched/chosen.json").read_text())
    assert choice["arguments"] == {"seed": 3, "size": 0.1}
    assert table(done, "errors", model="searched")[0]["status"] == "ok"


@pytest.fixture
def copy(done, tmp_path):
    return shutil.copytree(done, tmp_path / "copy")


def test_a_further_value_and_repeat_run_only_their_own_jobs(copy):
    config = deepcopy(CONFIG)
    config["systems"]["curve"] |= {"vary": {"train": [50, 200, 500]}, "repeats": 8}
    write_config(copy, config)
    new = 3 * 8 - 2 * 7
    expected = {"study_data": new, "study_fit": 2 * new, "study_summary": 1, "study_table": 2}
    assert jobs(copy, *TABLES) == expected


def test_an_edit_to_the_users_file_runs_its_jobs_and_no_others(copy):
    (copy / "mine.py").write_text(f"{MINE}# edited\n")
    own_rows = {"cross_validate": 1, "choose": 1, "train": 2, "rollout": 2, "metrics": 2}
    tables = {"study_summary": 1, "study_table": 2, "table": 1}
    assert jobs(copy, *TABLES) == {"study_fit": 14} | own_rows | tables


def test_a_study_that_is_finished_on_one_core_has_the_same_bytes_and_no_other_table(done, copy):
    shutil.rmtree(copy / "results/tables")
    for path in copy.glob("results/studies/curve/*/**/repeat2-*"):
        path.unlink()
    (copy / "results/studies/curve/summary.json").unlink()
    write_config(copy, CONFIG | {"only": "curve,steps"})
    assert jobs(copy)["study_fit"] == 4
    printed = run(copy, "--cores", "1")
    assert "curve, mine failed in 7 of 14 rows" in printed and "Ahead of" in printed
    tables = sorted((copy / "results/tables").iterdir())
    assert len(tables) == 9
    for path in tables:
        assert path.read_bytes() == (done / "results/tables" / path.name).read_bytes()
    assert {path.stem for path in copy.glob("results/figures/*")} == {"study_curve", "study_steps"}


def test_many_cheap_settings_share_jobs_and_nothing_is_done_twice(tmp_path):
    models = {"ngrc": {"fixed": {"delays": 1, "ridge": 1e-6}}}
    system = {"source": LOGISTIC | {"samples": 120}, "lyapunov": 0, "baselines": False}
    system |= {"models": models, "metrics": {"starts": 2}}

    def vary(sizes):
        systems = {"many": system | {"vary": {"train": sizes}}, "one": system | {"train": 67}}
        write_config(tmp_path, {"systems": systems})

    vary(list(range(50, 68)))
    counts = jobs(tmp_path, TABLES[1])
    assert (counts["study_data_batch"], counts["study_fit"]) == (9, 9)
    run_watched(tmp_path, *TABLES[:2], "results/tables/study_choices.csv")
    assert not any(undeclared(tmp_path).values())
    (alone,), (shared,) = table(tmp_path, "errors"), table(tmp_path, "study", train="67")
    assert alone.items() - shared.items() == {("system", "one")}
    for row in table(tmp_path, "study_choices"):
        data = Dataset.load(tmp_path / "results/studies/many" / row["data"])
        assert len(data.training[0]) == int(row["train"])

    vary([49, *range(51, 68)])  # one value goes, and another comes
    new = {"study_data": 1, "study_fit": 1, "study_summary": 1, "study_table": 1}
    assert jobs(tmp_path, TABLES[1]) == new


def test_a_cluster_job_plans_only_itself(copy):
    """It never gets as far as the setting that the main process would refuse."""
    result = min(copy.glob("results/studies/curve/fits/ngrc.search/*.json"))
    expected = result.read_bytes()
    result.unlink()
    config = deepcopy(CONFIG)
    config["systems"]["curve"]["vary"]["train"].append("many")
    write_config(copy, config)
    job = f"study_fit:system=curve,folder=fits/ngrc.search,key={result.stem}"
    remote = ["--mode", "remote", "--cores", "1", "--force"]
    run(copy, "--target-jobs", job, "--allowed-rules", "study_fit", *remote)
    assert result.read_bytes() == expected
    assert "vary.train" in run(copy, "-n", succeed=False)
