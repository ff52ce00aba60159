"""The hidden path X behind noisy values Y, given a model f of its steps. It minimises

    |X - Y|^2 / noise + |X[t + 1] - f(X[t], X[t - 1], ...)|^2 / process.

Linearised, the errors of f at X = Y have a banded covariance. A Gauss-Newton step, in the path and
in the weights of f, is least squares on the errors whitened by that. It therefore takes time in
proportion to the rows. `hidden_map` and `hidden_flow` fit their models so.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, lstsq
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_array

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.hidden import Steps
from kernel_ngrc.storage.compiled import compiled

_UNSEEN = 1e4  # times a step's variance, is that of a value that was not measured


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
            weight = factor[back, index - back]
            earlier = whitened[index - back]
            for i in range(len(row)):
                row[i] -= weight * earlier[i]
        row /= factor[0, index]
    return whitened


class Piece(NamedTuple):
    """The inputs of some rows, the last of which is only a target."""

    seen: Array  # NaN where a value was not measured
    start: Array  # the same, with a guess in each such place


class Variances(NamedTuple):
    """Each has an entry for each variable."""

    noise: Array  # of an observation
    process: Array  # that the model's error adds in a step of the usual duration

    @property
    def total(self) -> Array:
        return self.noise + self.process


def _jacobian(steps: Steps, rows: int) -> csr_array:
    """Differentiate the errors X[t + 1] - f(X[t], ...) in every value of a path of so many rows."""
    count, fed, size = steps.slopes.shape
    lags, columns = steps.window
    times = np.arange(rows - 1 - count, rows - 1)[:, None]
    entries = np.concatenate([-steps.slopes, np.ones((count, fed, 1))], axis=2)
    places = np.empty(entries.shape, np.int64)
    places[:, :, :size] = ((times - lags) * fed + columns)[:, None]
    places[:, :, size] = (times + 1) * fed + np.arange(fed)
    starts = np.arange(0, entries.size + 1, size + 1)
    return csr_array((entries.ravel(), places.ravel(), starts), (count * fed, rows * fed))


@dataclass(frozen=True)
class Errors:
    """The errors of a model along one piece of the data Y, linearised.

    If its values move by V and its path is Y + E, they are at_data - V + jacobian E.
    """

    steps: Steps
    seen: Array  # Y, beside any further inputs
    missing: Mask  # the values of Y that were not measured
    noise: Array  # the variance of each value of Y
    process: Array  # and that of each step
    at_data: Array
    jacobian: csr_array
    factor: Array  # of their covariance, in LAPACK's lower band storage

    @classmethod
    def of(cls, steps: Steps, seen: Array, path: Array, variances: Variances) -> Self:
        """Linearise around `path`. Where `seen` is NaN, the path is free to move."""
        count, fed, size = steps.slopes.shape
        missing = np.isnan(seen[:, :fed])
        seen = np.where(np.isnan(seen), path, seen)
        noise = np.where(missing, _UNSEEN * variances.total, variances.noise)
        process = np.outer(steps.durations, variances.process)

        jacobian = _jacobian(steps, len(path))
        errors = (path[len(path) - count :, :fed] - steps.values).ravel()
        errors += jacobian @ (seen - path)[:, :fed].ravel()
        covariance = jacobian.multiply(noise.ravel()) @ jacobian.T
        band = np.zeros((min(size + fed, len(errors)), len(errors)))
        for offset, diagonal in enumerate(band):
            diagonal[: len(errors) - offset] = covariance.diagonal(offset)
        band[0] += process.ravel()
        factor = cholesky_banded(band, lower=True)
        return cls(steps, seen, missing, noise, process, errors, jacobian, factor)

    def whiten(self, columns: Array, variables: int = 1) -> Array:
        """Whiten columns with a row for each error, or for each step if `variables` share it."""
        return _whiten(self.factor, columns, variables)

    def weigh(self, errors: Array) -> Array:
        """Divide errors by their covariance."""
        return cho_solve_banded((self.factor, True), errors)

    def probes(self, count: int) -> Array:
        """Draw columns that vary as weighed errors should. The draws are always the same."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(self.at_data), count))
        return dtbtrs(self.factor, signs, uplo="L", trans="T")[0]

    def pull(self, weighed: Array) -> Array:
        """Return the noise in each value of Y that would best account for weighed errors."""
        return (self.jacobian.T @ weighed).reshape(self.noise.shape) * self.noise

    def path(self, moved: Array | float = 0.0) -> Array:
        """Return the likeliest hidden path, once the model's values have `moved` by so much."""
        path = self.seen.copy()
        path[:, : self.noise.shape[1]] -= self.pull(self.weigh(self.at_data - moved))
        return path


# Keeps noise in both the dynamics and the observations from biasing a law.
#
# The deviance is the whitened errors' sum of squares plus the log determinant of their covariance,
# its volume. Least squares sees only the first, and lowers it by a law that inflates the
# covariance. A random drift then comes out a quarter too weak, or is lost. So the volume's slope is
# added.


_MIXED = (1e-2, 1e3)  # of the noise. Outside these, a process noise biases nothing
_NUDGE = 1e-3  # of a path's random move, for a finite difference
_TANGLED = 1e-7  # a weaker combination of terms gets no correction


def biases_weights(variances: Variances) -> bool:
    shares = variances.process / variances.noise
    return bool(((_MIXED[0] < shares) & (shares < _MIXED[1])).any())


def volume_slopes(flow: Flow, path: Array, errors: Errors, weights: Indices) -> Array:
    """Estimate half the volume's derivatives in those `weights`, from one random vector."""
    probe = errors.probes(1)[:, 0]
    moved = path.copy()
    moved[:, : flow.size] += _NUDGE * errors.pull(probe)
    changes = flow.steps(moved, weights).features - errors.steps.features
    return -probe @ changes / _NUDGE


def tilted(triangle: Array, slopes: Array) -> Array:
    """Move the target of R of [columns, target], so that its cost gains twice those `slopes`."""
    columns = triangle[:-1, :-1]
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1.0
    moved = triangle.copy(order="F")
    moved[:-1, -1] -= lstsq((columns / lengths).T, slopes / lengths, _TANGLED)[0]
    return moved
