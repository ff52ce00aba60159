"""Fits a map f and the hidden path X behind noisy values Y together, by Gauss-Newton steps on

    |X - Y|^2 / noise + |X[t + 1] - f(X[t], X[t - 1], ...)|^2 / process + a penalty on f.

Linearised, the errors of the map at X = Y have a banded covariance. A step is least squares on the
errors whitened by that, and so takes time in proportion to the rows.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csr_array

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.filtered import Filtered, linearize
from kernel_ngrc.solvers import OVERFLOW
from kernel_ngrc.solvers.progress import step
from kernel_ngrc.solvers.qr import factorize, penalize
from kernel_ngrc.storage.compiled import compiled

SHARES = [10.0**-power for power in range(8)]  # process / noise: the map is trusted more and more
_STEPS = 2  # at each share
STEPS_IN_ALL = _STEPS * len(SHARES)
_UPDATES = 5  # of the penalties, at each step
_WEAKEST = 1e-6  # the penalty that they start from
_WORSE = 0.1  # a stage whose mean log error is this far above the best is the last one tried
_QUIETEST = 1e-20  # the variance that noise is given where there is none


@compiled
def _linearize_all(
    windows: Array, parents: Indices, factors: Indices, law: Array
) -> tuple[Array, Array]:
    features = np.ones((len(windows), 1 + len(parents)))
    slopes = np.empty((len(windows), len(law), windows.shape[1]))
    for t in range(len(windows)):
        linearize(windows[t], parents, factors, law, features[t, 1:], slopes[t])
    return features, slopes


@compiled
def _whiten(factor: Array, features: Array, variables: int) -> Array:
    """Solve L W = kron(features, I), where `factor` holds L in LAPACK's lower band storage.

    It goes row by row, which vectorises. LAPACK goes column by column, and takes ten times as long.
    """
    whitened = np.zeros((len(features) * variables, features.shape[1] * variables))
    for index in range(len(whitened)):
        row = whitened[index]
        row[index % variables :: variables] = features[index // variables]
        for back in range(min(index, len(factor) - 1), 0, -1):
            weight, earlier = factor[back, index - back], whitened[index - back]
            for i in range(len(row)):
                row[i] -= weight * earlier[i]
        row /= factor[0, index]
    return whitened


class Errors(NamedTuple):
    """The errors of the map along one piece of the data Y, linearised.

    If its weights change by V and its path is Y + E, they are at_data - features V' + jacobian E.
    """

    at_data: Array
    features: Array
    jacobian: csr_array
    factor: Array  # of their covariance, in LAPACK's lower band storage

    @classmethod
    def of(cls, basis: Filtered, seen: Array, path: Array) -> "Errors":
        fed, size, times = len(basis.noise), basis.hidden, np.arange(basis.span - 1, len(path) - 1)
        windows = basis.window.at(path, times)
        features, slopes = _linearize_all(windows, basis.parents, basis.factors, basis.law)
        entries = np.concatenate([-slopes[:, :, :size], np.ones((len(times), fed, 1))], axis=2)
        places = np.empty(entries.shape, np.int64)
        places[:, :, :size] = ((times[:, None] - basis.lags) * fed + basis.columns)[:, None, :size]
        places[:, :, size] = (times[:, None] + 1) * fed + np.arange(fed)
        rows = np.arange(0, entries.size + 1, size + 1)
        jacobian = csr_array((entries.ravel(), places.ravel(), rows))
        errors = (path[times + 1, :fed] - features @ basis.law.T).ravel()
        covariance = jacobian.multiply(np.tile(basis.noise, len(path))) @ jacobian.T
        band = np.zeros((min(size + fed, len(errors)), len(errors)))
        for offset, diagonal in enumerate(band):
            diagonal[: len(errors) - offset] = covariance.diagonal(offset)
        band[0] += basis.process
        errors += jacobian @ (seen - path)[:, :fed].ravel()
        return cls(errors, features, jacobian, cholesky_banded(band, lower=True))

    def path(self, seen: Array, change: Array, noise: Array) -> Array:
        """Return the likeliest hidden path, once the weights have changed by `change`."""
        errors = self.at_data - (self.features @ change.T).ravel()
        pull = self.jacobian.T @ cho_solve_banded((self.factor, True), errors)
        path = seen.copy()
        path[:, : len(noise)] -= pull.reshape(-1, len(noise)) * noise
        return path


def _shrunk(triangle: Array, groups: Indices, ridge: float) -> Array:
    """Solve with the penalty on each group of weights that makes the data likeliest.

    That is MacKay's update of the evidence, and it leaves little of a degree that is not needed.
    """
    size, precision = len(groups), np.full(groups.max() + 1, ridge + _WEAKEST)
    for _ in range(_UPDATES):
        penalized = penalize(triangle, np.sqrt(precision[groups]), 1.0)
        inverse = dtrtri(penalized[:size, :size])[0]
        weights = inverse @ penalized[:size, size]
        determined = np.bincount(groups, 1 - precision[groups] * (inverse**2).sum(axis=1))
        precision = np.maximum(determined, 0.01) / (np.bincount(groups, weights**2) + _QUIETEST)
        precision += ridge
    return np.asarray(weights)


def _step(
    basis: Filtered, pieces: Sequence[Array], paths: Sequence[Array], ridge: float
) -> tuple[Filtered, list[Array]]:
    fed = len(basis.noise)
    errors = [Errors.of(basis, seen, path) for seen, path in zip(pieces, paths, strict=True)]
    # The unknown is the map less the identity, so that the penalty pulls towards persistence.
    identity = np.eye(fed, 1 + basis.size, 1)
    misses = [e.at_data + (e.features @ (basis.law - identity).T).ravel() for e in errors]
    targets = [
        _whiten(e.factor, own.reshape(-1, 1), 1) for e, own in zip(errors, misses, strict=True)
    ]
    blocks = (_whiten(e.factor, e.features, fed) for e in errors)
    triangle = factorize(blocks, np.concatenate(targets), basis.law.size, ones=False)
    groups = (np.r_[0, basis.degrees - 1][:, None] * fed + np.arange(fed)).ravel()
    law = identity + _shrunk(triangle, groups, ridge).reshape(-1, fed).T
    paths = [e.path(y, law - basis.law, basis.noise) for e, y in zip(errors, pieces, strict=True)]
    return replace(basis, law=law), paths


def _stages(
    basis: Filtered, pieces: Sequence[Array], ridge: float
) -> Iterator[tuple[float, Filtered]]:
    """Yield the filter's mean log error and the fit at each share, while the steps are sound."""
    paths = pieces
    for index, share in enumerate(SHARES):
        basis = replace(basis, process=share * basis.noise.mean())
        for done in range(index * _STEPS, (index + 1) * _STEPS):
            with step(done, STEPS_IN_ALL):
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
