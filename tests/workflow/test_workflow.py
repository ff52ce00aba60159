"""The workflow, run for real on small systems in a folder with an awkward name."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from kernel_ngrc import limits, load
from kernel_ngrc.report import figures
from kernel_ngrc.storage.files import read_json
from kernel_ngrc.storage.user_code import hash_file
from running import jobs, run, run_watched, undeclared, write_config
from support import LOGISTIC, ROOT, read_csv

pytestmark = pytest.mark.xdist_group("workflow")

SYSTEM, MODEL, COLUMN = "=a_b % & $x^$ | <λ> </script>", "../$(touch pwned)", "@débit, $m_$"
WAVE = np.sin(0.4 * np.arange(330))
TABLE = "results/tables/errors.csv"


def write_data(folder, values):
    months = pd.date_range("2000-01-01", periods=300, freq="MS", name="month")
    pd.DataFrame({COLUMN: values, "flat": 0.1}, months).to_csv(folder / "data.csv")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "user's folder"
    folder.mkdir()
    write_data(folder, WAVE[:300])
    models = {
        MODEL: {
            "estimator": "ngrc",
            "degree": 1,
            "fixed": {"ridge": 1e-9},
            "search": {"delays": [1, 2], "ridge": [1e-9, 1]},
        },
        "singular": {"estimator": "gaussian", "fixed": {"ridge": 0, "gamma": 1e-3}},
    }
    system = {"source": {"kind": "file", "path": "data.csv"}, "future": 30, "models": models}
    write_config(folder, {"systems": {SYSTEM: system | {"baselines": False}}})
    return folder, run_watched(folder, "everything")


@pytest.fixture
def folder(finished, tmp_path):
    """A copy of the finished run."""
    return shutil.copytree(finished[0], tmp_path / "user's folder")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_one_system_runs_alone_and_a_bad_model_is_a_row(finished):
    folder, output = finished
    rows = read_csv(folder / TABLE)
    assert [(row["system"], row["model"], row["selection"], row["status"]) for row in rows] == [
        (f"'{SYSTEM}", MODEL, "fixed", "ok"),
        (f"'{SYSTEM}", "singular", "fixed", "failed"),
        (f"'{SYSTEM}", MODEL, "search", "ok"),
    ]
    assert float(rows[0]["nmse"]) < 1e-12
    assert (rows[0]["valid_time"], rows[0]["valid_time_unit"]) == ("60.0", "months")
    assert "singular" in rows[1]["reason"]
    assert "singular (fixed) failed. The Gram matrix is singular" in output
    pngs, pdfs = (
        {path.stem for path in folder.glob(f"results/figures/*.{kind}")} for kind in ("png", "pdf")
    )
    assert pngs == pdfs >= {"spectra_fixed", "error_growth_search"}
    assert jobs(folder, "everything") == {}


def test_future_has_the_users_names_and_dates(finished):
    (path,) = finished[0].glob("results/runs/*/*/search/future.csv")
    rows = read_csv(path)
    assert list(rows[0]) == ["month", f"'{COLUMN}", "flat"]
    assert (rows[0]["month"], rows[-1]["month"]) == ("2025-01-01", "2027-06-01")
    np.testing.assert_allclose([float(row[f"'{COLUMN}"]) for row in rows], WAVE[300:], atol=1e-6)


def test_names_stay_text(finished):
    folder = finished[0]
    assert {path.name for path in folder.iterdir()} == {
        ".snakemake",
        "config.yaml",
        "data.csv",
        "results",
    }
    assert all(
        re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in folder.glob("results/**/*")
    )
    assert (
        r"| =a_b % \& \$x^\$ \| \<λ\> \</script\> | ../\$(touch pwned) |"
        in (folder / "results/tables/errors.md").read_text()
    )


@pytest.mark.skipif(
    not shutil.which("pdflatex") or not shutil.which("pdftotext"), reason="needs LaTeX and Poppler"
)
def test_tables_compile_and_names_come_out_right(folder):
    def text_of(pdf):
        return "".join(subprocess.check_output(["pdftotext", pdf, "-"], text=True).split())

    tables = "".join(
        rf"\input{{results/tables/{path.name}}}\par" for path in folder.glob("results/tables/*.tex")
    )
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs}"
    preamble += r"\pdfpagewidth=60cm"
    (folder / "all.tex").write_text(rf"{preamble}\begin{{document}}{tables}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=folder, check=True, input=b"")
    assert SYSTEM.replace(" ", "") in text_of(folder / "all.pdf")
    figure = text_of(next(folder.glob("results/figures/forecast_*_fixed.pdf")))
    assert f"{SYSTEM}:{COLUMN}".replace(" ", "") in figure


def test_report_has_captions_and_names(folder):
    run(folder, "everything")
    run(folder, "everything", "--report", "report.html")
    page = (folder / "report.html").read_text()
    assert "Power spectral densities of the test data" in page
    results = json.loads(
        re.search(r"var results = (\{.results/.*?);\s*</script>", page, re.DOTALL)[1]
    )
    assert "</script>" not in str(results)
    labels = results["results/figures/spectra_fixed.png"]["labels"]
    assert labels["systems"].replace("\N{WORD JOINER}", "") == SYSTEM


def test_provenance(finished):
    folder = finished[0]
    record = read_json(folder / "results/provenance.json")
    assert record["sha256"]["sources"] == {"data.csv": hash_file(folder / "data.csv")}
    assert record["sha256"]["tables"][TABLE] == hash_file(folder / TABLE)
    assert record["config"]["systems"][SYSTEM]["metrics"]["starts"] == 20
    assert record["versions"]["numpy"] == np.__version__


def test_editing_one_ridge_reruns_only_what_depends_on_it(folder):
    edit(folder / "config.yaml", "ridge: 1.0e-09", "ridge: 1.0e-08")
    listed = jobs(folder)
    assert set(listed) == {"train", "rollout", "metrics", "table", "figure", "provenance"}
    (row,) = listed["train"]
    assert row.endswith("/fixed") and "singular" not in row
    assert not [job for subjects in listed.values() for job in subjects if "search" in job]


def test_no_job_opens_a_result_that_it_has_not_declared(finished):
    found = undeclared(finished[0])
    assert {"generate", "cross_validate", "train", "rollout", "table", "figure"} <= set(found)
    assert found == dict.fromkeys(found, "")


def test_a_wider_grid_with_the_same_winner_redraws_the_landscape(folder):
    (figure,) = folder.glob("results/figures/landscape_*.png")
    (model,) = folder.glob("results/runs/*/*/search/model.npz")
    before = figure.read_bytes(), model.read_bytes()
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config["systems"][SYSTEM]["models"][MODEL]["search"]["delays"].append(5000)
    write_config(folder, config)
    run(folder, str(figure.relative_to(folder)))
    assert (figure.read_bytes() == before[0], model.read_bytes() == before[1]) == (False, True)


def test_an_edit_to_the_library_reruns_all_unless_it_is_to_a_figure(folder, tmp_path):
    library = shutil.copytree(ROOT / "src", tmp_path / "src") / "kernel_ngrc"
    options = [
        "--snakefile",
        str(ROOT / "Snakefile"),
        "--workflow-profile",
        str(ROOT / "profiles/default"),
    ]

    def stale_after_an_edit_to(module):
        with (library / Path(module.__file__).relative_to(ROOT / "src/kernel_ngrc")).open(
            "a"
        ) as file:
            file.write("EDITED = True\n")
        return jobs(folder, *options, PYTHONPATH=str(library.parent))

    assert set(stale_after_an_edit_to(figures)) == {"figure", "table", "provenance"}
    assert stale_after_an_edit_to(limits) == jobs(folder, "--forceall")


def test_changed_test_data_change_neither_model_nor_forecast(folder, finished):
    stamp = (folder / "data.csv").stat().st_mtime
    write_data(folder, np.r_[WAVE[:240], 5 + WAVE[:60]])
    os.utime(folder / "data.csv", (stamp, stamp))  # not even its date gives the edit away
    run(folder, TABLE)
    for name in ("*/cv.csv", "*/*/model.npz", "*/*/forecast.csv"):
        new, old = (sorted(f.glob(f"results/runs/*/{name}")) for f in (folder, finished[0]))
        assert new and list(map(hash_file, new)) == list(map(hash_file, old))
    assert float(read_csv(folder / TABLE)[0]["mae"]) > 2


def test_results_from_another_working_folder_never_pass_as_fresh(folder, tmp_path):
    (other := tmp_path / "other").mkdir()
    system = {"source": LOGISTIC | {"samples": 100}, "lyapunov": 0.69, "baselines": False}
    system["models"] = {"ngrc": {"fixed": {"delays": 1}}}
    write_config(other, {"results": str(folder / "results"), "systems": {"logistic": system}})
    run(other, str(folder / TABLE))
    assert [row["system"] for row in read_csv(folder / TABLE)] == ["logistic"]
    assert jobs(folder)["train"] == jobs(folder, "--forceall")["train"]


def test_another_config_in_the_same_folder_keeps_its_own_rows(folder):
    config = yaml.safe_load((folder / "config.yaml").read_text())
    del config["systems"][SYSTEM]["models"][MODEL]
    write_config(folder, config)
    run(folder, TABLE)
    assert [row["model"] for row in read_csv(folder / TABLE)] == ["singular"]


def test_tables_do_not_depend_on_the_cores(folder, finished):
    shutil.rmtree(folder / "results")
    run(folder, TABLE, "--cores", "1")
    for suffix in ("csv", "md", "tex"):
        name = f"results/tables/errors.{suffix}"
        assert (folder / name).read_bytes() == (finished[0] / name).read_bytes()


def test_saved_models_are_the_librarys(finished):
    (path,) = finished[0].glob("results/runs/*/*/search/model.npz")
    np.testing.assert_allclose(load(path).forecast(5)[:, 0], WAVE[240:245], atol=1e-6)


def test_a_search_that_jobs_share_has_the_same_table_and_winner(folder, finished):
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config["systems"][SYSTEM]["selection"] = {"job_size": 2, "prune": False}
    write_config(folder, config)
    assert "cross_validate_share" in jobs(folder, TABLE)
    run(folder, TABLE)
    assert (folder / TABLE).read_bytes() == (finished[0] / TABLE).read_bytes()
    (table,) = folder.glob("results/runs/*/*/cv.csv")
    assert [row["delays"] for row in read_csv(table)] == ["1", "1", "2", "2"]
