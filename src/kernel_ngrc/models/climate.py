"""What a series is like in the long run, in few enough numbers to keep with a model."""

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import autocorrelation

_LEVELS = np.linspace(0.01, 0.99, 50)  # of the quantiles
_MOST_COLUMNS = 16  # of a lattice, whose other sites say the same
_MOST_LAGS = 100
_ROWS_A_LAG = 10  # at least, in the longest trajectory
_WINDOWS = 2000  # of the data, that outline their attractor
_WIDTH = 6  # numbers in each, at least
_EXACT = 1e-3  # of a column's spread. A cycle that repeats its very rows has no smaller gaps


class Climate(NamedTuple):
    columns: Indices  # those that are described
    centre: Array
    spread: Array
    quantiles: Array  # of each column, standardised
    correlations: Array  # of all the columns together, by lag
    windows: Array | None = None  # of successive rows, standardised. Files of format 3 have none

    @classmethod
    def of(cls, paths: Sequence[Array]) -> Self:
        width = paths[0].shape[1]
        columns = np.unique(np.linspace(0, width - 1, _MOST_COLUMNS).round().astype(int))
        values = np.concatenate([path[:, columns] for path in paths])
        centre = values.mean(axis=0)
        spread = np.where(np.ptp(values, axis=0), values.std(axis=0), 1)
        lags = min(_MOST_LAGS, 1 + max(map(len, paths)) // _ROWS_A_LAG)
        standard = [(path[:, columns] - centre) / spread for path in paths]
        windows = np.concatenate(list(map(_windows, standard)))[-_WINDOWS:]
        return cls(columns, centre, spread, *_statistics(standard, lags), windows)

    def straying(self, path: Array) -> float:
        """Measure how far a path lies from the data's attractor, in their own gaps on it."""
        from scipy.spatial import KDTree  # slow to import

        if not np.isfinite(path).all():
            return inf
        if self.windows is None:
            return 0.0
        tree = KDTree(self.windows)
        standard = (path[:, self.columns] - self.centre) / self.spread
        gaps = tree.query(self.windows, 2)[0][:, 1]
        theirs = tree.query(_windows(standard))[0]
        return float(theirs.mean() / max(gaps.mean(), _EXACT))

    def distance(self, path: Array) -> float:
        """Add how far a path's distributions are from these to how far its autocorrelation is."""
        if not np.isfinite(path).all():
            return inf
        standard = (path[:, self.columns] - self.centre) / self.spread
        quantiles, correlations = _statistics([standard], len(self.correlations))
        apart = np.abs(quantiles - self.quantiles), np.abs(correlations - self.correlations)
        return float(apart[0].mean() + apart[1].mean())


def _windows(path: Array) -> Array:
    rows = min(len(path), ceil(_WIDTH / path.shape[1]))
    return sliding_window_view(path, rows, axis=0).reshape(len(path) - rows + 1, -1)


def _statistics(paths: Sequence[Array], lags: int) -> tuple[Array, Array]:
    return np.quantile(np.concatenate(paths), _LEVELS, axis=0), autocorrelation(paths)[:lags]
