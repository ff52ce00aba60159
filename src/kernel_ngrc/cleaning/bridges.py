"""Better values than a straight line's for the rows of a spike."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Mask

REACH = 8  # the neighbours on each side from which a value is estimated
_WINDOWS_A_WEIGHT = 10  # at least
_MOST_WINDOWS = 5000


def estimate_from_neighbours(values: Array, holes: Mask, rows: list[int]) -> None:
    """Replace those rows of one column, in place, by a regression on their measured neighbours.

    It is learned from the stretches without `holes`. On smooth data it keeps many more digits than
    a line, and on noisy data it averages more rows. With too few stretches, nothing changes.
    """
    reach = min(REACH, len(values) // (4 * _WINDOWS_A_WEIGHT))
    width = 2 * reach + 1
    if not (reach and rows):
        return
    (starts,) = np.nonzero(~sliding_window_view(holes, width).any(axis=1))
    if len(starts) < _WINDOWS_A_WEIGHT * width:
        return
    middle = values.mean()
    windows = sliding_window_view(values, width)[starts[-_MOST_WINDOWS:]] - middle
    # Any regression among the columns follows from this triangle.
    triangle = np.asarray(np.linalg.qr(windows, mode="r"))
    for row in rows:
        around = np.arange(max(0, row - reach), min(len(values), row + reach + 1))
        known = around[~holes[around]]
        if len(known):
            weights = np.linalg.lstsq(triangle[:, known - row + reach], triangle[:, reach])[0]
            values[row] = middle + weights @ (values[known] - middle)
