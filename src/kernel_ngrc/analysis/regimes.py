"""What a long path does: where it turns, and whether it repeats itself."""

from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array

Regime = Literal["rests", "cycles", "chaotic", "leaves", "diverges"]

_ALIKE = 2e-3  # of a variable's width. Two turning points that are this close are the same
_SHARP = _ALIKE / 2  # of that width. A peak whose height is less sure than this is too sharp
_LONGEST_CYCLE = 32  # peaks
_COMPARED = 100  # of the last peaks
_SIDE = 3  # rows on each side of a peak, through which a polynomial finds its height


def peaks(values: Array, side: int = _SIDE) -> Array:
    """Return the local maxima of a smooth variable, at their heights between the rows."""
    middle = values[_SIDE:-_SIDE]
    before = values[_SIDE - 1 : -_SIDE - 1]
    after = values[_SIDE + 1 : 1 - _SIDE]
    rows = _SIDE + np.flatnonzero((middle > before) & (middle >= after))
    offsets = np.arange(-side, side + 1)
    between = np.linspace(-1, 1, 101)
    weights = np.vander(between, len(offsets)) @ np.linalg.inv(np.vander(offsets))
    return (values[rows[:, None] + offsets] @ weights.T).max(axis=1)


def cycle_length(marks: Array, width: float) -> int:
    """Count the peaks, or the values of a map, after which they repeat. It is 0 if they do not."""
    marks = marks[-_COMPARED:]
    for count in range(1, 1 + min(_LONGEST_CYCLE, len(marks) // 3)):
        if np.abs(marks[count:] - marks[:-count]).max() < _ALIKE * width:
            return count
    return 0


def oscillations_in_cycle(values: Array, width: float) -> int:
    """Count them by a smooth variable's peaks or, if those are too sharp, by its troughs.

    The height of a sharp peak depends on where the rows fall, which would pass for a long cycle.
    """
    for signed in (values, -values):
        heights = peaks(signed)
        errors = np.abs(heights - peaks(signed, _SIDE - 1))
        if errors.max(initial=0) < _SHARP * width:
            return cycle_length(heights, width)
    return 0
