"""The estimator for noisy data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, Auto, FilteredNGRC, FitError, load
from kernel_ngrc.metrics.errors import nmse
from support import noisy, rig, simulate, tried

pytestmark = pytest.mark.xdist_group("filter")


@pytest.fixture(scope="module")
def fitted(lorenz):
    seen = noisy(lorenz, 0.02)
    return FilteredNGRC(degree=3).fit(seen[:1500]), seen


def test_it_learns_the_noise_and_sees_through_it(fitted, lorenz):
    model, seen = fitted
    assert_allclose(np.sqrt(model.fitted_.model.core.basis.noise), 0.02, rtol=0.15)
    plain = NGRC(delays=1, degree=3, normalize="standard").fit(seen[:1500])
    ours, theirs = (nmse(lorenz[1501:], m.predict(seen[1500:-1])) for m in (model, plain))
    assert 5 * ours < theirs


def test_no_value_after_the_start_is_seen(fitted):
    model, seen = fitted
    changed = np.r_[seen[1500:1600], seen[1600:1700] + 1]
    assert_array_equal(model.predict(changed)[:100], model.predict(seen[1500:1700])[:100])
    assert_allclose(model.forecast(1, seen[:1600])[0], model.predict(changed)[99], rtol=1e-3)


def test_a_forecast_is_the_map_run_from_the_filtered_state(fitted, tmp_path):
    model, seen = fitted
    model.save(tmp_path / "model.npz")
    path = load(tmp_path / "model.npz").forecast(30)
    assert_array_equal(path, model.forecast(30, seen[:1500]))
    # From one row there is nothing to filter.
    assert_allclose(model.forecast(29, path[:1]), path[1:], rtol=1e-8)


def test_it_recovers_from_an_outlier(fitted, lorenz):
    model, seen = fitted
    history = seen[1500:1800].copy()
    history[200] += 1000
    assert_allclose(model.forecast(5, history), lorenz[1800:1805], atol=0.5)


def test_it_takes_drivers_and_several_trajectories():
    series, forces = zip(*(rig(200, seed) for seed in range(4)), strict=True)
    seen = [noisy(run, 0.1)[:, None] for run in series]
    model = FilteredNGRC(delays=2, degree=2).fit(seen[:3], drivers=[f[:, None] for f in forces[:3]])
    assert_allclose(
        model.forecast(150, seen[3][:50], drivers=forces[3])[:, 0], series[3][50:], atol=0.1
    )


def test_it_refuses_an_input_output_task():
    with pytest.raises(FitError, match="fed back"):
        FilteredNGRC().fit(*rig(99))


def test_the_default_search_tries_it_on_noisy_laws_alone(lorenz):
    cases = noisy(lorenz[:900], 0.01), lorenz[:900], np.random.default_rng(0).normal(size=900)
    assert ["filtered" in tried(Auto().fit(series)) for series in cases] == [True, False, False]


def test_auto_takes_it_where_it_pays():
    henon = simulate(
        kind="map",
        equations={"x": "1 - 1.4*x^2 + y", "y": "0.3*x"},
        initial={"x": 0.1, "y": 0.1},
        samples=900,
    )
    assert Auto().fit(noisy(henon, 0.03)).best_estimator_.name == "filtered"
