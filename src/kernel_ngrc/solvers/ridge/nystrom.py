"""Kernel ridge regression within the span of m landmarks, in O(m^2) memory (Nystrom's method)."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.linalg import block_diag, cho_solve

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.threads import safe_threads
from kernel_ngrc.solvers import OVERFLOW, Solution, Solutions
from kernel_ngrc.solvers.progress import report
from kernel_ngrc.solvers.ridge.cholesky import column_means, gram_scale
from kernel_ngrc.solvers.ridge.lapack import cholesky
from kernel_ngrc.solvers.ridge.on_demand import OnDemand
from kernel_ngrc.solvers.ridge.qr import Problem, factorize, split_bias


def _normal_equations(
    blocks: Iterable[Array], targets: Array, penalty: Array, ones: bool
) -> Callable[[float], Array]:
    """Pass over the rows once, and return the function from a ridge to its weights."""
    squares, products, done = np.zeros(penalty.shape), np.zeros((len(penalty), targets.shape[1])), 0
    for block in blocks:
        rows = np.c_[np.ones(len(block)), block] if ones else block
        squares += rows.T @ rows
        products += rows.T @ targets[done : done + len(rows)]
        done += len(rows)
        report(done / len(targets))
    rounding = np.finfo(float).eps * 4 * np.trace(squares)
    squares[np.diag_indices_from(squares)] += rounding
    penalties = penalty.T @ penalty

    def solve(ridge: float) -> Array:
        factor = np.asfortranarray(squares + ridge * penalties)
        if not cholesky(factor, lower=True):
            return np.full(products.T.shape, np.nan)
        return np.ascontiguousarray(cho_solve((factor, True), products, check_finite=False).T)

    return solve


def solve_landmarks(
    blocks: Iterable[Array],
    gram: Array,
    constant: float,
    targets: Array,
    ridges: Sequence[float],
    *,
    intercept: bool,
    relative: bool,
    many_targets: bool = False,
) -> Solutions:
    """Minimise |K_nm alpha - y|^2 + ridge alpha' K_mm alpha for each ridge.

    `blocks` are the rows of K_nm and `gram` is the upper triangle of K_mm, both less `constant`.
    With `many_targets` it takes the normal equations. They are then several times quicker, and
    resolve relative ridges down to about 1e-10.
    """
    scale = gram_scale(gram, column_means(gram)) if relative else 1.0
    gram += constant
    # K_mm is singular in float64. Raising its diagonal by its rounding error makes it definite.
    np.fill_diagonal(gram, gram.diagonal() + np.finfo(float).eps * 4 * np.trace(gram))
    penalty = np.asfortranarray(np.triu(gram))
    with safe_threads(len(gram)):
        definite = cholesky(penalty, lower=False)
    if not definite or not np.isfinite(penalty).all():
        raise FitError(OVERFLOW)
    if intercept:
        penalty = block_diag(0.0, penalty)
    else:
        blocks = (block + constant for block in blocks)
    if not many_targets:
        triangle = factorize(blocks, targets, len(gram), ones=intercept)
        problem = Problem(triangle, penalty, 0.0, None if intercept else float(constant))
        return OnDemand(lambda ridge: problem._replace(ridge=ridge * scale).solve(), list(ridges))
    weights_at = _normal_equations(blocks, targets, penalty, intercept)

    def solve(ridge: float) -> Solution:
        weights = weights_at(ridge * scale)
        if intercept:
            return split_bias(weights)
        return Solution(weights, constant * weights.sum(axis=1))

    return OnDemand(solve, list(ridges))
