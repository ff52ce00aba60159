"""Kernel ridge regression within the span of m landmarks, in O(m^2) memory (Nystrom's method)."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import block_diag

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.threads import safe_threads
from kernel_ngrc.solvers import OVERFLOW, Solutions
from kernel_ngrc.solvers.ridge.cholesky import column_means, gram_scale
from kernel_ngrc.solvers.ridge.lapack import cholesky
from kernel_ngrc.solvers.ridge.qr import is_rough, solve_problems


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
