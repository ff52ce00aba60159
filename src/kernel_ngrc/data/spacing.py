"""Finds the step of some rising times: a number, a duration, calendar months or trading days."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import SUNDAY_WEEK, Clock

JITTER = 0.25  # of a step: times are often rounded when they are written
_HOLIDAY = 6  # the most weekdays from one trading day to the next
_UNITS = {"days": 86_400e6, "hours": 3_600e6, "minutes": 60e6, "seconds": 1e6}  # in microseconds


def _usual(differences: Array) -> float:
    """The mean of the ordinary steps. They are found by a low quantile, as gaps only lengthen."""
    usual = np.quantile(differences, 0.3, method="lower")
    return float(differences[np.abs(differences - usual) <= 2 * JITTER * usual].mean())


def measure(name: str, times: NDArray[Any], notes: list[str]) -> tuple[Array, Clock]:
    """The number of steps from each row to the next, and a clock with that step."""
    spans = np.diff(times).astype(float)
    usual = _usual(spans)
    if times.dtype.kind != "M":
        return spans / usual, Clock(name, times, float(f"{usual:.12g}"), "time units")

    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    day_of_month, days_left = days - months, months + np.timedelta64(1, "M") - days
    if (
        usual >= 28 * _UNITS["days"]
        and min(map(np.ptp, (day_of_month, days_left))).astype(int) <= 4
    ):
        counts = np.diff(months).astype(float)
        step, anchor = (
            round(_usual(counts)) or 1,
            "ME" if days_left.max().astype(int) == 1 else "MS",
        )
        size, unit = (step // 12, "years") if step % 12 == 0 else (step, "months")
        return counts / step, Clock(name, times, size, unit, f"{step}{anchor}")

    daily = abs(np.median(spans) / _UNITS["days"] - 1) < JITTER
    # Sunday to Thursday is the working week in places, and that of any market east of UTC whose
    # midnights are written in UTC.
    weeks = [("B", "1111100"), *[(SUNDAY_WEEK, "1111001")] * (len(days) > 15)]
    for frequency, week in weeks if daily and len(days) > 5 else ():
        if not np.is_busday(days, week).all():
            continue
        counts = np.busday_count(days[:-1], days[1:], week).astype(float)
        if (holidays := (counts > 1) & (counts <= _HOLIDAY)).any():
            notes.append(
                f"these are trading days: {holidays.sum()} short breaks count as holidays."
            )
        return np.where(holidays, 1.0, counts), Clock(name, times, 1.0, "trading days", frequency)

    usual = float(np.median(spans[np.abs(spans - usual) <= 2 * JITTER * usual]))
    unit = next((unit for unit, size in _UNITS.items() if usual % size == 0), "seconds")
    return spans / usual, Clock(name, times, usual / _UNITS[unit], unit, f"{usual:.0f}us")
