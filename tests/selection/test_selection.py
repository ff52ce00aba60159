"""Folds, scores, the search and its defaults."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kernel_ngrc import NGRC, Auto, GaussianKernel, InputError
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.estimators import ESTIMATORS, Persistence
from kernel_ngrc.metrics.errors import nmse
from kernel_ngrc.selection.folds import TrainingData, cut_folds
from kernel_ngrc.selection.scores import SCORES, Scorer
from kernel_ngrc.selection.spelled_out import search
from kernel_ngrc.selection.trials import Record, choice_of, expand, failure, share, trial_table
from kernel_ngrc.steps.training import gather
from support import MODELS, default_costs


def prepare(series, inputs=None, **folds):
    series = np.reshape(series, (len(series), -1)).astype(float)
    trajectory = Trajectory.of(series) if inputs is None else Trajectory(series, inputs, False)
    return TrainingData.of(TrainingSet.of([trajectory]), **folds)


def select(data, estimator, grids, score="mse", prune=True, parts=1):
    candidates, shares = expand(grids), []
    for part in range(parts):
        record = Record.of(ESTIMATORS[estimator], {}, candidates)
        record.trials = [record.trials[index] for index in share(candidates, part, parts)]
        best = search(record, data, Scorer(score), prune=prune)
        choice = choice_of(record, best) if best else {"failure": failure([record])}
        shares.append({"choice": choice | {"seconds": 0}, "trials": trial_table([record])})
    whole = gather(shares)[1]
    return list(whole["trials"].values()), whole["choice"]


def default_winner(name, series):
    return Auto(estimator=ESTIMATORS[name]()).fit(series).best_estimator_


def statuses(space, data, whole, scorer):
    """After a search on the folds of `data`, whose winner must also suit `whole`."""
    record = Record.of(*space)
    search(record, SimpleNamespace(folds=data.folds, whole=whole), scorer)
    return [trial.status for trial in record.trials]


def test_the_papers_folds():
    assert cut_folds(4999, "rolling", 2500, 500, 500) == [
        (s, s + 2999, s + 3499) for s in range(0, 2000, 500)
    ]
    assert cut_folds(3007, "expanding", 501, 501, 501) == [
        (0, s, s + 501) for s in range(502, 3000, 501)
    ]


SIZE = st.none() | st.integers(1, 60)


@given(
    st.integers(10, 150), st.sampled_from(["rolling", "expanding"]), SIZE, SIZE, SIZE, st.booleans()
)
def test_no_validation_step_is_in_its_folds_training(rows, kind, window, validation, shift, paired):
    steps = np.arange(float(rows))[:, None]
    try:
        data = prepare(
            steps,
            steps if paired else None,
            kind=kind,
            window=window,
            validation=validation,
            shift=shift,
        )
    except InputError:
        assert (window or 1) + (validation or 1) > rows - (not paired)
        return
    for fold in data.folds:
        (training,) = fold.data.trajectories
        last = max(training.inputs.max(), training.targets.max())
        assert_array_equal(fold.truth[:, 0], last + 1 + np.arange(len(fold.truth)))
        assert {*fold.data.drivers.high, *fold.data.series.high} == {last}
    assert data.folds[-1].truth[-1] == rows - 1


@pytest.mark.parametrize("pairs", [9, 79, 2999, 5999, 6001, 79_999])
def test_default_folds_suit_any_length(pairs):
    cuts = cut_folds(pairs)
    assert len(cuts) == 3
    assert cuts[-1].end == pairs
    assert min(pairs / 2, 2500) <= cuts[0].stop <= 6001


def test_scores_by_hand():
    (fold,) = prepare(np.arange(21), window=10, validation=10).folds
    model, variance = Persistence().fit_prepared(fold.data).fitted_.model, 10
    assert Scorer("mse")(model, fold) == np.mean(np.arange(1, 11) ** 2)
    assert Scorer("one_step")(model, fold) == pytest.approx(1 / variance)
    assert Scorer("valid_time", 2, threshold=1)(model, fold) == pytest.approx(2 / 5)
    later = (np.mean([1, 4]) * np.mean([9, 16]) * 25) ** (1 / 3)
    assert Scorer("horizons", 2)(model, fold) == pytest.approx(np.sqrt(later) / variance)


@pytest.mark.parametrize("score", SCORES)
def test_pruning_and_splitting_keep_the_winner(lorenz, score):
    data = prepare(lorenz[:900])
    grids = [{"delays": [1, 2, 3], "degree": [1, 2, 3], "ridge": [1e-9, 1e-5, 1e-1]}]
    full, winner = select(data, "ngrc", grids, score, prune=False)
    assert "pruned" not in {row["status"] for row in full}
    for parts in (1, 4):
        rows, choice = select(data, "ngrc", grids, score, parts=parts)
        assert choice == winner
        assert "pruned" in {row["status"] for row in rows}
        assert all(
            row == whole for row, whole in zip(rows, full, strict=True) if row["status"] == "ok"
        )


def test_failed_and_diverged_candidates_are_recorded_and_never_win(lorenz):
    grids = [
        {"delays": [1], "degree": [1], "ridge": [1]},
        {"delays": [40], "degree": [9]},
        {"delays": [9], "degree": [2], "ridge": [0]},
    ]
    noisy = lorenz[:700] + np.random.default_rng(0).normal(size=(700, 3))
    rows, choice = select(prepare(noisy), "ngrc", grids)
    assert [row["status"] for row in rows] == ["ok", "failed", "diverged"]
    assert choice["index"] == 0
    assert "None of the 2 candidates" in select(prepare(noisy), "ngrc", grids[1:])[1]["failure"]


def test_a_winner_must_also_fit_all_the_rows(lorenz):
    data, candidates = prepare(lorenz[:200:5]), [{"ridge": 0.0}, {"ridge": 100.0}]
    repeated = prepare(np.tile(lorenz[:200:5], (3, 1))).whole
    space, scorer = (GaussianKernel, {"delays": 1, "gamma": 3}, candidates), Scorer("one_step")
    assert statuses(space, data, data.whole, scorer)[0] == "ok"
    assert statuses(space, data, repeated, scorer) == ["failed", "ok"]


def test_a_winner_must_also_be_stable_when_fitted_to_all_the_rows():
    data, candidates = prepare(0.99 ** np.arange(400)), [{"ridge": 0.0}, {"ridge": 1e30}]
    # Most runs rest, so these data do not drift, and a model may not leave their range.
    runs = (size * 1.05 ** np.arange(40.0)[:, None] for size in (1, 0, 0))
    growing = TrainingSet.of(list(map(Trajectory.of, runs)))
    space = (NGRC, {"delays": 1, "degree": 1}, candidates)
    assert statuses(space, data, data.whole, Scorer())[0] == "ok"
    assert statuses(space, data, growing, Scorer()) == ["diverged", "ok"]


@pytest.mark.parametrize("name", MODELS)
def test_white_noise_scores_a_one_step_nmse_near_one(name):
    noise = np.random.default_rng(0).normal(size=(2500, 1))
    model = default_winner(name, noise[:500])
    assert nmse(
        noise[500:], model.fitted_.model.predict(Split(Trajectory.of(noise), 500, False))
    ) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", MODELS)
def test_defaults_continue_a_wave_from_eighty_rows(name):
    wave = np.sin(0.5 * np.arange(100))[:, None]
    assert nmse(wave[80:], default_winner(name, wave[:80]).forecast(20)) < 0.01


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("shape", [(80_000, 1), (80_000, 3), (200, 150)])
def test_default_candidates_stay_small(name, shape):
    data = prepare(np.random.default_rng(0).normal(size=shape).cumsum(axis=0))
    costs = [cost.bytes for cost in default_costs(name, data.whole)]
    assert 0 < max(costs) < 500e6


def test_a_search_fits_its_winner_to_all_the_rows_once(lorenz, monkeypatch):
    data, fits, learn = prepare(lorenz[:600]), [], NGRC.design
    monkeypatch.setattr(NGRC, "design", lambda *call: fits.append(call[1]) or learn(*call))
    space = (NGRC, {"degree": 1}, [{"ridge": 1e3}, {"ridge": 1e-6}])
    best = search(record := Record.of(*space), data, Scorer())
    (leader,) = record.confirmed.values()
    assert sum(fit is data.whole for fit in fits) == 1
    alone = NGRC(**record.arguments(best)).fit(lorenz[:600])
    assert_array_equal(leader.forecast(9), alone.forecast(9))


def test_folds_are_normalised_on_their_own_window():
    series = np.r_[np.sin(np.arange(60)), 1e3 * np.ones(10)]
    (fold,) = prepare(series, window=59, validation=10).folds
    model = NGRC(normalize="minmax")
    assert_array_equal(
        model.fit_prepared(fold.data).forecast(5)[:, 0], model.fit(series[:60]).forecast(5)
    )
