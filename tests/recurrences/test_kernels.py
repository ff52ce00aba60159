"""The estimators' mathematics, against oracles that share no code with them."""

from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebvander
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.preprocessing import KernelCenterer, PolynomialFeatures

from kernel_ngrc import NGRC, AdditiveNGRC, GaussianKernel, PolynomialKernel, VolterraKernel
from support import one_input_sequence, volterra_series

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.uniform(-0.5, 0.5, (150, 2)), RANDOM.normal(size=(150, 3))
N = 120
RAW = {"normalize": "none", "ridge": 0.01}


def lagged(x, lags):
    return np.hstack([np.roll(x, lag, axis=0) for lag in lags])


def predictions(model):
    return model.fit(X[:N], Y[:N]).predict(X[N:])


def kernel_ridge(gram, first, intercept, ridge=0.01):
    train, cross, mean = gram[first:N, first:N], gram[N:, first:N], 0
    if intercept:
        centre, mean = KernelCenterer().fit(train), Y[first:N].mean(axis=0)
        train, cross = centre.transform(train), centre.transform(cross)
    return (
        KernelRidge(ridge, kernel="precomputed").fit(train, Y[first:N] - mean).predict(cross) + mean
    )


@pytest.mark.parametrize("intercept", [False, True])
def test_volterra_recursion_equals_its_series(intercept):
    gram = volterra_series(X, 0.8 * np.sqrt(1 - 0.6**2), 0.6)
    model = VolterraKernel(memory=0.8, theta=0.6, washout=7, intercept=intercept, **RAW)
    assert_allclose(predictions(model), kernel_ridge(gram, 7, intercept), atol=1e-9)


@pytest.mark.parametrize("dimension", [1, 3, 4, 13])
def test_volterra_gram_in_any_dimension(dimension):
    z = np.random.default_rng(dimension).uniform(-0.25, 0.25, (30, dimension))
    basis = VolterraKernel(memory=0.7, theta=0.8, washout=0)._kernel(
        one_input_sequence(z), np.arange(30)
    )
    expected = volterra_series(z, 0.7 * 0.6, 0.8)
    assert_allclose(np.triu(basis.gram() + basis.constant), np.triu(expected), rtol=1e-13)


@pytest.mark.parametrize(
    ("delays", "degree", "form"), [(2, 3, "features"), (4, 4, "exact"), (3, 7, "exact")]
)
@pytest.mark.parametrize("intercept", [False, True])
def test_polynomial_kernel_equals_scikit_learn(delays, degree, form, intercept):
    windows = lagged(X, range(delays))
    model = PolynomialKernel(delays=delays, degree=degree, intercept=intercept, **RAW)
    expected = kernel_ridge((1 + windows @ windows.T) ** degree, delays - 1, intercept)
    assert_allclose(predictions(model), expected, atol=1e-8)
    assert form in model.fitted_.method


@pytest.mark.parametrize("delays", [1, 4])
def test_polynomial_kernel_equals_weighted_monomials(delays):
    windows = np.c_[np.ones(len(X)), lagged(X, range(delays))]
    features = np.array(
        [
            np.sqrt(factorial(4) / prod(factorial(c.count(i)) for i in set(c)))
            * windows[:, c].prod(axis=1)
            for c in combinations_with_replacement(range(windows.shape[1]), 4)
        ]
    ).T
    oracle = Ridge(0.01, fit_intercept=False).fit(features[delays - 1 : N], Y[delays - 1 : N])
    model = PolynomialKernel(delays=delays, degree=4, intercept=False, **RAW)
    assert_allclose(predictions(model), oracle.predict(features[N:]), atol=1e-8)


@pytest.mark.parametrize("window", [{"delays": 3, "stride": 2}, {"lags": [0, 2, 4]}])
@pytest.mark.parametrize("gamma", [1e-3, 2, 500])
def test_gaussian_kernel_equals_scikit_learn(window, gamma):
    windows = lagged(X, [0, 2, 4])
    oracle = KernelRidge(0.01, kernel="rbf", gamma=gamma / 6).fit(windows[4:N], Y[4:N])
    model = GaussianKernel(gamma=gamma, intercept=False, **window, **RAW)
    assert_allclose(predictions(model), oracle.predict(windows[N:]), atol=1e-9)


def test_gaussian_kernel_keeps_its_digits_near_zero():
    z = np.r_[0, np.geomspace(1e-9, 8, 500)][:, None]
    gram = (
        GaussianKernel(delays=1, gamma=1)._kernel(one_input_sequence(z), np.arange(len(z))).gram()
    )
    assert_allclose(gram[0], np.expm1(-(z[:, 0] ** 2)), rtol=1e-15)


@pytest.mark.parametrize("decays", [[], [0.3, 0.6]])
def test_ngrc_equals_ridge_on_monomials(decays):
    monomials = PolynomialFeatures(3, include_bias=False).fit_transform(lagged(X, [0, 1]))
    monomials[0] = PolynomialFeatures(3, include_bias=False).fit_transform([[*X[0], 0, 0]])
    smoothed = [lfilter([1 - r], [1, -r], monomials, axis=0) for r in decays]
    features = np.hstack([np.ones((len(X), 1)), monomials, *smoothed])
    oracle = Ridge(0.01, fit_intercept=False).fit(features[20:N], Y[20:N])
    model = NGRC(delays=2, degree=3, decays=decays, washout=20, **RAW)
    assert_allclose(predictions(model), oracle.predict(features[N:]), atol=1e-9)


def test_additive_model_equals_ridge_on_chebyshev_polynomials():
    low, high = X[:N].min(axis=0), X[:N].max(axis=0)
    z = lagged((2 * X - low - high) / (high - low) / 1.02, [0, 1, 2])
    polynomials = chebvander(z.clip(-1, 1), 5)[..., 2:]
    features = np.c_[z, polynomials.reshape(len(X), -1)]
    oracle = Ridge(0.01).fit(features[2:N], Y[2:N])
    model = AdditiveNGRC(delays=3, degree=5, **RAW)
    assert_allclose(predictions(model), oracle.predict(features[N:]), atol=1e-9)


@pytest.mark.parametrize("degree", [2, 9])
def test_relative_ridge_is_in_units_of_the_centred_diagonal(degree):
    windows = lagged(X, [0, 1])
    gram = (1 + windows @ windows.T) ** degree
    scale = KernelCenterer().fit_transform(gram[1:N, 1:N]).diagonal().mean()
    model = PolynomialKernel(delays=2, degree=degree, relative_ridge=True, **RAW)
    assert_allclose(predictions(model), kernel_ridge(gram, 1, True, 0.01 * scale), atol=1e-8)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("kernel", ["volterra", "polynomial", "gaussian"])
def test_landmarks_solve_the_nystrom_problem(kernel, intercept):
    options = {"landmarks": 12, "washout": 30, "intercept": intercept, **RAW}
    windows = lagged(X, [0, 1])
    model, gram = {
        "volterra": (
            VolterraKernel(memory=0.1, theta=0.6, **options),
            volterra_series(X, 0.08, 0.6),
        ),
        "polynomial": (PolynomialKernel(delays=2, **options), (1 + windows @ windows.T) ** 2),
        "gaussian": (
            GaussianKernel(delays=2, **options),
            np.exp(-((windows[:, None] - windows) ** 2).mean(axis=2)),
        ),
    }[kernel]
    marks = np.random.default_rng(0).choice(np.arange(30, N), 12, replace=False)
    values, vectors = np.linalg.eigh(gram[np.ix_(marks, marks)])
    features = gram[:, marks] @ vectors / np.sqrt(values)
    oracle = Ridge(0.01, fit_intercept=intercept).fit(features[30:N], Y[30:N])
    assert_allclose(predictions(model), oracle.predict(features[N:]), atol=1e-4)


def test_streamed_qr_equals_one_least_squares_solve():
    x = np.random.default_rng(1).normal(size=(5000, 2))  # three blocks
    y, features = np.sin(x), PolynomialFeatures(3).fit_transform(x)
    model = NGRC(delays=1, degree=3, ridge=0).fit(x, y)
    assert_allclose(model.predict(x), features @ np.linalg.lstsq(features, y)[0], atol=1e-12)


@given(
    seed=st.integers(0, 10**6),
    dimension=st.integers(1, 7),
    rows=st.integers(6, 40),
    model=st.one_of(
        st.builds(
            VolterraKernel,
            memory=st.floats(0.01, 0.99),
            theta=st.floats(0.01, 0.99),
            washout=st.integers(0, 4),
        ),
        st.builds(PolynomialKernel, delays=st.integers(1, 4), degree=st.integers(1, 6)),
        st.builds(GaussianKernel, delays=st.integers(1, 4), gamma=st.floats(0.01, 50)),
    ),
)
def test_kernels_are_symmetric_semidefinite_and_the_same_stepwise(seed, dimension, rows, model):
    z = np.random.default_rng(seed).uniform(-1, 1, (rows, dimension)) / np.sqrt(dimension)
    basis = model._kernel(one_input_sequence(z), np.arange(model.first_row, rows))
    stepwise = np.empty((basis.size, basis.size))
    basis.loops.open(basis.state(dimension), z, stepwise)
    tolerance = 1e-12 * (basis.constant + abs(stepwise).max())
    assert_allclose(stepwise, stepwise.T, atol=tolerance)
    assert_allclose(np.triu(stepwise), np.triu(basis.gram()), atol=tolerance)
    assert_allclose(stepwise, np.vstack(list(basis.rows(z, model.first_row))), atol=tolerance)
    assert np.linalg.eigvalsh(stepwise + basis.constant).min() > -rows * tolerance
