"""What a long path does: whether it stays, where it turns, and whether it repeats itself."""

from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import near

Regime = Literal["rests", "cycles", "chaotic", "leaves", "diverges"]

OUTSIDE = 0.2  # widths of all that has been seen. A path that goes further has left
_GONE = 10.0  # the same widths, at which it has blown up
LINGERING = 10  # steps, at least, between those two in a departure that is no blow-up
_ALIKE = 2e-3  # of a variable's width. Two turning points that are this close are the same
_SHARP = _ALIKE / 2  # of that width. A peak whose height is less sure than this is too sharp
_LONGEST_CYCLE = 32  # peaks
_COMPARED = 100  # of the last peaks
_SIDE = 3  # rows on each side of a peak, through which a polynomial finds its height


def departure(seen: Array, path: Array, lingering: float = LINGERING) -> Regime | None:
    """Say how a path leaves the range of what has been `seen`, if it does.

    A system that tips goes at its own pace. A model that blows up is gone within a few steps.
    """
    inside, sound = near(seen, path, OUTSIDE), near(seen, path, _GONE)
    if inside.all():
        return None
    if sound.all():
        return "leaves"
    return "leaves" if sound.argmin() - inside.argmin() >= lingering else "diverges"


def peaks(values: Array, side: int = _SIDE) -> Array:
    """Return the local maxima of a smooth variable, at their heights between the rows."""
    middle = values[_SIDE:-_SIDE]
    before, after = values[_SIDE - 1 : -_SIDE - 1], values[_SIDE + 1 : 1 - _SIDE]
    rows = _SIDE + np.flatnonzero((middle > before) & (middle >= after))
    offsets, between = np.arange(-side, side + 1), np.linspace(-1, 1, 101)
    weights = np.vander(between, len(offsets)) @ np.linalg.inv(np.vander(offsets))
    return np.asarray((values[rows[:, None] + offsets] @ weights.T).max(axis=1))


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
