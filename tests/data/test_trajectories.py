"""Several trajectories in the library: nothing crosses from one into the next."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, FitError, InputError, VolterraKernel, load
from kernel_ngrc.data.door import training_set
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.estimators import Analogue
from kernel_ngrc.metrics.climate import spectrum
from kernel_ngrc.metrics.errors import spread_starts
from kernel_ngrc.selection.folds import TrainingData, fold_extent, plan_folds
from support import rig, volterra_series

SERIES, FORCES = map(list, zip(*(rig(n, seed=n) for n in (60, 45, 80, 52)), strict=True))
NEW, NEW_FORCE = rig(70, seed=1)


def outputs(model, task, order):
    """Of a model that is fitted to the runs in that order, on a new run."""
    series, forces = ([runs[index] for index in order] for runs in (SERIES, FORCES))
    if task == "driven":
        return model.fit(series, drivers=forces).forecast(40, NEW[:30], drivers=NEW_FORCE)
    model.fit(*{"continuation": [series], "paired": [forces, series]}[task])
    return model.predict(NEW[30:] / 2, history=NEW[:30] / 2)


@pytest.mark.parametrize("task", ["continuation", "paired", "driven"])
def test_the_order_does_not_matter_to_an_exact_fit(variant, task):
    if hasattr(variant, "landmarks"):
        variant.landmarks = None
    first, second = (outputs(variant, task, order) for order in ([0, 1, 2, 3], [2, 0, 3, 1]))
    assert_allclose(first, second, atol=1e-6)
    assert abs(first - outputs(variant, task, [0, 1, 2])).max() > 100 * abs(first - second).max()


def test_no_window_crosses_a_boundary():
    # One pair across a boundary would spoil a fit that is otherwise exact.
    model = NGRC(delays=2, ridge=0)
    assert_allclose(outputs(model, "driven", range(4)), NEW[30:], atol=1e-12)
    assert model.fitted_.method.endswith(f"on {sum(map(len, SERIES)) - 4 * 2} rows")


def test_no_smoothed_feature_crosses_a_boundary():
    targets = [lfilter([0.5], [1, -0.5], force) for force in FORCES]
    model = NGRC(delays=1, degree=1, decays=[0.5], ridge=0, normalize="none").fit(FORCES, targets)
    assert_allclose(model.predict(FORCES[0], history=np.zeros(1)), targets[0], atol=1e-13)


@pytest.mark.parametrize("landmarks", [None, 40])
def test_no_volterra_recursion_crosses_a_boundary(landmarks):
    # The kernel's infinite sum, on runs with so many zeros between them that none sees another.
    gap, runs = np.zeros(200), [*FORCES, NEW_FORCE]
    z = np.concatenate([part for run in runs for part in (gap, run)])[:, None]
    kernel = volterra_series(z, 0.9 * np.sqrt(1 - 0.6**2), 0.6)[np.ix_(*[z[:, 0] != 0] * 2)]
    y, known = np.concatenate(SERIES), sum(map(len, SERIES))
    centres = np.random.default_rng(0).choice(known, landmarks or known, replace=False)
    rows, inner = kernel[:known, centres], kernel[np.ix_(centres, centres)]
    alpha = np.linalg.solve(rows.T @ rows + inner, rows.T @ y)

    model = VolterraKernel(theta=0.6, washout=0, ridge=1, normalize="none", intercept=False)
    model.set_params(landmarks=landmarks).fit(FORCES, SERIES)
    found = model.predict(NEW_FORCE, history=np.zeros(1))
    assert_allclose(found, kernel[known:, centres] @ alpha, atol=1e-5)


def test_the_analogue_replays_no_further_than_its_trajectory():
    runs = [np.array([0.0, 1, 2, 3, 10.1]), np.array([50.0, 60, 70]), np.array([10.0, 11, 12, 13])]
    assert_allclose(Analogue().fit(runs).forecast(6, history=[1.0]), [2, 3, 10.1, 11, 12, 13])


def test_a_forecast_continues_the_last_trajectory(variant, tmp_path):
    variant.fit(SERIES, drivers=FORCES).save(tmp_path / "model.npz")
    given = np.r_[FORCES[-1], NEW_FORCE[:9]]
    assert_array_equal(
        load(tmp_path / "model.npz").forecast(9, drivers=NEW_FORCE[:9]),
        variant.forecast(9, history=SERIES[-1], drivers=given),
    )


def test_which_lists_are_several_trajectories():
    def lengths(values):
        return training_set(values, None, None).extent.lengths

    a, b = np.arange(20.0), np.arange(30.0)
    assert lengths([a, b]) == lengths((list(a), list(b))) == [20, 30]
    assert lengths([a[:, None]] * 2) == lengths([pd.Series(a)] * 2) == [20, 20]
    assert lengths([[1, 2]] * 20) == lengths(list(a)) == [20]
    with pytest.warns(UserWarning, match="3 rows of 20 variables"):
        assert lengths([a, a, a]) == [3]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: NGRC().fit([NEW, NEW[:3], NEW]), FitError, r"2 of 3 \(index 1\) is too short"),
        (lambda: NGRC().fit([NEW, NEW[:0]]), InputError, "nothing to fit in trajectory 2 of 2"),
        (lambda: NGRC().fit([NEW, np.ones((9, 2))]), InputError, "2 of 2 .* has 2 columns"),
        (lambda: NGRC().fit([NEW, [1, np.inf]]), InputError, "trajectory 2 of 2 .* row 1"),
        (
            lambda: NGRC().fit(SERIES, drivers=FORCES[:3]),
            InputError,
            "list of 4 .* drivers as a list",
        ),
        (lambda: NGRC().fit(SERIES, FORCES[::-1]), InputError, "1 of 4 .* has 60 rows. Give 52"),
        (lambda: NGRC().fit(np.ones((4, 9, 2))), InputError, "several trajectories, give list"),
        (
            lambda: NGRC().fit(NEW).simulate(1, history=[NEW[:, None]] * 2),
            InputError,
            "takes a single one",
        ),
    ],
)
def test_errors_name_the_trajectory(call, error, message):
    with pytest.raises(error, match=message):
        call()


LENGTHS = st.lists(st.integers(10, 300), min_size=2, max_size=12)


@given(LENGTHS, st.sampled_from([None, "rolling", "expanding", "groups"]))
def test_no_fold_crosses_a_boundary_or_scores_what_it_fits(lengths, kind):
    runs = [1000.0 * index + np.arange(rows)[:, None] for index, rows in enumerate(lengths)]
    for fold in TrainingData.of(training_set(runs, None, None), kind=kind).folds:
        assert all((np.diff(split.trajectory.series[:, 0]) == 1).all() for split in fold.splits)
        fitted = np.concatenate([trajectory.series for trajectory in fold.data.trajectories])
        assert len(fold.truth) and not np.isin(fold.truth, fitted).any()
        assert fold.data.series.high == fitted.max()
        if kind == "groups":
            assert not np.isin(fold.truth // 1000, fitted // 1000).any()


def test_many_runs_are_held_out_whole_and_a_few_are_cut_in_time():
    def held_out(lengths):
        folds = plan_folds(Extent(Roles(1, 0, True), lengths))
        return sorted(piece.trajectory for fold in folds for piece in fold if piece.held_out)

    assert held_out([100] * 30) == list(range(30))
    assert held_out([100] * 3) == held_out([3000, 50, 50, 50]) == []


@pytest.mark.parametrize("lengths", [[50_000] * 8, [40] * 5000, [9000] * 300])
def test_folds_of_much_data_stay_small(lengths):
    extent = Extent(Roles(1, 0, True), lengths, list(map(str, range(len(lengths)))))
    for pieces in plan_folds(extent):
        assert 5500 <= sum(fold_extent(extent, pieces).lengths) <= 6500
        assert sum(piece.stop for piece in pieces if piece.held_out) <= 4500


@given(LENGTHS, st.integers(1, 30), st.none() | st.integers(1, 400))
def test_no_forecast_is_scored_across_a_boundary(lengths, count, horizon):
    starts, horizon = spread_starts(lengths, count, horizon)
    owner = np.repeat(np.arange(len(lengths)), lengths)
    assert len(starts) and all(a < b for a, b in pairwise(starts))
    assert_array_equal(owner[starts], owner[starts + horizon - 1])


def test_no_spectrum_crosses_a_boundary():
    steps = np.repeat([[0.0], [5.0], [-3.0]], 50, axis=0)
    assert not spectrum(np.split(steps, 3), 16, None)[1].any()
    assert spectrum([steps], 16, None)[1].any()
