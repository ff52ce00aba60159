"""Extended precision, against mpmath at 60 digits."""

import os
import re
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import (
    Auto,
    FitError,
    GaussianKernel,
    InputError,
    VolterraKernel,
    limits,
    load,
)
from kernel_ngrc.data.door import training_set
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.recurrences import double_double, gaussian_extended, volterra_extended
from kernel_ngrc.solvers.ridge import pivoted
from support import one_input_sequence, rig, tried

mpmath.mp.dps = 60
EXTENDED = {"precision": "extended", "normalize": "none"}
Z = np.random.default_rng(0).uniform(-0.4, 0.4, (40, 5))


def exact(matrix):
    return [[mpmath.mpf(value) for value in row] for row in matrix]


def volterra(z, memory, theta):
    """The paper's series, on a past of zeros. Its two constants are the float64 ones."""
    z, lambda2, theta2 = exact(z), mpmath.mpf(memory**2 * (1 - theta**2)), mpmath.mpf(theta**2)

    def kernel(i, j):
        total = term = mpmath.mpf(1)
        for lag in range(min(i, j) + 1):
            term *= lambda2 / (1 - theta2 * mpmath.fdot(z[i - lag], z[j - lag]))
            total += term
        return total + term * lambda2 / (1 - lambda2)

    return mpmath.matrix([[kernel(i, j) for j in range(len(z))] for i in range(len(z))]), lambda2


def gaussian(z, gamma):
    rows, factor = list(map(mpmath.matrix, exact(z))), mpmath.mpf(gamma / z.shape[1])
    return mpmath.matrix(
        [[mpmath.exp(-factor * mpmath.norm(a - b) ** 2) for a in rows] for b in rows]
    )


def worst(rows, expected):
    """The largest error in rows of high and then low parts."""
    return max(
        abs(mpmath.mpf(high) + mpmath.mpf(low) - expected[i, j])
        for i, row in enumerate(rows)
        for j, (high, low) in enumerate(row.reshape(2, -1).T)
    )


def every_way(basis, z):
    """The Gram matrix by steps and by columns, whose diagonal must be `diagonal`."""
    columns = np.array(list(map(basis.gram_columns(), range(len(z)))))
    own = np.r_[columns.diagonal(), columns[:, len(z) :].diagonal()].reshape(2, -1)
    assert abs((own - basis.diagonal().reshape(2, -1)).sum(axis=0)).max() < 1e-30
    return next(basis.rows(z, 0)), columns


@pytest.mark.parametrize("held", [True, False], ids=["whole matrix", "column by column"])
@pytest.mark.parametrize(
    ("memory", "theta", "width"), [(0.1, 0.3, 3), (0.9, 0.9, 5), (0.5, 0.6, 1)]
)
def test_volterra_to_28_digits(memory, theta, width, held, monkeypatch):
    monkeypatch.setattr(volterra_extended, "holds_gram", lambda *size: held)
    z, model = Z[:, :width].copy(), VolterraKernel(memory=memory, theta=theta, **EXTENDED)
    kernel, lambda2 = volterra(z, memory, theta)
    expected = kernel * (1 - lambda2) - 1
    for gram in every_way(model._kernel(one_input_sequence(z), np.arange(40)), z):
        assert worst(gram, expected) < 1e-28 * max(expected)


@pytest.mark.parametrize("gamma", [0.01, 3.0, 900.0])
def test_gaussian_to_28_digits(gamma):
    model = GaussianKernel(delays=1, gamma=gamma, **EXTENDED)
    for gram in every_way(model._kernel(one_input_sequence(Z), np.arange(40)), Z):
        assert worst(gram, gaussian(Z, gamma)) < 1e-30


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("name", ["volterra", "gaussian"])
def test_a_fit_at_a_ridge_far_below_float64(name, intercept):
    x, n, ridge = 0.5 * np.sin(0.37 * np.arange(70))[:, None], 60, 1e-21
    y, shared = np.exp(2 * x[:, 0]), {"ridge": ridge, "intercept": intercept, **EXTENDED}
    if name == "volterra":
        model, kernel = VolterraKernel(memory=0.1, washout=0, **shared), volterra(x, 0.1, 0.3)[0]
    else:
        model, kernel = GaussianKernel(delays=1, gamma=0.05, **shared), gaussian(x, 0.05)
    system = mpmath.ones(n + 1)  # its last row and column are the intercept's
    system[:n, :n], system[n, n] = kernel[:n, :n] + ridge * mpmath.eye(n), 0
    size = n + intercept
    alpha = mpmath.lu_solve(system[:size, :size], mpmath.matrix([*y[:n], 0][:size]))
    expected = np.array(list(kernel[n:, :n] * alpha[:n, 0] + (alpha[n] if intercept else 0)), float)
    assert_allclose(model.fit(x[:n], y[:n]).predict(x[n:]), expected, atol=1e-11, rtol=0)
    with pytest.raises(FitError, match="singular in float64"):
        model.set_params(precision="double").fit(x[:n], y[:n])


FLOATS = st.floats(-1e9, 1e9).filter(lambda value: abs(value) > 1e-9)


@given(FLOATS, FLOATS)
def test_rounding_errors_are_exact(a, b):
    assert sum(map(Fraction, double_double.two_sum(a, b))) == Fraction(a) + Fraction(b)
    assert sum(map(Fraction, double_double.two_product(a, b))) == Fraction(a) * Fraction(b)


def test_no_compiler_flag_may_reorder_the_error_terms():
    reordered = njit(fastmath=True)(double_double.two_sum.py_func)
    assert (double_double.two_sum(1.0, 1e-20)[1], reordered(1.0, 1e-20)[1]) == (1e-20, 0)
    modules = (double_double, volterra_extended, gaussian_extended, pivoted)
    functions = [f for module in modules for f in vars(module).values() if hasattr(f, "py_func")]
    ours = [f for f in functions if sys.modules[f.py_func.__module__] in modules]
    assert len(set(ours)) >= 20
    assert not any(function.targetoptions["fastmath"] for function in ours)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="others all have the instruction")
def test_a_processor_without_fused_multiply_add(tmp_path):
    code = f"""
import numba, numpy as np
from kernel_ngrc import VolterraKernel
from kernel_ngrc.recurrences.double_double import two_product
plain = numba.njit(two_product.py_func)
assert plain(1 + 2**-30, 1 + 2**-30)[1] == 2**-60
print(plain.inspect_asm(plain.signatures[0]))
model = VolterraKernel(memory=0.1, ridge=1e-22, precision="extended")
np.save({str(tmp_path / "path.npy")!r}, model.fit(np.sin(0.37 * np.arange(200))).forecast(50))
"""
    old = {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "",
    }  # the cache tells processors apart
    listing = subprocess.check_output([sys.executable, "-c", code], env=os.environ | old, text=True)
    assert "mulsd" in listing and not re.search("vfm(add|sub)", listing)
    assert_allclose(np.load(tmp_path / "path.npy"), np.sin(0.37 * np.arange(200, 250)), atol=1e-11)


KERNELS = [VolterraKernel(memory=0.5, washout=3), GaussianKernel(delays=2, gamma=0.1)]


@pytest.mark.parametrize("landmarks", [None, 50])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("model", KERNELS, ids=lambda model: model.name)
def test_both_precisions_solve_one_problem(model, intercept, landmarks):
    series, forces = zip(rig(90), rig(70, 1), strict=True)
    keys = model.get_params() | {"ridge": 1e-3, "relative_ridge": not landmarks}
    keys |= {"intercept": intercept, "landmarks": landmarks}
    double, extended = (
        type(model)(**keys | {"precision": precision}).fit(series, drivers=forces)
        for precision in ("double", "extended")
    )
    paths = (each.forecast(30, drivers=forces[0][:30]) for each in (double, extended))
    # A landmark's section includes the kernel's constant part in float64 alone.
    assert_allclose(*paths, atol=1e-4 if landmarks else 1e-8)


@pytest.mark.parametrize("landmarks", [None, 900])
def test_lorenz_reaches_the_rounding_of_its_data(lorenz, landmarks, tmp_path):
    model = VolterraKernel(memory=0.1, ridge=1e-24, relative_ridge=True, precision="extended")
    model.set_params(landmarks=landmarks).fit(lorenz[:2500]).save(tmp_path / "model.npz")
    assert np.median(abs(model.predict(lorenz[2500:-1]) - lorenz[2501:])) < 1e-12
    assert_array_equal(load(tmp_path / "model.npz").forecast(99), model.forecast(99))


def test_one_factorisation_serves_every_ridge(lorenz):
    model, ridges = VolterraKernel(memory=0.1, precision="extended"), [0, 1e-20, 1e-9]
    data = training_set(lorenz[:500], None, None)
    for ridge, fitted in zip(ridges, model.ridge_path(data, ridges), strict=True):
        alone = model.set_params(ridge=ridge).fit(lorenz[:500]).fitted_
        assert_array_equal(fitted.core.readout.weights, alone.model.core.readout.weights)


def test_the_rank_stops_at_its_limit_and_says_so(lorenz, monkeypatch):
    model = VolterraKernel(memory=0.1, precision="extended")
    assert re.fullmatch(
        r"extended on 899 rows, rank \d{3}", model.fit(lorenz[:1000]).fitted_.method
    )
    monkeypatch.setattr(limits, "RANK", 60)
    assert model.fit(lorenz[:1000]).fitted_.method.endswith("rank 60 (the limit)")
    assert_allclose(model.forecast(5), lorenz[1000:1005], atol=0.1)


def test_the_cost_is_rows_times_rank_unless_the_memory_is_long():
    def cost(rows, **keys):
        extent = Extent(Roles(3, 0, True), [rows])
        return VolterraKernel(precision="extended", **keys).cost(extent).bytes

    assert 16 * 99_000 * 1000 < cost(100_000) < 1.8e9
    assert cost(6000, memory=0.9) - cost(6000, memory=0.1) == 16 * 5899**2
    assert cost(10**7, landmarks=2000) < 3e8
    with pytest.raises(FitError, match="Set `landmarks`"):
        cost(10**7)


@pytest.mark.parametrize("model", KERNELS, ids=lambda model: model.name)
def test_a_constant_series_and_a_misspelling(model):
    keys = model.get_params() | {"precision": "extended", "relative_ridge": True}
    assert_allclose(type(model)(**keys).fit(np.full(50, 0.3)).forecast(3), 0.3)
    with pytest.raises(InputError, match="Did you mean 'extended'"):
        type(model)(precision="extend").fit(Z)


@pytest.mark.parametrize(
    "model", [VolterraKernel(), GaussianKernel()], ids=lambda model: model.name
)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_default_searches_try_it_on_clean_data_alone(lorenz, model, noise):
    noisy = lorenz[:700] + 8 * noise * np.random.default_rng(0).normal(size=(700, 3))
    assert ("precision=extended" in tried(Auto(estimator=model).fit(noisy))) == (not noise)
