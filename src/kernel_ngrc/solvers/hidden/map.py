"""Fits a polynomial map and the hidden path behind noisy data together, as `path.py` describes.

The map is trusted more at each stage, and a penalty on each of its degrees is learned.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dtrtri

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.filtered import Filtered
from kernel_ngrc.solvers import OVERFLOW
from kernel_ngrc.solvers.hidden.path import Errors, Variances
from kernel_ngrc.solvers.ridge.qr import factorize, penalize

SHARES = [10.0**-power for power in range(8)]  # process / noise: the map is trusted more and more
_STEPS = 2  # at each share
STEPS_IN_ALL = _STEPS * len(SHARES)
_WORSE = 0.1  # a stage whose mean log error is this far above the best is the last one tried
_QUIETEST = 1e-20  # the variance that noise is given where there is none


def _shrunk(triangle: Array, groups: Indices, ridge: float) -> Array:
    """Solve with the penalty a[g] on each group g of weights that makes the data likeliest.

        a[g] = sum over g of (1 - a[g] S[k, k]) / |weights of g|^2,  where S = inverse of X'X +
        diag(a)

    That is MacKay's update of the evidence, and it leaves little of a degree that is not needed.
    """
    size = len(groups)
    precision = np.full(groups.max() + 1, ridge + 1e-6)
    for _ in range(5):
        penalized = penalize(triangle, np.sqrt(precision[groups]), 1.0)
        inverse = dtrtri(penalized[:size, :size])[0]
        weights = inverse @ penalized[:size, size]
        determined = np.bincount(groups, 1 - precision[groups] * (inverse**2).sum(axis=1))
        precision = np.maximum(determined, 0.01) / (np.bincount(groups, weights**2) + _QUIETEST)
        precision += ridge
    return np.asarray(weights)


def _moved(errors: Errors, change: Array) -> Array:
    """Return how far the map's values move if its weights change by so much."""
    return np.asarray(errors.steps.features @ change.T).ravel()


def _step(
    basis: Filtered, pieces: Sequence[Array], paths: Sequence[Array], ridge: float
) -> tuple[Filtered, list[Array]]:
    """Take one Gauss-Newton step in the map f and the hidden paths X, given the data Y.

    minimise |X - Y|^2 / noise + |X[t+1] - f(X[t], ...)|^2 / process
    """
    fed = len(basis.noise)
    variances = Variances(basis.noise, np.full(fed, basis.process))
    errors = [
        Errors.of(basis.steps(path), seen, path, variances)
        for seen, path in zip(pieces, paths, strict=True)
    ]
    # The unknown is the map less the identity, so that the penalty pulls towards persistence.
    identity = np.eye(fed, 1 + basis.size, 1)
    misses = [e.at_data + _moved(e, basis.law - identity) for e in errors]
    targets = [e.whiten(miss.reshape(-1, 1)) for e, miss in zip(errors, misses, strict=True)]
    blocks = (e.whiten(e.steps.features, fed) for e in errors)
    triangle = factorize(blocks, np.concatenate(targets), basis.law.size, ones=False)
    groups = (np.r_[0, basis.degrees - 1][:, None] * fed + np.arange(fed)).ravel()
    law = identity + _shrunk(triangle, groups, ridge).reshape(-1, fed).T
    paths = [e.path(_moved(e, law - basis.law)) for e in errors]
    return replace(basis, law=law), paths


def _stages(
    basis: Filtered, pieces: Sequence[Array], ridge: float
) -> Iterator[tuple[float, Filtered]]:
    """Yield the filter's mean log error and the fit at each share, while the steps are sound."""
    paths = pieces
    for share in SHARES:
        basis = replace(basis, process=share * basis.noise.mean())
        for _ in range(_STEPS):
            basis, paths = _step(basis, pieces, paths, ridge)
        missed, expected = np.sum(list(map(basis.misses, pieces)), axis=0)
        if not np.isfinite(missed).all():
            return
        noise = np.maximum(basis.noise * missed / expected, _QUIETEST)
        growth = noise.mean() / basis.noise.mean()  # a common factor leaves the gains as they are
        found = replace(basis, noise=basis.noise * growth, process=basis.process * growth)
        yield float(np.log(missed + _QUIETEST).mean()), found
        basis = replace(basis, noise=noise)


def fit_filter(start: Filtered, pieces: Sequence[Array], ridge: float) -> Filtered:
    """Return the stage whose filter predicts the `pieces` best.

    A row of a piece holds the series, and then the drivers of the next row.
    """
    stages: list[tuple[float, Filtered]] = []
    with suppress(LinAlgError, ValueError, FitError), np.errstate(all="ignore"):
        for stage in _stages(start, pieces, ridge):
            stages.append(stage)
            if stage[0] > min(error for error, _ in stages) + _WORSE:
                break
    if not stages:
        raise FitError(OVERFLOW)
    return min(stages, key=lambda stage: stage[0])[1]
