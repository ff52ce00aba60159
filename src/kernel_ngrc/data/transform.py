"""The form in which a model sees the series, and the way back from its outputs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory

_LARGEST_LOG = 230.0  # the squares of values up to exp(this) do not overflow


def root(values: Array) -> Array:
    return np.sqrt(np.maximum(values, 0))


class Transform(NamedTuple):
    """The square root or the log, and then the change over `difference` rows.

    `log` has an offset for each column, which keeps the log of 0 finite. It is empty for no log.
    """

    sqrt: bool = False
    difference: int = 0
    log: tuple[float, ...] = ()

    def level(self, series: Array) -> Array:
        if self.log:
            return np.log(np.maximum(series, 0) + self.log)
        return root(series) if self.sqrt else series

    def unlevel(self, levels: Array) -> Array:
        if self.log:
            return np.maximum(np.exp(np.minimum(levels, _LARGEST_LOG)) - self.log, 0)
        return np.maximum(levels, 0) ** 2 if self.sqrt else levels

    def series(self, series: Array) -> Array:
        levels = self.level(series)
        rows = self.difference
        return levels[rows:] - levels[:-rows] if rows else levels

    def apply(self, trajectory: Trajectory) -> Trajectory:
        if not any(self):
            return trajectory
        return replace(trajectory[self.difference :], series=self.series(trajectory.series))

    def apply_to_test(self, test: Split, context: int) -> Split:
        """Transform the rows of a test, and so many of those before it."""
        seen = self.apply(test.trajectory[max(0, test.start - 1 - context) :])
        return Split(seen, len(seen) - test.steps, True)

    def continued(self, past: Array, outputs: Array) -> Array:
        """Turn the outputs of a free run into the series that follows `past`."""
        if rows := self.difference:
            padding = np.zeros((-len(outputs) % rows, past.shape[1]))
            seasons = np.vstack([self.level(past[-rows:]), outputs, padding])
            sums = seasons.reshape(-1, rows, past.shape[1]).cumsum(axis=0).reshape(seasons.shape)
            outputs = sums[rows : rows + len(outputs)]
        return self.unlevel(outputs)

    def predicted(self, series: Array, outputs: Array) -> Array:
        """Turn one-step outputs into forecasts of the last rows of `series`."""
        if rows := self.difference:
            outputs = outputs + self.level(series[len(series) - len(outputs) - rows : -rows])
        return self.unlevel(outputs)


UNCHANGED = Transform()
