"""Where the rows of a caller's DataFrame lie in time.

Its index passes the checks of a file's time column, in `spacing`. A file that fails them is
refused. A DataFrame is put right if it can be, and there is a warning either way.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask, interpolate
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Ending, is_pandas
from kernel_ngrc.data.spacing import JITTER, SpacingError, in_open_steps, newest_first, regularize
from kernel_ngrc.data.uneven import has_usual_step, is_even, numeric_clock
from kernel_ngrc.errors import warn
from kernel_ngrc.frames.holidays import holidays_break_the_week
from kernel_ngrc.frames.indexes import elapsed, index_like, moments, plain_times, show, time_index

# The times that a model takes: even ones; uneven ones if they cannot be made even; or any at all.
Spacing = Literal["even", "either", "any"]

_MOST_FILLED = 0.5  # of the rows. Longer gaps, such as a market's nights, are no part of the series
_LIKE_A_DATE = re.compile(r"\w+[-/.]\w+[-/.]\d+")
_AS_THEY_ARE = "The rows are taken as they stand, one step apart."


@dataclass(frozen=True)
class Timeline:
    places: Indices  # of each given row, among the `length` rows of its clock
    length: int
    index: Any = None  # the times of that clock, if the rows have times that can be trusted
    uneven: bool = False

    @classmethod
    def counting(cls, rows: int, index: Any = None) -> "Timeline":
        """Take so many rows in the order in which they were given."""
        return cls(np.arange(rows), rows, index)

    @classmethod
    def of(
        cls,
        values: Any,
        matrix: Array,
        what: str,
        fill: bool = True,
        like: Ending | None = None,
        spacing: Spacing = "even",
    ) -> "Timeline":
        """Check the index of `values`, whose numbers are in `matrix`.

        Without `fill`, gaps stay. `like` is how the training data end.
        """
        if not is_pandas(values):
            return cls.counting(len(values))
        index = time_index(values.index)
        if index is None and spacing == "any" and _counts_up(values.index):
            index = values.index
        if index is None:
            _check_labels(values.index, what)
            return cls.counting(len(values))
        if index.hasnans:
            warn(f"{what} has no time in row {index.isna().argmax()} of its index. {_AS_THEY_ARE}")
            return cls.counting(len(values))
        if _is_plainly_even(index):
            return cls.counting(len(values), index)
        expected = like.step if like and isinstance(like.step, str) else ""
        if getattr(index, "tz", None) and spacing != "any" and _has_closures(index, expected):
            local = _put_in_order(index.tz_localize(None), matrix, what, fill, expected, spacing)
            summer = np.ones(local.length, bool)
            return replace(local, index=local.index.tz_localize(index.tz, summer, "shift_forward"))
        return _put_in_order(index, matrix, what, fill, expected, spacing)

    def clock(self) -> Clock | None:
        """Return the times in numbers, if there are any."""
        if self.index is None:
            return None
        even = _is_plainly_even(self.index) or is_even(plain_times(self.index))
        dated = self.index.dtype.kind in "MO"  # timestamps or periods
        return numeric_clock(elapsed(self.index), even, self.uneven, dated)

    def ending(self, values: Any, like: Ending | None = None) -> Ending:
        """Find where these rows, which were given as `values`, end in time."""
        if self.index is None:
            return Ending.of(values, like)
        if self.index.dtype.kind == "M" and values.index.dtype.kind != "M":
            return Ending(self.length - 1)  # results are numbered after an index of text
        return Ending.of(self.index.to_series(), like)

    def then(self, later: "Timeline") -> "Timeline":
        """Add the rows of another timeline after its own."""
        if not self.length:
            return later
        if not later.length:
            return self
        places = np.r_[self.places, self.length + later.places]
        length = self.length + later.length
        if self.index is None or later.index is None:
            return Timeline(places, length)
        return Timeline(places, length, time_index(self.index.append(later.index)))

    def arrange(self, matrix: Array, places: Indices | None = None) -> tuple[Array, Mask]:
        """Put given rows in their places. Return all the rows, and which were filled in."""
        places = self.places if places is None else places
        if np.array_equal(places, np.arange(self.length)):
            return matrix, np.zeros(self.length, bool)
        values = np.empty((self.length, matrix.shape[1]))
        absent = np.ones(self.length, bool)
        values[places], absent[places] = matrix, False
        if absent.any():
            for column in values.T:
                interpolate(column, absent)
        return values, absent

    def _rows_by_time(self, values: Any) -> Indices | None:
        """Find the row of `values` at each of its times, or -1. It is None without dates."""
        theirs = time_index(values.index) if is_pandas(values) else None
        if self.index is None or theirs is None or theirs.hasnans:
            return None
        (kind, wanted), (their_kind, given) = moments(self.index), moments(theirs)
        if kind != their_kind:
            return None
        order = np.argsort(given, kind="stable")
        steps = np.diff(np.unique(wanted if len(wanted) > 1 else given))
        tolerance = JITTER * steps.min() if len(steps) else 1e-12 * np.abs(wanted).max()
        nearest = order[np.searchsorted(given[order], wanted - tolerance).clip(max=len(given) - 1)]
        return np.where(np.abs(given[nearest] - wanted) <= tolerance, nearest, -1)

    def alongside(self, matrix: Array, values: Any, what: str = "") -> tuple[Array, Mask] | None:
        """Arrange another argument by its times, or by position if it lacks some of them.

        If it is dated otherwise, the warning calls it `what`, and without that there is none. The
        result is None if its rows are neither dated alike nor as many.
        """
        rows = self._rows_by_time(values)
        if rows is not None and np.array_equal(rows, np.arange(len(matrix))):
            return matrix, np.zeros(self.length, bool)
        if rows is not None and (rows[self.places] >= 0).all():
            (present,) = np.nonzero(rows >= 0)
            return self.arrange(matrix[rows[present]], present)
        if len(matrix) != len(self.places):
            return None
        if rows is not None and what:
            row = int((rows[self.places] != np.arange(len(matrix))).argmax())
            warn(
                f"{what} is dated {show(values.index[row])} in row {row}, which is used for "
                f"{show(self.index[self.places[row]])}. Give the rows of the right times or, if "
                "this is meant, an array."
            )
        return self.arrange(matrix)


def _is_plainly_even(index: Any) -> bool:
    if len(index) < 2:
        return True
    if index.dtype.kind == "M" and index.freq is not None:  # which may be any calendar at all
        return bool(index.is_monotonic_increasing)
    steps = np.diff(index.asi8 if index.dtype.kind in "MmO" else plain_times(index))
    return bool(steps[0] > 0 and (steps == steps[0]).all())


def _has_closures(dates: Any, expected: str) -> bool:
    """Tell whether dates in a zone have opening hours. Those follow its changes of clocks."""
    local = np.unique(plain_times(dates.tz_localize(None)))
    return len(local) == len(dates) and in_open_steps("", local, expected) is not None


def _counts_up(index: Any) -> bool:
    whole = index.dtype.kind in "iu" and not index.hasnans
    return bool(whole and len(index) and index.is_monotonic_increasing and index.is_unique)


def _check_labels(index: Any, what: str) -> None:
    """Warn of an index that is not known to be a time, and suggests that rows are out of place."""
    if len(index) < 2 or index.nlevels > 1:
        return
    if index.dtype.kind in "iu" and not index.hasnans and not _is_plainly_even(index):
        steps = np.diff(plain_times(index))
        row = int(((steps <= 0) | (steps != np.median(steps))).argmax())
        warn(
            f"{what} has an index that goes from {index[row]} to {index[row + 1]}. {_AS_THEY_ARE} "
            "If the index is the time, give it a name. If not, call reset_index(drop=True)."
        )
    elif isinstance(index[0], str) and _LIKE_A_DATE.match(index[0]):
        warn(
            f"{what} has an index of text, such as '{index[0]}', whose order and gaps cannot be "
            f"checked. {_AS_THEY_ARE} Convert it with pandas.to_datetime."
        )


def _put_in_order(
    index: Any, matrix: Array, what: str, fill: bool, expected: str, spacing: Spacing
) -> Timeline:
    times = plain_times(index)
    order = np.argsort(times, kind="stable")
    if not index.is_unique:
        row = int(index.duplicated().argmax())
        warn(
            f"{what} has the time {show(index[row])} more than once. {_AS_THEY_ARE} Keep one row "
            "for each time or, if these are several trajectories, give a list of them."
        )
        if newest_first(times):
            warn(f"{what} has its newest row first, so it is taken from the last row up.")
            return Timeline(np.arange(len(times))[::-1], len(times))
        return Timeline.counting(len(times))
    if not index.is_monotonic_increasing:
        how = "has its newest row first" if newest_first(times) else "is not in order of time"
        warn(f"{what} {how}, so it is sorted, oldest first.")
    ranks = np.argsort(order)
    if spacing == "any":
        return Timeline(ranks, len(times), index[order], not is_even(times[order]))
    holidays = not holidays_break_the_week(times, matrix.T)
    try:
        clock, places = regularize("", times[order], True, [], expected, holidays)
        if not fill or len(times) < (1 - _MOST_FILLED) * len(clock.times):
            regularize("", times[order], False, [], expected, holidays)  # which names the first gap
    except SpacingError as error:
        if spacing == "either" and not has_usual_step(times[order]):
            return Timeline(ranks, len(times), index[order], uneven=True)
        remedy = "resample it, or use ContinuousNGRC" if fill else "resample it"
        warn(f"{what} {error}. Its rows are taken as one step apart. To avoid that, {remedy}.")
        return Timeline(ranks, len(times), index[order])
    if len(clock.times) == len(times):
        return Timeline(ranks, len(times), index[order])
    complete = index_like(index, clock.times)
    absent = np.setdiff1d(np.arange(len(complete)), places)
    more = f", the first of {len(absent):,} absent times" if len(absent) > 1 else ""
    warn(
        f"{what} has a gap after {show(complete[absent[0] - 1])}: there is no row for "
        f"{show(complete[absent[0]])}{more}. The rows that it lacks are filled in."
    )
    return Timeline(places[ranks], len(complete), complete)
