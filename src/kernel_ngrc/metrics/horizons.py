"""Errors and intervals over the starts, as a whole and by how far ahead they are."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.trajectory import Trajectory


def naive_error(training: Sequence[Trajectory]) -> Array:
    """Measure MASE's unit.

    It is each variable's MAE in training, when the season before is the forecast.
    """
    rows = period([t.series for t in training], min(map(len, training)) - 1)
    changes = np.concatenate(
        [
            (t.series[rows:] - t.series[:-rows])[t.measured[rows:] & t.measured[:-rows]]
            for t in training
        ]
    )
    return np.abs(changes).sum(axis=0) / max(1, len(changes))


def doubling(horizon: int) -> list[int]:
    """List the inner edges of the bands of steps 1-2, 3-4, 5-8, ... within a horizon."""
    return [2**power for power in range(1, (horizon - 1).bit_length())]


def bands(horizon: int) -> Iterator[slice]:
    """Cut a horizon into the bands of steps 1, 2, 3-4, 5-8, ..."""
    edges = dict.fromkeys([0, 1, *doubling(horizon), horizon])
    return (slice(*ends) for ends in pairwise(edges))


def summarize(truth: Array, forecast: Array, bounds: Array | None, unit: Array) -> dict[str, Any]:
    """Measure the errors of rows of shape (n, d), and how well any `bounds` hold them.

    What is undefined is NaN.
    """
    found = dict.fromkeys(["mae", "mase", "coverage", "width"], np.nan)
    if len(truth):
        errors = np.abs(forecast - truth).mean(axis=0)
        found["mae"] = errors.mean()
        if (varying := unit > 0).any():
            found["mase"] = (errors[varying] / unit[varying]).mean()
        if bounds is not None:
            found["coverage"] = ((bounds[0] <= truth) & (truth <= bounds[1])).mean()
            found["width"] = (bounds[1] - bounds[0]).mean()
    return {name: float(value) for name, value in found.items()}
