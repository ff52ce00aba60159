"""Decides whether times are evenly spaced, and finds their step.

A step is a number, a duration, some calendar months or a trading day. It may pass over closures.
"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.clock import SUNDAY_WEEK, Clock
from kernel_ngrc.data.closures import Schedule, finest_grid
from kernel_ngrc.errors import InputError

JITTER = 0.25  # of a step: times are often rounded when they are written
_HOLIDAY = 6  # the most weekdays from one trading day to the next
_SHORTEST_MONTH = 28  # days
_MONTHLY_JITTER = 4  # days by which monthly dates may move, as to avoid a weekend
# Each working week's frequency, its days, and the fewest dates that show it. Sunday to Thursday is
# the week in places, and that of any market east of UTC whose midnights are written in UTC.
_WEEKS = (("B", "1111100", 6), (SUNDAY_WEEK, "1111001", 16))
UNITS = {"days": 86_400e6, "hours": 3_600e6, "minutes": 60e6, "seconds": 1e6}  # in microseconds
_MOST_FILLED = 10  # times the rows that are given

Problem = Literal[
    "repeats", "goes back", "is unevenly spaced", "has a gap", "has a gap too long to fill"
]


class SpacingError(InputError):
    """The time of `row`, which is `later`, does not follow the `earlier` one as it should.

    A file's reader and the door for DataFrames each add their own remedy.
    """

    def __init__(self, problem: Problem, row: int, earlier: str, later: str) -> None:
        super().__init__(problem, row, earlier, later)
        self.problem, self.row, self.earlier, self.later = problem, row, earlier, later

    def __str__(self) -> str:
        return f"{self.problem}: {self.later} follows {self.earlier}"


def _usual(differences: Array) -> float:
    """Return the mean of the ordinary steps.

    They are found by a low quantile, as gaps only lengthen.
    """
    usual = np.quantile(differences, 0.3, method="lower")
    return float(differences[np.abs(differences - usual) <= 2 * JITTER * usual].mean())


def _in_months(name: str, times: NDArray[Any], usual: float) -> tuple[Array, Clock] | None:
    """Measure in calendar months, if the dates keep to about one day of the month."""
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    day_of_month, days_left = days - months, months + np.timedelta64(1, "M") - days
    wander = min(np.ptp(day_of_month), np.ptp(days_left)).astype(int)
    if usual < _SHORTEST_MONTH * UNITS["days"] or wander > _MONTHLY_JITTER:
        return None
    counts = np.diff(months).astype(float)
    step = round(_usual(counts)) or 1
    anchor = "ME" if days_left.max().astype(int) == 1 else "MS"
    size, unit = (step // 12, "years") if step % 12 == 0 else (step, "months")
    return counts / step, Clock(name, times, size, unit, f"{step}{anchor}")


def _in_trading_days(
    name: str, times: NDArray[Any], notes: list[str], expected: str, holidays: bool
) -> tuple[Array, Clock] | None:
    """Measure in working days, if enough dates all avoid the same weekend.

    Where that frequency is `expected`, two days in a row are enough.
    """
    days = times.astype("datetime64[D]")
    spans = np.diff(times).astype(float) / UNITS["days"]
    for frequency, week, fewest_days in _WEEKS:
        usual = spans.min() if frequency == expected else np.median(spans)
        enough = frequency == expected or len(days) >= fewest_days
        if not (enough and abs(usual - 1) < JITTER and np.is_busday(days, week).all()):
            continue
        counts = np.busday_count(days[:-1], days[1:], week).astype(float)
        breaks = (counts > 1) & (counts <= _HOLIDAY)
        if holidays and breaks.any():
            notes.append(f"these are trading days: {breaks.sum()} short breaks count as holidays.")
            counts[breaks] = 1
        return counts, Clock(name, times, 1.0, "trading days", frequency)
    return None


def _in_its_unit(name: str, times: NDArray[Any], step: float, frequency: str) -> Clock:
    unit = next((unit for unit, size in UNITS.items() if step % size == 0), "seconds")
    return Clock(name, times, step / UNITS[unit], unit, frequency)


def in_open_steps(name: str, times: NDArray[Any], expected: str = "") -> tuple[Array, Clock] | None:
    """Measure in the steps that are open, if dates have regular closures or the `expected` ones."""
    if times.dtype.kind != "M":
        return None
    known = Schedule.read(expected)
    monthly = _in_months(name, times, _usual(np.diff(times).astype(float)))
    if monthly and not (known and known.grid.endswith("us")):
        counts, clock = monthly
        if (counts % 1).any() or not counts.all():
            return None
        places = np.r_[0, np.cumsum(counts)].astype(np.int64)
        step = np.timedelta64(int(clock.frequency[:-2]), "M")
        months = times[0].astype("datetime64[M]") + step * np.arange(places[-1] + 1)
        frequency, grid = clock.frequency, months.astype("datetime64[us]")
    elif (known or np.ptp(np.diff(times)).astype(int)) and (found := finest_grid(times, known)):
        frequency, grid, places = found
        clock = _in_its_unit(name, times, int(frequency[:-2]), frequency)
    else:
        return None
    if not (known and known.grid == frequency and known.is_open(times).mean() > 0.5):
        known = Schedule.find(frequency, grid, places)
    if known is None:
        return None
    return known.steps(grid, places).astype(float), replace(clock, frequency=known.frequency)


def measure(
    name: str,
    times: NDArray[Any],
    notes: list[str],
    expected: str = "",
    holidays: bool = True,
    closures: bool = True,
) -> tuple[Array, Clock]:
    """Return the number of steps from each row to the next, and a clock with that step."""
    spans = np.diff(times).astype(float)
    usual = _usual(spans)
    if times.dtype.kind != "M":
        return spans / usual, Clock(name, times, float(f"{usual:.12g}"), "time units")

    scheduled = Schedule.read(expected)
    if not scheduled and (trading := _in_trading_days(name, times, notes, expected, holidays)):
        return trading
    if closures and (open_steps := in_open_steps(name, times, expected)):
        notes.append("the rows skip the same times regularly, and so do the forecasts' dates.")
        return open_steps
    if monthly := _in_months(name, times, usual):
        return monthly
    usual = float(np.median(spans[np.abs(spans - usual) <= 2 * JITTER * usual]))
    return spans / usual, _in_its_unit(name, times, usual, f"{usual:.0f}us")


def newest_first(times: NDArray[Any]) -> bool:
    return bool((times[1:] < times[:-1]).mean() > 0.5)


def regularize(
    name: str,
    times: NDArray[Any],
    fill: bool,
    notes: list[str],
    expected: str = "",
    holidays: bool = True,
    closures: bool = True,
) -> tuple[Clock, Indices]:
    """Return the clock without gaps, and each row's place on it, or raise SpacingError.

    Rows that come newest first are placed from the last up. `expected` is a frequency that the
    dates are likely to have. Without `holidays`, a short break among trading days is a gap too.
    Without `closures`, so are the times that are regularly skipped.
    """

    def fault(flagged: NDArray[Any], problem: Problem) -> SpacingError:
        row, frequency = int(flagged.argmax()), "D" if times.dtype.kind == "M" else ""
        earlier, later = Clock(name, times[row : row + 2], 1, "", frequency).labels()
        return SpacingError(problem, row + 1, earlier, later)

    if newest_first(times):
        try:
            clock, places = regularize(name, times[::-1], fill, notes, expected, holidays, closures)
        except SpacingError as error:
            row = len(times) - 1 - error.row
            raise SpacingError(error.problem, row, error.earlier, error.later) from None
        return clock, places[::-1]
    if (unordered := times[1:] <= times[:-1]).any():
        row = int(unordered.argmax())
        raise fault(unordered, "repeats" if times[row] == times[row + 1] else "goes back")

    steps, clock = measure(name, times, notes, expected, holidays, closures)
    counts = np.round(steps)
    if (uneven := ~(np.abs(steps - counts) <= JITTER) | (counts == 0)).any():
        raise fault(uneven, "is unevenly spaced")
    if counts.max() > 1:
        if not fill:
            raise fault(counts > 1, "has a gap")
        if counts.sum() > min(_MOST_FILLED * len(times), limits.VALUES):
            raise fault(counts, "has a gap too long to fill")
    places = np.r_[0, np.cumsum(counts)].astype(np.int64)
    complete = np.empty(places[-1] + 1, times.dtype)
    complete[places] = times
    for row in np.flatnonzero(counts > 1).tolist():
        absent = clock.cut(0, row + 1).after(int(counts[row]) - 1)
        complete[places[row] + 1 : places[row + 1]] = absent.times
    return replace(clock, times=complete), places
