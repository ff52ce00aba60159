"""Three changes to a series that a search may make before any model sees it.

Each series of a panel may be measured in its own size, spikes may be masked, and an angle is
unwrapped. A history gets the same changes. The caller's arrays are never written to.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.gaps import TURN, bridged
from kernel_ngrc.data.scaling import Units
from kernel_ngrc.data.trajectory import Trajectory

SPIKE_ROWS = 2  # at most. A spike stands out from the median of so many rows on each side
_SPIKE = 4.0  # times the 95% quantile of a column's changes. In white noise, 11 standard deviations


def mean_size(series: Array, relative: Mask) -> Array:
    """Return the mean magnitude of each `relative` column. Others, and any of zeros, get 1.

    A value that lies far outside the bulk of its column is first pulled in.
    """
    if not relative.any() or not len(series):
        return np.ones(series.shape[1])
    low, high = np.quantile(series, [0.05, 0.95], axis=0)
    width = np.where(high > low, high - low, np.inf)
    sizes = np.abs(series.clip(low - width, high + width)).mean(axis=0)
    return np.where(relative & (sizes > 0), sizes, 1.0)


def spike_heights(paths: Sequence[Array]) -> Array:
    """Find how far a value must stand out to be a spike. In a column that has none, it is inf."""
    changes = np.abs(np.concatenate([np.diff(path, axis=0) for path in paths]))
    heights = _SPIKE * np.quantile(changes, 0.95, axis=0)
    largest = np.max([np.abs(path - _medians(path)).max(axis=0) for path in paths], axis=0)
    return np.where((heights > 0) & (largest > heights), heights, np.inf)


def _medians(series: Array) -> Array:
    padded = np.pad(series, [(SPIKE_ROWS, SPIKE_ROWS), (0, 0)], "reflect")
    return np.sort(sliding_window_view(padded, 2 * SPIKE_ROWS + 1, axis=0))[..., SPIKE_ROWS]


class Repair(NamedTuple):
    relative: Mask  # the columns that each trajectory measures in its own size
    heights: Array  # by which a spike stands out in each column, in those units
    angles: Array | None = None  # as in `Units`
    directions: Array | None = None  # within half a turn of which an unwrapped history lies

    @classmethod
    def of_angles(cls, paths: Sequence[Array], angles: Mask) -> Self:
        """Make the repair that only unwraps these columns."""
        nothing = cls(np.zeros(len(angles), bool), np.full(len(angles), np.inf))
        if not angles.any():
            return nothing
        least = np.where(np.concatenate(paths).min(axis=0) < 0, -TURN / 2, 0.0)
        directions = np.unwrap(paths[-1], period=TURN, axis=0).mean(axis=0)
        return nothing._replace(angles=np.where(angles, least, np.nan), directions=directions)

    @property
    def acts(self) -> bool:
        return bool(self.relative.any() or np.isfinite(self.heights).any()) or (
            self.angles is not None
        )

    def units(self, series: Array) -> Units:
        return Units(mean_size(series, self.relative), self.angles)

    def mend(self, rows: Trajectory, units: Units) -> Trajectory:
        """Return the rows as a model sees them."""
        series = rows.series / units.size
        if self.angles is not None and self.directions is not None:
            holes = rows.filled_mask[:, : rows.roles.series]  # to be filled the short way round
            refilled = bridged(np.where(holes, np.nan, series), angles=np.isfinite(self.angles))
            unwrapped = np.unwrap(
                np.where(np.isnan(refilled), series, refilled), period=TURN, axis=0
            )
            unwrapped -= TURN * np.round((unwrapped.mean(axis=0) - self.directions) / TURN)
            series = np.where(np.isnan(self.angles), series, unwrapped)
        if np.isfinite(self.heights).any():
            medians = _medians(series)
            series = np.where(np.abs(series - medians) > self.heights, medians, series)
        return replace(rows, series=series)

    def unsettled(self, series: Array) -> Mask:
        """Mark the rows at which a history, if it ended there, might be masked in another way."""
        jumps = (np.abs(np.diff(series, axis=0, prepend=series[:1])) > self.heights / 2).any(axis=1)
        return np.convolve(jumps, np.ones(2 * SPIKE_ROWS))[: len(series)] > 0
