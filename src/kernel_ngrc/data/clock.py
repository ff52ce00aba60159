"""When the samples of a series were taken."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.closures import Schedule

SUNDAY_WEEK = "Sun Mon Tue Wed Thu"  # a frequency for which pandas has no name


def are_years(values: NDArray[Any]) -> bool:
    return bool(((values >= 1000) & (values <= 2200) & (values % 1 == 0)).all())


def dates_after(last: Any, frequency: str, count: int) -> list[Any]:
    """Return the `count` pandas timestamps after `last`."""
    import pandas as pd

    if schedule := Schedule.read(frequency):
        return _open_dates_after(last, schedule, count)
    offset = pd.tseries.frequencies.to_offset(
        pd.offsets.CustomBusinessDay(weekmask=frequency) if frequency == SUNDAY_WEEK else frequency
    )
    if re.fullmatch(r"\d*MS", frequency):  # the same day of each month, where the month has it
        return [last + pd.DateOffset(months=offset.n * k) for k in range(1, count + 1)]
    if last.tz and re.fullmatch(r"\d*D", frequency):  # in pandas 2, a day is always 24 hours
        return [last + pd.DateOffset(days=offset.n * k) for k in range(1, count + 1)]
    return [last + offset * k for k in range(1, count + 1)]


def _open_dates_after(last: Any, schedule: Schedule, count: int) -> list[Any]:
    """Closures keep to the local time, whatever the zone."""
    import pandas as pd

    found, tried = pd.DatetimeIndex([]), count
    while len(found) < count:
        tried, start = 4 * tried, last.tz_localize(None)
        if schedule.grid.endswith("us"):
            grid = pd.date_range(start, periods=tried + 1, freq=schedule.grid)[1:]
        else:
            grid = pd.DatetimeIndex(dates_after(start, schedule.grid, tried))
        found = grid[schedule.is_open(grid.to_numpy("datetime64[us]"))][:count]
    return list(found.tz_localize(last.tz, np.ones(count, bool), "shift_forward"))


@dataclass(frozen=True)
class Clock:
    """Rising `times`, as numbers or as datetime64, that lie `step` `unit`s apart.

    If they are `uneven`, that is their median step. `frequency` is pandas' name for the step of
    dates, or a `Schedule`'s, and empty for numbers.
    """

    name: str
    times: NDArray[Any]
    step: float
    unit: str
    frequency: str = ""
    uneven: bool = False

    @classmethod
    def counting(cls, rows: int) -> Self:
        return cls("step", np.arange(rows), 1.0, "steps")

    def cut(self, start: int | None, stop: int | None = None) -> Self:
        times = self.times[start:stop]  # `replace` takes several times as long, in a search's loop
        return type(self)(self.name, times, self.step, self.unit, self.frequency, self.uneven)

    def after(self, count: int) -> Self:
        """Return the next `count` times."""
        if not self.frequency:
            return replace(self, times=self.times[-1] + self.step * np.arange(1, count + 1))
        import pandas as pd  # slow to import, and only dates need it

        later = dates_after(pd.Timestamp(self.times[-1]), self.frequency, count)
        return replace(self, times=np.array(later, dtype="datetime64[us]"))

    def continued(self, count: int, times: NDArray[Any] | None = None) -> Self:
        """Add so many `times`, which are by default the next ones."""
        later = self.after(count).times if times is None else times
        return replace(self, times=np.concatenate([self.times, later]))

    def labels(self) -> list[str]:
        """Return the times as text: dates in ISO 8601, to the finest unit in use."""
        if not self.frequency:
            return [f"{time:.15g}" for time in self.times.tolist()]
        units = ("D", "s", "us")
        unit = next(u for u in units if (self.times.astype(f"datetime64[{u}]") == self.times).all())
        return list(self.times.astype(f"datetime64[{unit}]").astype(str))
