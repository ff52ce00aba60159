"""Sources that chance moves: random columns, delayed maps and stochastic equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from support import NARMA, dataset, simulate, source

WELL = {"kind": "sde", "equations": {"x": "-2*x"}, "initial": {"x": 0}, "step": 0.002}


def test_an_sde_has_the_variance_and_the_memory_of_ornstein_and_uhlenbeck():
    x = simulate(**WELL, diffusion={"x": 0.6}, every=50, samples=100_000)[:, 0]
    assert x.var() == pytest.approx(0.6**2 / (2 * 2), rel=0.03)  # three standard errors
    assert np.corrcoef(x[1:], x[:-1])[0, 1] == pytest.approx(np.exp(-2 * 0.1), abs=0.01)


def test_an_sde_is_itos():
    """Under dx = x dW, log x falls by t / 2. In Stratonovich's sense it would not."""
    keys = {"equations": {"x": 0}, "diffusion": {"x": "x"}, "initial": {"x": 1}, "every": 500}
    x = simulate(**WELL | keys, samples=401)[:, 0]
    assert np.log(x[-1]) / 400 == pytest.approx(-0.5, abs=0.15)


def test_narma_is_the_fields_recurrence():
    y, u = simulate(**NARMA | {"samples": 300}).T
    t = np.arange(9, 299)
    sums = np.convolve(y, np.ones(10))[t]
    assert_allclose(y[t + 1], 0.3 * y[t] + 0.05 * y[t] * sums + 1.5 * u[t - 9] * u[t] + 0.1)
    assert 0 <= u.min() < 0.01 < 0.49 < u.max() <= 0.5


def test_a_delayed_map_is_the_same_map_with_more_variables():
    delayed = source(kind="map", equations={"x": "1 - 1.4*x^2 + 0.3*x(t - 1)"}, initial={"x": 0})
    equations = {"x": "1 - 1.4*x^2 + 0.3*y", "y": "x"}
    plain = simulate(kind="map", equations=equations, initial={"x": 0, "y": 0})
    assert_array_equal(delayed.record()[0].values[:, 0], plain[:, 0])
    assert delayed.lyapunov() == pytest.approx(0.419, abs=0.01)


@pytest.mark.parametrize("keys", [{}, {"discard": 13}, {"integrator": "RK45"}])
def test_an_ode_holds_a_random_column_over_each_row(keys):
    keys |= {"equations": {"x": "u - x"}, "random": {"u": "normal(1, size)"}, "initial": {"x": 0}}
    x, u = simulate(kind="ode", **keys, parameters={"size": 2}, step=0.02, every=5, samples=200).T
    assert_allclose(x[1:], u[:-1] + (x - u)[:-1] * np.exp(-0.1), atol=1e-8)
    assert u.std() == pytest.approx(2, rel=0.2)


def test_each_seed_repeat_trajectory_and_observation_has_its_own_draws():
    keys = WELL | {"diffusion": {"x": 1}, "initial": [{"x": 0}, {"x": 0}], "samples": 2000}
    given = source(**keys)
    assert_array_equal(given.redrawn(1)[0].values, given.record()[0].values)
    recordings = [*given.record(), given.redrawn(2)[0], source(**keys, seed=1).record()[0]]
    shocks = [np.diff(recording.values[:, 0]) for recording in recordings]
    split = dataset(source=keys, noise=0.1).splits[0]
    shocks.append((split.trajectory.series - split.clean)[:-1, 0])
    assert np.abs(np.corrcoef(shocks) - np.eye(5)).max() < 0.1
    assert given.lyapunov() is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"random": {"u": "gamma(1, 2)"}}, "random.u: write uniform"),
        ({"random": {"u": "normal(0, -1)"}}, "its size is negative"),
        ({"random": {"u": "normal(0, 1)", "y": "normal(0, 1)"}}, "it has an equation too"),
        ({"equations": {"y": "y(t - 0.5)"}}, "whole numbers of steps"),
        (
            {"kind": "sde", "step": 0.1, "equations": {"y": "u"}, "diffusion": {"z": 1}},
            "no equation",
        ),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(ValidationError, match=message):
        source(**NARMA | keys)
