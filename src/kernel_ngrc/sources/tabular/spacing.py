"""Checks that times are evenly spaced, and finds each row's place on the regular clock."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Indices
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.spacing import JITTER, measure
from kernel_ngrc.errors import InputError

_GROUP = "If a column tells several runs apart, name it as `group`."
_IGNORE = "If the rows are evenly spaced as they are, set `time: false` and list the `columns`."


def regularize(
    name: str, times: NDArray[Any], lines: Sequence[int], fill: bool, notes: list[str]
) -> tuple[Clock, Indices]:
    """The clock without gaps, and the place on it of each row."""

    def fault(row: int, problem: str, remedy: str) -> InputError:
        pair = Clock(name, times[row : row + 2], 1, "", "D" * (times.dtype.kind == "M")).labels()
        # Clocks change in the small hours in spring and in autumn.
        if "T" in pair[1] and re.search(r"-(0[349]|1[01])-..T0[0-3]", pair[1]):
            remedy = f"If the clocks changed then, set `timezone`, such as Europe/Rome. {remedy}"
        return InputError(
            f"'{name}' {problem} at line {lines[row + 1]}: {pair[1]} follows {pair[0]}. {remedy}"
        )

    if (times[1:] < times[:-1]).mean() > 0.5:
        notes.append("the newest row comes first, so the rows are read from the bottom up.")
        clock, places = regularize(name, times[::-1], lines[::-1], fill, notes)
        return clock, places[::-1]
    if (unordered := times[1:] <= times[:-1]).any():
        row = int(unordered.argmax())
        if times[row] == times[row + 1]:
            raise fault(row, "repeats", f"Keep one row for each time. {_GROUP} {_IGNORE}")
        raise fault(row, "goes back", f"Sort the rows by time. {_GROUP} {_IGNORE}")

    steps, clock = measure(name, times, notes)
    counts = np.round(steps)
    if (uneven := ~(np.abs(steps - counts) <= JITTER) | (counts == 0)).any():
        raise fault(int(uneven.argmax()), "is unevenly spaced", f"Resample the data. {_IGNORE}")
    if counts.max() > 1:
        if not fill:
            remedy = f"Add the rows, or set `missing: interpolate`. {_IGNORE}"
            raise fault(int((counts > 1).argmax()), "has a gap", remedy)
        if counts.sum() > min(10 * len(times), limits.VALUES):
            raise fault(int(counts.argmax()), "has a gap too long to fill", "Cut the data there.")
    places = np.r_[0, np.cumsum(counts)].astype(np.int64)
    complete = np.empty(places[-1] + 1, times.dtype)
    complete[places] = times
    for row in np.flatnonzero(counts > 1).tolist():
        absent = clock.cut(0, row + 1).after(int(counts[row]) - 1)
        complete[places[row] + 1 : places[row + 1]] = absent.times
    return replace(clock, times=complete), places
