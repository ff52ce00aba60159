"""The corpus: its table, its baselines, its verdicts, and a run that is taken up again."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.corpus import report
from benchmarks.corpus.__main__ import main
from benchmarks.corpus.baselines import Analogues, Autoregression
from benchmarks.corpus.measures import MEASURES, Answer, score
from benchmarks.corpus.problem import Problem, Rows
from benchmarks.corpus.problem import Test as Forecasts
from benchmarks.corpus.runner import Entrant
from benchmarks.corpus.tasks import read_tasks
from support import rig

WAVE = np.sin(2 * np.pi * np.arange(400) / 16)[:, None]


def problem(rows, measure="nmse", **keys):
    return Problem(
        rows.cut(0, 320), [Forecasts(rows, rows.series, [320, 352], 16)], measure, **keys
    )


def test_every_task_has_a_measure_and_a_name_of_its_own():
    tasks = read_tasks()
    assert {task.measure for task in tasks} == set(MEASURES)
    assert len({(task.group, task.name) for task in tasks}) == len(tasks)


@pytest.mark.parametrize("baseline", [Autoregression, Analogues])
def test_a_baseline_continues_a_wave(baseline):
    wave = problem(Rows(WAVE))
    for question, truth in zip(wave.questions(), wave.truths(), strict=True):
        assert len(question.history) in (320, 352)
        assert_allclose(baseline(wave).answer(question).forecast, truth, atol=1e-5)


def test_the_autoregression_follows_its_drivers():
    position, force = rig(400)
    driven = problem(Rows(position[:, None], force[:, None]))
    answers = map(Autoregression(driven).answer, driven.questions())
    assert score(driven, list(answers))["figure"] < 0.01


def test_errors_coverage_and_width():
    wave, spread = problem(Rows(WAVE)), WAVE[:320].std()
    answers = [Answer(truth + spread, (0 * truth - 2, 0 * truth + 0.01)) for truth in wave.truths()]
    found = score(wave, answers)
    assert_allclose([found[key] for key in ("figure", "coverage")], [1, 9 / 16])
    assert found["width"] == pytest.approx(2.01 / spread)
    assert score(wave, [Answer(np.nan * truth) for truth in wave.truths()])["figure"] == np.inf
    drifting = [Answer(truth + 0.04 * np.arange(16)[:, None]) for truth in wave.truths()]
    assert score(problem(Rows(WAVE), "valid_time", time_step=0.5), drifting)["figure"] == 2


@pytest.mark.parametrize(
    ("measure", "ratios", "verdict"),
    [
        ("nmse", [1.04], "within chance"),
        ("nmse", [1.3], "WORSE"),
        ("nmse", [0.7, 1.6, 1.1, 1.0], "within chance"),
        ("nmse", [0.8, 0.9, 0.85, 0.8], "better"),
        ("valid_time", [0.8, 0.9, 0.85, 0.8], "WORSE"),
        ("nmse", [np.nan], "WORSE"),
    ],
)
def test_a_difference_must_pass_rounding_and_the_scatter_of_the_tasks(measure, ratios, verdict):
    rows = [
        {"group": "g", "task": task, "entrant": name, "measure": measure, "figure": figure}
        for task, ratio in enumerate(ratios)
        for name, figure in (("new", 2 * ratio), ("old", 2.0))
    ]
    assert list(report.comparison(report.table_of(rows), "new", "old")["is"]) == [verdict]


def test_a_run_leaves_out_what_is_missing_resumes_and_compares(tmp_path, monkeypatch, capsys):
    pd.DataFrame(WAVE + np.random.default_rng(0).normal(0, 0.1, (400, 1))).to_csv(
        tmp_path / "wave.csv", index=False
    )
    lines = ["measured,wave,wave.csv,60,8,3,nmse", "rigs,absent,absent.csv,60,,,rmse"]
    table, stored = tmp_path / "tasks.csv", tmp_path / "stored.csv"
    table.write_text("\n".join(["group,name,source,train,horizon,starts,measure", *lines]))
    options = [str(tmp_path), "--table", str(table), "--cache", str(tmp_path / "cache")]
    options += ["--run", "auto", "linear"]
    main([*options, "--store", str(stored)])
    assert "Left out 1 of rigs" in capsys.readouterr().err
    auto, linear = pd.read_csv(stored).to_dict("records")
    assert max(auto["figure"], linear["figure"]) < 0.2 < 0.6 < auto["coverage"]

    monkeypatch.delattr(Entrant, "start")  # nothing is left to run
    pd.DataFrame([auto | {"figure": auto["figure"] / 2}]).to_csv(stored, index=False)
    main([*options, "--against", str(stored)])
    assert "WORSE 2 on wave" in " ".join(capsys.readouterr().out.split())
