"""Times that a series regularly skips, such as a shop's nights and Sundays, or a park's winters."""

import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Indices, Mask

Dates = NDArray[Any]  # of datetime64, in local time

_DAY, _WEEK = 86_400 * 10**6, 7 * 86_400 * 10**6  # microseconds
_MONDAY = np.datetime64("1969-12-29", "us")
_SELDOM = 0.1  # of its chances. A time that has a row no more often is closed
_WRITTEN = re.compile(r"(\w+), slots ([\d ]*), months ([\d ]*), with closures")


def _months(dates: Dates) -> Indices:
    return dates.astype("datetime64[M]").astype(np.int64) % 12


def _since_monday(dates: Dates) -> Indices:
    return np.asarray((dates - _MONDAY).astype(np.int64) % _WEEK)


def _closed(keys: Indices, present: Mask, size: int) -> Mask:
    """Mark the keys, such as the hours of a day, that came twice or more and seldom had a row."""
    chances = np.bincount(keys, minlength=size)
    return np.asarray((chances > 1) & (np.bincount(keys, present, size) <= _SELDOM * chances))


class Schedule(NamedTuple):
    """An even grid of dates, and the part of it that is open."""

    grid: str  # its frequency, in microseconds or in months
    slots: Mask  # the open steps of a week, from Monday on. A grid of months has only one
    months: Mask  # the open ones, from January on

    @property
    def frequency(self) -> str:
        """Write it as a clock's frequency, with the places at which each mask turns."""
        slots, months = (
            " ".join(map(str, np.flatnonzero(np.diff(mask, prepend=False, append=False))))
            for mask in (self.slots, self.months)
        )
        return f"{self.grid}, slots {slots}, months {months}, with closures"

    @classmethod
    def read(cls, frequency: object) -> Self | None:
        """Undo `frequency`. Any other frequency gives None."""
        if not (found := _WRITTEN.fullmatch(str(frequency))):
            return None

        def mask(turns: str, size: int) -> Mask:
            passed = np.searchsorted(list(map(int, turns.split())), np.arange(size), "right")
            return np.asarray(passed % 2 == 1)

        grid, slots, months = found.groups()
        size = _WEEK // int(grid[:-2]) if grid.endswith("us") else 1
        return cls(grid, mask(slots, size), mask(months, 12))

    def is_open(self, dates: Dates) -> Mask:
        slots = _since_monday(dates) // (_WEEK // len(self.slots))
        return np.asarray(self.slots[slots] & self.months[_months(dates)])

    def steps(self, grid: Dates, places: Indices) -> Indices:
        """Count the open steps from each row to the next. The rows lie at those `places`."""
        counted = self.is_open(grid)
        counted[places] = True
        return np.diff(np.cumsum(counted)[places])

    @classmethod
    def find(cls, frequency: str, grid: Dates, places: Indices) -> Self | None:
        """Find the closures, if they account for most of the grid's dates that have no row."""
        present = np.isin(np.arange(len(grid)), places)
        month_numbers = grid.astype("datetime64[M]")
        firsts = np.flatnonzero(np.r_[True, month_numbers[1:] != month_numbers[:-1]])
        months = ~_closed(_months(grid[firsts]), np.logical_or.reduceat(present, firsts), 12)
        slots, in_season = np.ones(1, bool), months[_months(grid)]
        if frequency.endswith("us"):
            step = int(frequency[:-2])
            keys, daily = _since_monday(grid[in_season]) // step, _DAY // step
            nights = np.tile(_closed(keys % daily, present[in_season], daily), 7)
            slots = ~(nights | _closed(keys, present[in_season], 7 * daily))
        if not (slots.any() and months.any()):
            return None
        (opening,) = np.nonzero(slots)
        if months.all() and np.ptp(np.diff(opening, append=opening[0] + len(slots))) == 0:
            return None  # that is only a longer step
        schedule = cls(frequency, slots, months)
        misfits = (schedule.is_open(grid) != present).sum()
        return schedule if misfits < min((~present).sum(), len(places)) / 2 else None


def finest_grid(dates: Dates, like: Schedule | None) -> tuple[str, Dates, Indices] | None:
    """Return the longest step that divides a day and meets every date, its grid, and their places.

    There is none if that grid would be too large.
    """
    offsets = (dates - dates[0]).astype("timedelta64[us]").astype(np.int64)
    longest = int(like.grid[:-2]) if like and like.grid.endswith("us") else _DAY
    step = int(np.gcd.reduce(np.r_[offsets, longest]))
    if max(offsets[-1], _WEEK) // step > limits.VALUES // 10:
        return None
    grid = dates[0] + np.arange(0, offsets[-1] + 1, step).astype("timedelta64[us]")
    return f"{step}us", grid, offsets // step
