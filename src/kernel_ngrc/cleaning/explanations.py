"""Tells a jump of the system from a shift of its sensor.

After a cull or a cold front, the system goes on by its old law from where it was thrown. After a
shift, that law holds only once the levels are made to agree.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import inf

import numpy as np

from kernel_ngrc.cleaning.jumps import WINDOW, Jump
from kernel_ngrc.data.arrays import Array, Indices

_LEAD = WINDOW // 2 + 1  # rows. One step of a smooth series follows from its slope at any level
_MOST_COLUMNS = 4  # of which a law is tried. With more, each column is on its own
_ROWS_A_WEIGHT = 5
_CLEARLY = 0.8  # of the other squared error


def _laws(series: Array, column: int, given: Array, rows: Indices) -> list[Array]:
    """Build the features of a few small laws: of the state, and of a column's own past."""
    state = series[rows] if series.shape[1] <= _MOST_COLUMNS else series[rows][:, [column]]
    past = series[rows[:, None] - _LEAD * np.arange(3), column]
    shared, laws = [np.ones(len(rows)), *given[rows].T, *given[rows + _LEAD].T], []
    for inputs in (state, past):
        features = shared.copy()
        for degree in (1, 2, 3):
            features += [
                np.prod(some, axis=0) for some in combinations_with_replacement(inputs.T, degree)
            ]
            laws.append(np.transpose(features))
    return laws


def _error(series: Array, column: int, given: Array, taught: Indices, tested: Indices) -> float:
    """Fit each law to some rows, and return the least error of any on the others."""
    series = series - series[taught].mean(axis=0)
    scaled, errors = series / np.where(np.ptp(series, axis=0), series.std(axis=0), 1), [inf]
    for known, new in zip(
        *(_laws(scaled, column, given, r) for r in (taught, tested)), strict=True
    ):
        if len(taught) >= _ROWS_A_WEIGHT * known.shape[1]:
            weights = np.linalg.lstsq(known, series[taught + _LEAD, column])[0]
            errors.append(float(np.mean((new @ weights - series[tested + _LEAD, column]) ** 2)))
    return min(errors)


def are_natural(
    shifts: Sequence[Jump], column: int, unshifted: Array, repaired: Array, given: Array
) -> bool:
    """Tell whether the law of the longest stretch between shifts holds better without the repair.

    Both series have all the columns, and no spikes. `given` holds the drivers and the season.
    """
    rows = np.arange(2 * _LEAD, len(repaired) - _LEAD)
    firsts, lasts = np.transpose([(shift.row, shift.row + shift.ramp) for shift in shifts])
    stretch = np.searchsorted(lasts, rows - 2 * _LEAD, "right")
    whole = stretch == np.searchsorted(firsts, rows + _LEAD, "right")
    longest = stretch == np.bincount(stretch[whole], minlength=1).argmax()
    taught, tested = rows[whole & longest], rows[whole & ~longest]
    if len(tested) < WINDOW:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        without, with_it = (_error(x, column, given, taught, tested) for x in (unshifted, repaired))
    return without < _CLEARLY * with_it
