"""No score takes a filled value as the truth, or an input that was filled from the future."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from kernel_ngrc import NGRC, Auto, FitError, read
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.selection.scores import SCORES, Scorer
from support import dataset, metrics

RANDOM = np.random.default_rng(0)
NOISE = pd.DataFrame(RANDOM.normal(size=(6000, 2)), columns=["x", "u"]).rename_axis("t")
NOISE.iloc[1:-1] = NOISE.iloc[1:-1].mask(RANDOM.random((5998, 2)) < 0.3)
TASKS = {
    "continuation": {"columns": ["x"]},
    "paired": {"inputs": ["x"], "targets": ["x"], "lead": 1},
    "driven": {"drivers": ["u"]},
}


@pytest.fixture
def source(tmp_path):
    NOISE.to_csv(tmp_path / "noise.csv")
    return {"kind": "file", "path": str(tmp_path / "noise.csv"), "missing": "interpolate"}


@pytest.mark.parametrize("task", TASKS)
def test_white_noise_with_gaps_cannot_be_forecast(source, task, tmp_path):
    data, model = dataset(source=source, **TASKS[task]), NGRC(delays=3, degree=1)
    found = metrics(data, model, tmp_path)
    assert found["nmse"] > 0.99
    assert task == "paired" or found["one_step_nmse"] > 0.99
    for fold in TrainingData.of(data.training_set()).folds:
        fitted = model.fit_prepared(fold.data).fitted_.model
        assert Scorer("one_step")(fitted, fold) * fold.data.series.std[0] ** 2 > 0.9


def spoiled(data, rows):
    """With other values at those of the `rows` that were filled."""
    (record,) = data.splits
    series = record.trajectory.series.copy()
    series[rows] += 1e3 * record.trajectory.filled[rows, :1]
    return replace(
        data, splits=[replace(record, trajectory=replace(record.trajectory, series=series))]
    )


@pytest.mark.parametrize("task", TASKS)
def test_no_metric_or_score_depends_on_a_filled_value(source, task, tmp_path):
    data, model = dataset(source=source, **TASKS[task]), NGRC(delays=1, degree=1)
    changed = spoiled(data, slice(data.splits[0].start, None))
    assert metrics(changed, model, tmp_path) == metrics(data, model, tmp_path)

    folds = {"window": 3000, "validation": 1500, "shift": 2000}
    (fold,) = TrainingData.of(data.training_set(), **folds).folds
    fitted = model.fit_prepared(fold.data).fitted_.model
    changed = spoiled(data, slice(fold.splits[0].start, None))
    (other,) = TrainingData.of(changed.training_set(), **folds).folds
    assert not np.array_equal(other.truth, fold.truth)
    for score in SCORES:
        assert Scorer(score)(fitted, other) == Scorer(score)(fitted, fold)


def test_a_gap_at_the_end_of_a_fold_is_not_filled_from_its_validation(source):
    series = pd.Series(np.arange(50.0) ** 2, name="x").rename_axis("t")
    series.mask(series.index.isin([29, 30, 31])).to_csv(source["path"])
    data = dataset(source=source, train=41).training_set()
    (fold,) = TrainingData.of(data, window=30, validation=10).folds
    assert_array_equal(fold.data.trajectories[0].series[-4:, 0], [27**2, 28**2, 28**2, 28**2])


def test_auto_knows_what_read_filled(source):
    with pytest.warns(UserWarning) as notes:
        frame = read(source["path"], missing="interpolate")
    assert any(f"{NOISE.isna().sum().sum():,} values" in str(note.message) for note in notes)
    model = Auto(estimator=NGRC(degree=1), grid={"delays": [1, 3]})
    ours = model.fit(frame["x"].iloc[:4800]).leaderboard_
    theirs = model.fit_prepared(dataset(source=source, columns=["x"]).training_set()).leaderboard_
    blind = model.fit(frame["x"].to_numpy()[:4800]).leaderboard_
    assert list(ours["score"]) == pytest.approx(list(theirs["score"]), rel=1e-3)
    assert blind["score"][0] < 0.85 * ours["score"][0]


def test_data_with_nothing_to_score_say_so(source):
    NOISE.fillna(1).assign(u=[1.0, np.nan] * 2999 + [2, 2]).to_csv(source["path"])
    data = dataset(source=source).training_set()
    model = Auto(estimator=NGRC(degree=1), grid={"delays": [1]})
    assert np.isfinite(model.fit_prepared(data).leaderboard_["score"][0])  # by free runs
    fold = TrainingData.of(data).folds[0]
    with pytest.raises(FitError, match="Every row to be scored is filled in"):
        Scorer("one_step")(model.fitted_, fold)
