"""The commands, on configs that need their own run."""

import subprocess
import sys

import numpy as np
import pytest

from kernel_ngrc.cli import init
from running import jobs, run, write_config
from support import LOGISTIC, ROOT, read_csv

ALL = {"baselines": True}


def test_the_papers_jobs(tmp_path):
    listed = jobs(tmp_path, "paper", "--config", "only=lorenz,bekk")
    models = "ngrc", "polynomial", "volterra"
    assert listed["train"] == {
        f"{own}/{name}/fixed" for own in ("lorenz", "bekk") for name in models
    }
    assert "cross_validate" not in listed


def test_a_mistake_has_no_traceback(tmp_path):
    write_config(tmp_path, {"systems": {"s": {"source": LOGISTIC, "trian": 5}}})
    output = run(tmp_path, "-n", succeed=False, afresh=True)
    assert "systems.s.trian: unknown key. Did you mean 'train'?" in output
    assert "Traceback" not in output
    assert 'File "' not in output


def test_a_config_in_another_encoding(tmp_path):
    (tmp_path / "config.yaml").write_text("results: out", "utf-16")
    assert run(tmp_path, "-n", succeed=False).endswith("only UTF-8. Save the file as that.\n")


def test_init_writes_a_config_that_runs_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    init()
    assert "generate" in jobs(tmp_path)
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="exists already"):
        init()
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_a_python_source_with_noise_baselines_and_a_diverging_model(tmp_path):
    (tmp_path / "rates.py").write_text("RATE = 1.2\n")
    (tmp_path / "mine.py").write_text(
        "from rates import RATE\ndef grow(n):\n    return [RATE ** min(t, 50) for t in range(n)]\n"
    )
    source = {"kind": "python", "function": "mine:grow", "arguments": {"n": 200}}
    models = {"ngrc": {"fixed": {"delays": 1, "degree": 1}}}
    write_config(
        tmp_path,
        {"systems": {"s": {"source": source, "train": 50, "noise": 1e-6, "models": models} | ALL}},
    )
    run(tmp_path, "results/tables/errors.csv")
    rows = {row["model"]: row for row in read_csv(tmp_path / "results/tables/errors.csv")}
    assert list(rows) == ["ngrc", "mean", "persistence", "seasonal", "linear", "analogue"]
    assert (rows["ngrc"]["status"], rows["ngrc"]["valid_time"], rows["ngrc"]["nmse"]) == (
        "diverged",
        "0.0",
        "",
    )
    assert float(rows["persistence"]["mae_clean"]) == pytest.approx(1.2**50 - 1.2**49, rel=1e-4)
    (tmp_path / "rates.py").write_text("RATE = 1.25\n")
    assert "generate" in jobs(tmp_path, "results/tables/errors.csv")


def test_a_python_source_maps_inputs_to_targets_with_the_default_models(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\ndef square():\n"
        "    u = np.random.default_rng(0).uniform(size=200)\n    return np.c_[u, u * u]\n"
    )
    source = {"kind": "python", "function": "mine:square", "names": ["u", "y"]}
    write_config(
        tmp_path, {"systems": {"s": {"source": source, "inputs": ["u"], "targets": ["y"]}}}
    )
    run(tmp_path, "results/tables/errors.csv")
    rows = {row["model"]: row for row in read_csv(tmp_path / "results/tables/errors.csv")}
    assert list(rows) == ["ngrc", "polynomial", "volterra", "auto", "mean", "linear"]
    assert float(rows["ngrc"]["nmse"]) < 1e-20


def test_a_panels_scores_are_split_by_series(tmp_path):
    """Persistence errs by the slope of each line."""
    slopes = {"flat": 1, "steep": 5}
    lines = [f"{site},{t},{slope * t}" for site, slope in slopes.items() for t in range(60)]
    (tmp_path / "sites.csv").write_text("\n".join(["site,t,y", *lines]))
    source = {"kind": "file", "path": "sites.csv", "group": "site", "time": "t"}
    write_config(tmp_path, {"systems": {"s": {"source": source, "models": ["persistence"]}}})
    run(tmp_path, "results/tables/skill.csv")
    (scores,) = tmp_path.glob("results/runs/s/persistence/*/scores_by_series.csv")
    first = {row["series"]: float(row["rmse"]) for row in read_csv(scores) if row["lead"] == "1"}
    assert first == pytest.approx(slopes)


def test_the_packages_above_a_python_source_count(tmp_path):
    files = {"lab/__init__.py": "from . import rates", "lab/rates.py": "", "lab/unused.py": ""}
    files |= {"lab/rigs/__init__.py": "", "lab/rigs/one.py": "def make():\n    return range(99)"}
    (tmp_path / "code/lab/rigs").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "code" / name).write_text(text)
    (work := tmp_path / "work").mkdir()
    source = {"kind": "python", "function": "lab.rigs.one:make"}
    write_config(work, {"systems": {"s": {"source": source}}})
    target, path = "results/data/s.npz", {"PYTHONPATH": str(tmp_path / "code")}
    listing = run(work, target, "--verbose", **path)
    assert {name for name in files if name in listing} == set(files) - {"lab/unused.py"}
    (tmp_path / "code/lab/rigs/__init__.py").write_text("SCALE = 2")
    assert set(jobs(work, target, **path)) == {"generate"}


def test_a_job_imports_the_module_that_the_dry_run_checked(tmp_path):
    for folder, value in (("installed", 1), ("work", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rig.py").write_text(f"def make():\n    return [{value}] * 99")
    source = {"kind": "python", "function": "rig:make"}
    write_config(tmp_path / "work", {"systems": {"s": {"source": source}}})
    run(tmp_path / "work", "results/data/s.npz", PYTHONPATH=str(tmp_path / "installed"))
    with np.load(tmp_path / "work/results/data/s.npz") as data:
        assert (data["series"] == 2).all()


IMPORTER = """
configfile: "settings.yaml"
module forecasting:
    snakefile: {snakefile!r}
    config: config["forecast"]
    {extra}
use rule * from forecasting as ngrc_*
rule mine:
    default_target: True
    input: "out/tables/errors.csv"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"
"""


def test_the_snakefile_is_a_module(tmp_path):
    def snakemake(extra):
        text = IMPORTER.format(snakefile=str(ROOT / "Snakefile"), extra=extra)
        (tmp_path / "Snakefile").write_text(text)
        command = [sys.executable, "-m", "snakemake", "--cores", "1"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    system = f"source: {LOGISTIC | {'samples': 200}}, lyapunov: 0, baselines: false"
    system += ", models: {ngrc: {fixed: {delays: 1, ridge: 1e-9}}}"
    text = f"theirs: 1\nforecast: {{results: out, systems: {{s: {{{system}}}}}}}"
    (tmp_path / "settings.yaml").write_text(text)
    done = snakemake("")
    assert done.returncode == 0, done.stderr
    (row,) = read_csv(tmp_path / "mine.csv")
    assert (row["system"], row["status"]) == ("s", "ok")
    assert "set `results` in the module's config" in snakemake('prefix: "elsewhere"').stderr


def test_a_bug_fails_the_run(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import logging\nfrom kernel_ngrc.estimators import NGRC\nusual = NGRC._solve\n"
        "def solve(*call):\n    if logging.root.handlers:\n        raise TypeError\n"
        "    return usual(*call)\nNGRC._solve = solve\n"
    )
    system = {"source": LOGISTIC | {"samples": 100}, "models": {"ngrc": {"fixed": {}}}}
    write_config(tmp_path, {"systems": {"s": system}})
    output = run(
        tmp_path, "results/runs/s/ngrc/fixed/model.npz", succeed=False, PYTHONPATH=str(tmp_path)
    )
    assert "TypeError" in output
    assert "Error in rule train" in output
    assert not list(tmp_path.rglob("model.npz"))


def test_the_library_imports_nothing_of_the_pipeline():
    code = (
        "import sys; from kernel_ngrc import NGRC, Auto; NGRC().fit(range(9)); print(*sys.modules)"
    )
    modules = set(
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    )
    assert "kernel_ngrc.estimators" in modules
    assert not modules & {
        "snakemake",
        "pydantic",
        "pandas",
        "matplotlib",
        "sklearn",
    }
