"""Keeps noise in both the dynamics and the observations from biasing a law.

The deviance is the whitened errors' sum of squares plus the log determinant of their covariance,
its volume. Least squares sees only the first, and lowers it by a law that inflates the covariance.
A random drift then comes out a quarter too weak, or is lost. So the volume's slope is added.
"""

import numpy as np
from scipy.linalg import lstsq

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.solvers.hidden.path import Errors, Variances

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
