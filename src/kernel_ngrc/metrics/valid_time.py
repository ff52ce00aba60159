"""How long a forecast stays close to the truth."""

from collections.abc import Sequence
from statistics import median_low
from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask

Norm = Literal["state", "spread"]


def relative_errors(
    truth: Array, forecast: Array, norm: Norm, std: Array, measured: Mask | None = None
) -> Array:
    """Divide each |y - yhat| by |y| (`state`), or by the RMS distance from the mean (`spread`).

    `std` holds each variable's standard deviation. The last axis is that of the variables. A step
    that was not `measured` keeps the error before it.
    """
    size = np.linalg.norm(truth, axis=-1)
    if norm == "spread":  # for a constant, rounding errors must not count as infinite
        size = np.maximum(np.linalg.norm(std), 1e-9 * size)
    errors: Array = np.linalg.norm(forecast - truth, axis=-1) / np.maximum(size, 1e-300)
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
