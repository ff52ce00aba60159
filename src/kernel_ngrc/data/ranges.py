"""Where the training series lay, and what lies too far from there to be trusted."""

from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array

_RUNAWAY = 2.0  # widths of the known range, beyond what a steady drift would add


class Ranges(NamedTuple):
    series: Array  # the lowest value of each column and, in a second row, its highest
    rows: int  # of the longest trajectory

    @classmethod
    def restore(cls, plain: list[Any]) -> Self:
        """Rebuild it from its JSON."""
        series, rows = plain
        return cls(np.array(series, float), rows)

    def runaway(self, past: Array, path: Array) -> str:
        """Write a warning if a path goes far from both the training data and its own past."""
        known = np.vstack([self.series, past])
        low, high = known.min(axis=0), known.max(axis=0)
        # A constant has no range, and is judged by its own size.
        width = np.where(high > low, high - low, np.maximum(np.abs(high), 1))

        def distance(values: Array) -> Array:
            with np.errstate(over="ignore"):
                return np.asarray(np.maximum(low - values, values - high) / width)

        ends = [bound.reduce(path, initial=np.nan) for bound in (np.fmin, np.fmax)]
        furthest = distance(np.array(ends)).max()
        if not furthest > _RUNAWAY:
            return ""
        allowed = _RUNAWAY + np.arange(1, len(path) + 1) / self.rows
        away = distance(path).max(axis=1) > allowed
        if not away.any():
            return ""
        return (
            f"The forecast runs away from the data at step {away.argmax()}, by up to "
            f"{furthest:.2g} times their range. Nothing that was fitted supports it there: "
            "forecast fewer steps, or train on data that go as far."
        )
