"""Sample paths, and the member that stands for `auto` in the long run."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from kernel_ngrc import (
    NGRC,
    Auto,
    ContinuousNGRC,
    DivergenceWarning,
    FilteredNGRC,
    InputError,
    load,
)
from kernel_ngrc.estimators.baselines import Mean
from kernel_ngrc.metrics.climate import wasserstein
from kernel_ngrc.selection.recommendation import ensemble_of
from support import LOGISTIC, ROOT, dataset, metrics, noisy, solved

SHOCKS = np.random.default_rng(0).normal(size=4000)
AUTOREGRESSION = lfilter([1], [1, -0.8], SHOCKS)


def linear(**arguments):
    return NGRC(delays=1, degree=1, ridge=0, **arguments)


def double_well(rows):
    values = [1.0]
    for shock in np.random.default_rng(1).normal(0, 0.6 * np.sqrt(0.1), rows):
        values.append(values[-1] + 0.1 * (values[-1] - values[-1] ** 3) + shock)
    return np.array(values)


def hops(values):
    return np.count_nonzero(np.diff(np.sign(values[np.abs(values) > 0.8]))) / len(values)


def test_paths_spread_as_the_law_says_and_so_do_their_sums():
    model = linear().fit(AUTOREGRESSION)
    paths = model.simulate(10, paths=2000)[:, :, 0]
    responses = np.tril(0.8 ** np.subtract.outer(np.arange(10), np.arange(10)).clip(0))
    assert_allclose(paths.std(axis=0), np.linalg.norm(responses, axis=1), rtol=0.07)
    assert_allclose(paths.sum(axis=1).std(), np.linalg.norm(responses.sum(axis=0)), rtol=0.07)
    assert_allclose(paths.mean(axis=0), model.forecast(10), atol=0.12)


def test_a_seed_gives_its_paths_whatever_their_number_and_after_loading(tmp_path):
    model = linear().fit(AUTOREGRESSION)
    model.save(tmp_path / "model.npz")
    paths = model.simulate(20, paths=5, seed=3)
    assert paths.shape == (5, 20, 1)
    assert_array_equal(load(tmp_path / "model.npz").simulate(20, paths=2, seed=3), paths[:2])
    assert not np.array_equal(model.simulate(20, paths=5, seed=4), paths)
    assert model.simulate(0).shape == (1, 0, 1)


def test_every_estimator_draws_around_its_forecast(variant, lorenz):
    model = variant.fit(noisy(lorenz[:600], 0.01))
    paths, usual = model.simulate(3, paths=40), model.forecast(3)
    assert paths.std(axis=0).min() > 0 or model.name == "analogue"
    assert (np.abs(paths.mean(axis=0) - usual) <= paths.std(axis=0) + 1e-9).all()


@pytest.mark.parametrize(
    "model", [NGRC(delays=1, degree=3), ContinuousNGRC(), Auto(effort="quick")]
)
@pytest.mark.filterwarnings("ignore:The law does not fit")
def test_a_double_well_keeps_hopping(model):
    truth = double_well(100_000)
    (path,) = model.fit(truth[:5000]).simulate(100_000)[:, :, 0]
    assert path.std() == pytest.approx(truth.std(), rel=0.1)
    assert hops(path) == pytest.approx(hops(truth), rel=0.35)
    assert (np.abs(path) < 0.25).mean() < 0.75 * (np.abs(np.abs(path) - 1) < 0.125).mean()


@pytest.mark.parametrize("model", [ContinuousNGRC(), FilteredNGRC(degree=1)], ids=type)
def test_noise_of_observation_is_added_and_not_fed_back(model):
    clean = solved(lambda t, x, v: [v, -x], {"x": 1, "v": 0}, 0.3 * np.arange(1500))
    seen = noisy(clean, 0.2)
    late = model.fit(seen).simulate(600, paths=30)[:, -100:]
    assert_allclose(late.std(axis=0).mean(), (seen - clean).to_numpy().std(), rtol=0.15)


def test_chaos_parts_paths_that_start_from_a_noisy_history(lorenz):
    seen = noisy(pd.DataFrame(lorenz, 0.02 * np.arange(len(lorenz))), 0.05)
    spreads = ContinuousNGRC().fit(seen).simulate(1000, paths=20).std(axis=0) / lorenz.std(axis=0)
    assert spreads[:20].mean() < 0.07
    assert spreads[-200:].mean() > 0.7


def test_histories_drivers_and_roots():
    force = np.random.default_rng(1).normal(size=4000)
    series = AUTOREGRESSION + lfilter([3], [1, -0.8], force)
    model = linear().fit(series, drivers=force)
    paths = model.simulate(5, 500, history=series[:50], drivers=force[:55])
    assert_allclose(
        paths.mean(axis=0)[:, 0], model.forecast(5, series[:50], drivers=force[:55]), 0, 0.25
    )
    assert paths[:, 0].std() == pytest.approx(1, rel=0.1)

    amounts = (10 + AUTOREGRESSION) ** 2
    (path,) = linear(sqrt=True).fit(amounts).simulate(20_000)
    assert_allclose([path.mean(), path.std()], [amounts.mean(), amounts.std()], rtol=0.08)


def test_faults_are_named():
    with pytest.warns(DivergenceWarning, match="3 of 3 paths blew up"):
        linear().fit(1.5 ** np.arange(20)).simulate(100, paths=3)
    with pytest.raises(InputError, match="paths"):
        linear().fit(AUTOREGRESSION).simulate(5, paths=0)
    with pytest.raises(InputError, match="Fit it again"):
        load(next((ROOT / "tests/fixtures/v1").rglob("ngrc*.npz"))).simulate(5)


def test_the_long_run_is_that_of_a_true_member(tmp_path):
    data = dataset(source=LOGISTIC | {"samples": 3000}, train=1000)
    training, auto = data.training_set(), Auto(estimator=linear(), grid={"ridge": [0]})
    members = [linear(), Mean(), NGRC(delays=1, degree=2, ridge=0)]
    median = ensemble_of([member.fit_prepared(training) for member in members], 3, training)
    auto.fit_prepared(training).fitted_ = median
    auto.fit_prepared = lambda data: auto

    found, path = metrics(data, auto, tmp_path), median.model.run(data.tests[0])
    assert found["long_run_member"] == "ngrc (member 3 of 3)"
    assert found["w1"] < 0.1 * wasserstein(data.truth, path)
    assert found["mae"] == pytest.approx(np.abs(data.truth - path).mean())
