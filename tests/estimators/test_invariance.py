"""A forecast does not depend on the units, the origin or the order of the columns."""

from functools import cache

import numpy as np
import pytest
from sklearn.base import clone

import kernel_ngrc
from kernel_ngrc import (
    NGRC,
    AdditiveNGRC,
    Auto,
    ContinuousNGRC,
    FilteredNGRC,
    GaussianKernel,
    LocalNGRC,
    PolynomialKernel,
    VolterraKernel,
)
from support import noisy, solved

# NG-RC's own default is the paper's, which takes the data in their raw units.
MODELS = {
    "NGRC": NGRC(delays=2, degree=3, normalize="standard", ridge=0.1),
    "PolynomialKernel": PolynomialKernel(delays=2, degree=3, ridge=1e-3),
    "VolterraKernel": VolterraKernel(memory=0.6, theta=0.6, washout=10, ridge=1e-4),
    "GaussianKernel": GaussianKernel(delays=2, ridge=1e-2),
    "AdditiveNGRC": AdditiveNGRC(delays=12, degree=3, ridge=0.1),
    "FilteredNGRC": FilteredNGRC(degree=3),
    "ContinuousNGRC": ContinuousNGRC(),
    "Auto": Auto(effort="quick", horizon=20),
}
NOISE = 0.02
TRUTH = solved(lambda t, x, v: [v, (1 - x**2) * v - x], {"x": 2, "v": 0}, 0.25 * np.arange(220))
SEEN, SPREAD = noisy(TRUTH.to_numpy(), NOISE)[:200], TRUTH.to_numpy().std(axis=0)


@cache
def plain_forecast(name):
    return clone(MODELS[name]).fit(SEEN).forecast(20)


def assert_alike(name, forecast):
    assert np.sqrt(np.mean(((forecast - plain_forecast(name)) / SPREAD) ** 2)) < NOISE


def test_every_public_estimator_is_tried():
    public = {name: getattr(kernel_ngrc, name) for name in kernel_ngrc.__all__}
    fitting = {name for name, kind in public.items() if hasattr(kind, "fit")}
    # The sites of one are tried below. The other needs drivers, and is tried in its own file.
    assert fitting - MODELS.keys() == {"LocalNGRC", "StateSpaceNGRC"}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", MODELS)
def test_units_offsets_and_order_change_nothing(name, seed):
    random = np.random.default_rng(seed)
    units = 10 ** random.uniform(-6, 6, 1 if name == "VolterraKernel" else 2)  # its ball has one
    offsets = random.choice([-1, 1], 2) * 10 ** random.uniform(0, 5, 2)
    moved = clone(MODELS[name]).fit(((SEEN + offsets) * units)[:, ::-1]).forecast(20)
    assert_alike(name, moved[:, ::-1] / units - offsets)


@pytest.mark.parametrize("name", MODELS)
def test_a_constant_column_changes_nothing(name):
    forecast = clone(MODELS[name]).fit(np.insert(SEEN, 1, 7.0, axis=1)).forecast(20)
    assert_alike(name, forecast[:, [0, 2]])
    assert forecast[:, 1] == pytest.approx(7.0)


def test_a_lattice_may_have_any_units_and_start_at_any_site():
    times, sites = np.ogrid[:120, :12]
    wave = noisy(np.sin(0.3 * times - np.pi * sites / 6), NOISE)
    plain = LocalNGRC(neighbours=1, ridge=0.1).fit(wave).forecast(20)
    moved = LocalNGRC(neighbours=1, ridge=0.1).fit(1e-4 * np.roll(wave + 1013, 5, axis=1))
    assert np.roll(1e4 * moved.forecast(20) - 1013, -5, axis=1) == pytest.approx(plain, abs=NOISE)
