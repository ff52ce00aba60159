"""Driven systems in the library: the series is fed back, and the drivers are given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import NGRC, Auto, DomainWarning, FitError, InputError, VolterraKernel, load
from kernel_ngrc.analysis.exponents import learned_exponent
from kernel_ngrc.data.door import training_set
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.estimators import Analogue, Mean, Persistence
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.selection.scores import Scorer
from support import rig

Y, U = rig(500)
N = 400


def test_ngrc_recovers_the_equation():
    model = NGRC(delays=2, driver_delays=2, ridge=0).fit(Y[:N], drivers=U[:N])
    assert_allclose(model.forecast(100, drivers=U[N:]), Y[N:], atol=1e-12)
    assert_allclose(model.forecast(98, history=Y[:2], drivers=U[:100]), Y[2:100], atol=1e-12)


def test_the_series_and_the_drivers_have_their_own_delays():
    model = NGRC(delays=1, driver_delays=3, degree=1, ridge=0, increments=False)
    design = np.c_[np.ones(N - 3), Y[2 : N - 1], U[3:N], U[2 : N - 1], U[1 : N - 2]]
    weights = np.linalg.lstsq(design, Y[3:N])[0]
    first = model.fit(Y[:N], drivers=U[:N]).forecast(1, drivers=U[N : N + 1])
    assert_allclose(first, weights @ [1, Y[N - 1], U[N], U[N - 1], U[N - 2]])


def test_every_estimator_follows_its_drivers(variant, tmp_path):
    path = variant.fit(Y[:N], drivers=U[:N]).forecast(100, drivers=U[N:])
    assert np.sqrt(np.mean((path - Y[N:]) ** 2)) < 0.1 * Y.std()
    assert_array_equal(variant.forecast(100, history=Y[:N], drivers=U), path)
    variant.save(tmp_path / "model.npz")
    assert_array_equal(load(tmp_path / "model.npz").forecast(100, drivers=U[N:]), path)


def test_a_free_run_is_repeated_one_step_prediction(variant):
    path = variant.fit(Y[:N], drivers=U[:N]).forecast(100, drivers=U[N:])
    assert_allclose(variant.predict(path[:-1], drivers=U[N:]), path[1:], atol=1e-8)


def test_a_driver_acts_on_its_own_row_and_no_earlier_one(variant):
    pushed = U[N:] + 0.5 * (np.arange(100) == 30)
    variant.fit(Y[:N], drivers=U[:N])
    change = variant.forecast(100, drivers=pushed) - variant.forecast(100, drivers=U[N:])
    assert not change[:30].any()
    assert change[30] == pytest.approx(0.25, abs=0.1)


def test_no_test_value_of_the_series_reaches_a_free_run(variant):
    fitted = variant.fit(Y[:N], drivers=U[:N]).fitted_
    hidden = np.where(np.arange(500) < N, Y, np.nan)
    true, blind = (Split(Trajectory(y[:, None], U[:, None], True), N, False) for y in (Y, hidden))
    assert_array_equal(fitted.model.run(blind), fitted.model.run(true))
    assert np.isfinite(fitted.model.run(blind)).all()


def test_volterra_does_not_care_about_the_drivers_units():
    paths = [
        VolterraKernel(ridge=1e-6).fit(Y[:N], drivers=k * U[:N]).forecast(100, drivers=k * U[N:])
        for k in (1, 1e6)
    ]
    assert_allclose(*paths, atol=1e-8)


@pytest.mark.filterwarnings("ignore:The driver 'u' reaches")
def test_a_driver_outside_the_kernels_domain_is_pulled_back():
    model = VolterraKernel(ridge=1e-2, increments=False).fit(Y[:N], drivers=U[:N])
    spiked = np.where(np.arange(100) == 30, 1e4, U[N:])
    with pytest.warns(DomainWarning, match="^1 of"):
        path = model.forecast(100, drivers=spiked)
    with pytest.warns(DomainWarning, match="^1 of"):
        assert_allclose(model.predict(path[:-1], drivers=spiked), path[1:], atol=1e-8)
    assert np.isfinite(path).all()


def test_baselines():
    def forecast(model):
        return model.fit(Y[:N], drivers=U[:N]).forecast(50, history=Y[:9], drivers=U[:59])

    assert_allclose(forecast(Mean()), Y[:N].mean())
    assert_allclose(forecast(Persistence()), Y[8])
    assert_allclose(forecast(Analogue(delays=2)), Y[9:59])  # it has seen these very rows
    unseen = Analogue(delays=2).fit(Y[:N], drivers=U[:N]).forecast(100, drivers=U[N:])
    assert np.mean((unseen - Y[N:]) ** 2) < 0.2 * Y.var()


def test_candidates_are_ranked_by_free_runs():
    # On a smooth series persistence is the better one step ahead, and useless in a free run.
    force = np.sin(0.05 * np.arange(2000))
    series = force + 0.15 * np.sin(0.013 * np.arange(2000))
    (fold, *_) = TrainingData.of(training_set(series, None, force)).folds
    static = NGRC(lags=[40], driver_delays=1, degree=1, increments=False)
    models = [model.fit_prepared(fold.data).fitted_.model for model in (Persistence(), static)]
    one_step, free = ([Scorer(s)(m, fold) for m in models] for s in ("one_step", "horizons"))
    assert one_step[0] < one_step[1]
    assert free[0] > 10 * free[1]


def test_a_short_record_is_scored_in_blocks_that_their_fold_never_fits():
    rows = np.arange(500.0)
    folds = TrainingData.of(training_set(rows, None, U)).folds
    assert_array_equal(np.concatenate([fold.truth for fold in folds])[:, 0], rows[100:])
    for fold in folds:
        fitted = np.concatenate(fold.data.paths)
        assert len(fitted) >= 300
        assert not np.isin(fold.truth, fitted).any()
        assert all((np.diff(path, axis=0) == 1).all() for path in fold.data.paths)
    with pytest.raises(InputError, match="takes no sizes"):
        TrainingData.of(training_set(rows, None, U), kind="blocks", window=100)


def test_the_exponent_of_a_driven_model_is_that_of_its_response():
    force = np.random.default_rng(0).normal(size=(300, 1))
    series = np.zeros((300, 1))
    for t in range(1, 300):
        series[t] = 0.8 * series[t - 1] + force[t]
    fitted = NGRC(delays=1, degree=1, ridge=0).fit(series[:50], drivers=force[:50]).fitted_
    test = Split(Trajectory(series, force, True), 50, False)
    assert learned_exponent(fitted, test, 10_000) == pytest.approx(np.log(0.8), rel=0.02)


def driven():
    return NGRC().fit(Y, drivers=U)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: NGRC().fit(Y, drivers=U[1:]), InputError, "drivers has 499 rows. Give 500"),
        (lambda: NGRC().fit(Y, Y, drivers=U), InputError, "not both"),
        (lambda: NGRC(driver_delays=2).fit(Y), FitError, "there are no `drivers`"),
        (lambda: NGRC(driver_delays=0).fit(Y, drivers=U), InputError, "driver_delays must"),
        (lambda: NGRC().fit(Y).forecast(5, drivers=U[:5]), InputError, "without `drivers`"),
        (lambda: driven().forecast(5), InputError, "Give `drivers` of 5 rows"),
        (lambda: driven().forecast(5, drivers=U[:6]), InputError, "6 rows. Give 5"),
        (lambda: driven().forecast(5, Y[:9], drivers=U[:5]), InputError, "14 rows.* of history"),
        (lambda: driven().forecast(5, drivers=np.ones((5, 2))), InputError, "2 columns"),
        (lambda: driven().forecast(1, drivers=[np.nan]), InputError, "drivers has a NaN"),
        (lambda: driven().predict(Y[:5], drivers=U[:5]), InputError, "6 rows.* inputs"),
    ],
)
def test_errors_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_long_dead_time_is_found():
    random = np.random.default_rng(3)
    valve = np.repeat(random.choice([-1.0, 1.0], 100), 15)
    level = lfilter([0] * 60 + [0.2], [1, -0.8], valve)
    model = Auto(effort="quick").fit(
        level[:1200] + random.normal(0, 0.02, 1200), drivers=valve[:1200]
    )
    assert_allclose(model.forecast(300, drivers=valve[1200:]), level[1200:], atol=0.1)
