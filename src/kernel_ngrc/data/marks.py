"""A few numbers by which the training rows are known again, with or without their dates."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory

_MARKS = 256  # at most, of each trajectory. They lie closest at its end
_SAME = 1e-4  # of the marks' range, by which a copy of the data may differ
_AGREEING = 0.9  # of the marks


def _digest(rows: Trajectory) -> Array:
    return np.where(rows.measured, rows.series.sum(axis=1), np.nan)


def marks_of(trajectories: Sequence[Trajectory]) -> Array:
    """Give some distances from the end, in rows, and below them each trajectory's sums there."""
    longest = max(map(len, trajectories))
    distances = np.unique(np.linspace(0, 1, _MARKS) ** 2 * (longest - 1) // 1).astype(int)
    padded = (np.r_[_digest(rows)[::-1], np.full(longest, np.nan)] for rows in trajectories)
    return np.array([distances, *(digest[distances] for digest in padded)])


def last_seen(marks: Array, rows: Trajectory) -> int:
    """Find the row at which the marked trajectories end, among these or past them, or else -1.

    Each mark votes for the ends that would put it on an equal row.
    """
    digest = _digest(rows)
    distances = marks[0].astype(int)
    found = -1
    for sums in marks[1:]:
        agreeing, compared = np.zeros((2, len(rows) + distances[-1]))
        known = np.isfinite(sums)
        tolerance = _SAME * np.ptp(sums[known]) if known.any() else 0
        for distance, value in zip(distances[known], sums[known], strict=True):
            ends = slice(distance, distance + len(rows))
            agreeing[ends] += np.abs(digest - value) <= tolerance
            compared[ends] += np.isfinite(digest)
        end = int(agreeing.argmax())
        if agreeing[end] > _AGREEING * compared[end]:
            found = max(found, end)
    return found
