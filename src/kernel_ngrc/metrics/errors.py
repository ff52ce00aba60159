"""Errors of a forecast: from step to step, by how far ahead it is, and how long it stays valid."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask

# Errors from step to step. Arguments have shape (steps, d), and NaN in a forecast gives NaN.


def nmse(truth: Array, forecast: Array) -> float:
    """Return the mean over variables of MSE / variance. Constant variables have no say."""
    varying = np.ptp(truth, axis=0) > 0 if len(truth) else np.array([False])
    if not varying.any():
        return np.nan
    truth = truth[:, varying]
    forecast = forecast[:, varying]
    return float((((forecast - truth) ** 2).mean(axis=0) / truth.var(axis=0)).mean())


def mae(truth: Array, forecast: Array) -> float:
    """Average the absolute error over steps and variables.

    The paper's table does so too, although its formula does not.
    """
    return float(np.abs(forecast - truth).mean()) if len(truth) else np.nan


def mdae(truth: Array, forecast: Array) -> float:
    return float(np.median(np.abs(forecast - truth), axis=0).mean()) if len(truth) else np.nan


def mape(truth: Array, forecast: Array) -> float:
    """Average the relative error, as a fraction. Values whose truth is exactly 0 are left out."""
    defined = truth != 0
    return float(np.abs(forecast[defined] / truth[defined] - 1).mean()) if defined.any() else np.nan


# How long a forecast stays close to the truth.


Norm = Literal["state", "spread"]


def _lengths(vectors: Array) -> Array:
    """Take the norm along the last axis, with no copy of what may be a field from many starts."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def relative_errors(
    truth: Array, forecast: Array, norm: Norm, std: Array, measured: Mask | None = None
) -> Array:
    """Divide each |y - yhat| by |y| (`state`), or by the RMS distance from the mean (`spread`).

    `std` holds each variable's standard deviation. The last axis is that of the variables. A step
    that was not `measured` keeps the error before it.
    """
    size = _lengths(truth)
    if norm == "spread":  # for a constant, rounding errors must not count as infinite
        size = np.maximum(np.linalg.norm(std), 1e-9 * size)
    errors: Array = _lengths(forecast - truth) / np.maximum(size, 1e-300)
    if measured is None or measured.all():
        return errors
    latest = np.maximum.accumulate(np.where(measured, np.arange(errors.shape[-1]), 0), axis=-1)
    return np.take_along_axis(np.where(measured, errors, 0.0), latest, axis=-1)


def valid_steps(errors: Array, threshold: float) -> Indices:
    """Count the steps before the first error that reaches `threshold` or is NaN."""
    return np.logical_and.accumulate(errors < threshold, axis=-1).sum(axis=-1)


def spread_starts(
    lengths: Sequence[int], count: int, horizon: int | None = None
) -> tuple[Indices, int]:
    """Space starts evenly so that each leaves `horizon` steps, and return both.

    The starts count rows of tests of these `lengths`, laid end to end. The default horizon is half
    of the median length, or all of it for a single start.
    """
    usual = median_low(lengths)
    if not horizon:
        horizon = usual if count == 1 else (usual + 1) // 2
    horizon = min(max(lengths), horizon)
    ends = np.cumsum(lengths)
    possible = np.concatenate(list(map(np.arange, ends - lengths, ends - horizon + 1)))
    chosen = np.linspace(0, len(possible) - 1, count).round().astype(np.int64)
    return possible[np.unique(chosen)], horizon


# The bands of leads within which errors are pooled.


def doubling(horizon: int) -> list[int]:
    """List the inner edges of the bands of steps 1-2, 3-4, 5-8, ... within a horizon."""
    return [2**power for power in range(1, (horizon - 1).bit_length())]


def bands(horizon: int) -> Iterator[slice]:
    """Cut a horizon into the bands of steps 1, 2, 3-4, 5-8, ..."""
    edges = dict.fromkeys([0, 1, *doubling(horizon), horizon])
    return (slice(*ends) for ends in pairwise(edges))
