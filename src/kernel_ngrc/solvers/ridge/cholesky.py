"""Kernel ridge regression by Cholesky factorisation: exact, or within the span of landmarks."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.blas import dsymv, dsyr2
from scipy.linalg.lapack import dpotrs

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.lapack import cholesky, safe_threads
from kernel_ngrc.solvers import OVERFLOW, Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import FoldRidges, OnDemand
from kernel_ngrc.solvers.ridge.qr import is_rough, solve_problems

# Exact kernel ridge regression: (K + ridge I) alpha = y, by Cholesky factorisation.


_PROBE = 384  # rows of the corner that is factorised first: most hopeless ridges fail there


def column_means(gram: Array) -> Array:
    """Return the column means of a symmetric matrix that is held in its upper triangle."""
    return dsymv(1 / len(gram), gram.T, np.ones(len(gram)), lower=True)


def gram_scale(gram: Array, means: Array) -> float:
    """Return the unit of a relative ridge, which is the centred Gram matrix's mean diagonal."""
    scale = float(gram.diagonal().mean() - means.mean())
    return scale if scale > 0 else 1.0


def solve_gram(
    gram: Array,
    constant: float,
    targets: Array,
    ridges: Sequence[float],
    *,
    intercept: bool,
    relative: bool,
) -> Solutions:
    """Solve (K + ridge I) alpha = targets for each ridge, by Cholesky.

    With `intercept`, K and the targets are centred first. `gram` holds K - `constant` in its upper
    triangle, and is destroyed. A single ridge is solved in place. Several take one more matrix.
    """
    matrix = gram.T
    ones = np.ones(len(gram))  # the transpose is in LAPACK's order: no copy
    means = column_means(gram)
    if not np.isfinite(means).all():
        raise FitError(OVERFLOW)
    scale = gram_scale(gram, means)
    if intercept:
        # Centring puts the constant vector in the null space. Centred targets have no part along
        # it, so giving it the eigenvalue `scale` changes no solution and keeps the matrix definite.
        level = (means.mean() + scale / len(gram)) / 2 - means
        offset = targets.mean(axis=0)
    else:
        level = constant / 2 * ones
        offset = np.zeros(targets.shape[1])
    dsyr2(1.0, level, ones, a=matrix, lower=True, overwrite_a=True)
    diagonal = gram.diagonal().copy()
    centred = np.asfortranarray(targets - offset)
    work = matrix if len(ridges) == 1 else np.empty_like(matrix)

    def solve(shifted: Array) -> Solution | None:
        np.fill_diagonal(matrix, shifted)
        definite = cholesky(matrix[:_PROBE, :_PROBE].copy(order="F"), lower=True)
        if definite:
            if work is not matrix:
                np.copyto(work, matrix)
            with safe_threads(len(work)):
                definite = cholesky(work, lower=True)
        if not definite:
            return None
        alpha = dpotrs(work, centred, lower=True)[0].T
        if intercept:
            alpha -= alpha.mean(axis=1, keepdims=True)
            return Solution(alpha, offset - alpha @ means)
        return Solution(alpha, constant * alpha.sum(axis=1))

    solved: dict[bytes, Solution | None] = {}

    def solve_ridge(ridge: float) -> Solution:
        # A ridge below the diagonal's last digit changes nothing, so it need not be solved again.
        shifted = diagonal + ridge * (scale if relative else 1.0)
        key = shifted.tobytes()
        if key not in solved:
            solved[key] = solve(shifted)
        if not (solution := solved[key]):
            raise FitError("The Gram matrix is singular in float64 at this ridge. Raise `ridge`.")
        return solution

    return OnDemand(solve_ridge, list(ridges))


def solve_gram_folds(
    gram: Array, constant: float, targets: Array, ridges: FoldRidges, **options: bool
) -> Solutions:
    """Solve each fold on its own part of the Gram matrix. The rows that it lacks weigh nothing."""

    def solve(pair: tuple[int, float]) -> Solution:
        rows = ridges.folds[pair[0]]
        if not rows.any():
            raise FitError("A fold has no rows to fit. Shorten the delays or the leads.")
        own = gram[rows].compress(rows, axis=1)
        (found,) = solve_gram(own, constant, targets[rows], [pair[1]], **options)
        weights = np.zeros((targets.shape[1], len(rows)))
        weights[:, rows] = found.weights
        return Solution(weights, found.bias)

    return OnDemand(solve, list(product(range(len(ridges.folds)), ridges)))


# Kernel ridge regression within the span of m landmarks, in O(m^2) memory (Nystrom's method).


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
    added = None if intercept else float(constant)
    normal = many_targets or is_rough(ridges, relative)
    return solve_problems(blocks, targets, penalty, ridges, scale, added, normal)
