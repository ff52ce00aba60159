"""Free runs that are longer than any validation, or under stronger drivers."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter

from kernel_ngrc import NGRC, AdditiveNGRC, Auto, load

pytestmark = pytest.mark.xdist_group("long runs")


def oscillator(seed, strength, rows=2500):
    """A mass with quadratic drag, which polynomials fit well and extend badly."""
    force = strength * lfilter(*butter(3, 0.15), np.random.default_rng(seed).normal(size=rows))
    position, speed, path = 0.0, 0.0, []
    for push in force:
        for _ in range(10):
            speed += 0.02 * (push - position - 0.1 * speed - 0.6 * speed * abs(speed))
            position += 0.02 * speed
        path.append(position)
    return np.array(path), force


@pytest.fixture(scope="module")
def model():
    position, force = oscillator(0, 1.0)
    return Auto(effort="quick").fit(position, drivers=force)


@pytest.mark.filterwarnings("ignore:The best models blew up")
@pytest.mark.parametrize(("strength", "most"), [(0.8, 0.05), (2.5, 0.6)])
def test_stronger_drivers_cost_no_more_than_a_linear_model_would(model, strength, most, tmp_path):
    position, force = oscillator(1, strength)
    path = model.forecast(2450, position[:50], drivers=force)
    assert np.std(path - position[50:]) < most * position.std()
    model.save(tmp_path / "model.npz")
    for kept in (load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(kept.forecast(2450, position[:50], drivers=force), path)


@pytest.mark.filterwarnings("ignore:The driver 'u' reaches")
def test_linear_drivers_extend_a_linear_law_exactly():
    force = np.random.default_rng(0).uniform(-1, 1, 600) * np.repeat([1, 20], 300)
    series = lfilter([1], [1, -0.7], force)
    model = AdditiveNGRC(delays=1, degree=9, ridge=0, linear_drivers=True)
    model.fit(series[:300], drivers=force[:300])
    with pytest.warns(UserWarning, match="runs away from the data"):
        assert_allclose(model.forecast(300, drivers=force[300:]), series[300:], atol=1e-8)


def test_a_runaway_is_warned_of_and_a_trend_is_not():
    linear, steps = NGRC(delays=1, degree=1, ridge=0), np.arange(50.0)
    assert linear.fit(steps).forecast(500)[-1] == pytest.approx(549)
    with pytest.warns(UserWarning, match="runs away from the data at step"):
        linear.fit(1.02**steps).forecast(200)
