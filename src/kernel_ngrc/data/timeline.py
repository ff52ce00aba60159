"""The times of some rows, and the rule by which they go on.

A `Timeline` is a pandas or xarray index in plain values. So a file can hold it, and data that have
no dates never load pandas. Dates and durations are counted in microseconds, which are its ticks.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import time, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.trajectory import Clock
from kernel_ngrc.errors import InputError

# A pandas offset as plain values, which a model file can hold.
#
# Its `freqstr` will not do. That of `Week()` reads back as Sundays, and that of opening hours or of
# a custom calendar leaves those out.


Offset = dict[str, Any] | str  # its kind and its arguments, or pandas' name for it


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    if isinstance(value, time):
        return value.isoformat("minutes")
    if hasattr(value, "weekday"):  # one of dateutil's, such as the second Monday
        return {"weekday": value.weekday, "n": value.n}
    return str(value) if isinstance(value, np.datetime64) else value


def _rebuilt(value: Any) -> Any:
    from dateutil.relativedelta import weekday

    if not isinstance(value, dict):
        return value
    return timedelta(**value) if "seconds" in value else weekday(**value)


def to_offset(plain: Offset) -> Any:
    import pandas as pd

    if isinstance(plain, str):
        return pd.tseries.frequencies.to_offset(plain)
    arguments = {name: _rebuilt(value) for name, value in plain["arguments"].items()}
    return getattr(pd.offsets, plain["kind"])(**arguments)


def describe_offset(offset: Any) -> Offset:
    given = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    given.pop("calendar", None)  # which its `weekmask` and `holidays` repeat
    return {"kind": type(offset).__name__, "arguments": {k: _plain(v) for k, v in given.items()}}


Kind = Literal["rows", "numbers", "durations", "dates"]

SECOND = 10**6
DAY = 86_400 * SECOND
MONTH = 30.436875 * DAY
CYCLES = {"month": 31 * DAY, "day": DAY, "week": 7 * DAY, "year": 365 * DAY}  # of closures

_UNITS = {"days": DAY, "hours": 3600 * SECOND, "minutes": 60 * SECOND, "seconds": SECOND}
_MONDAY = np.datetime64("1969-12-29", "us")
_SINCE_1970 = "microseconds since 1970-01-01"


class Spacing(NamedTuple):
    """The rule by which one time follows another."""

    step: float = 1  # the usual one, in ticks
    months: int = 0  # in a step, if it is of calendar months
    day: int = 0  # of those months. Their last day is 31
    offset: Offset | None = None  # if the step is one of pandas' own
    local: bool = False  # whether the step is kept on the local clock of a zone, and not in UTC
    closed: dict[str, Indices] = {}  # the phases of each cycle that are skipped  # noqa: RUF012
    uneven: bool = False  # if there is no rule, and the step is only the median

    @property
    def follows_calendar(self) -> bool:
        return bool(self.months or self.offset or self.local)


def are_years(values: NDArray[Any]) -> bool:
    return bool(((values >= 1000) & (values <= 2200) & (values % 1 == 0)).all())


def _months_later(date: Any, months: int, day: int) -> Any:
    """Move a date of pandas' or of cftime's. A month that lacks that day gives its last."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    first = date.replace(year=year, month=month + 1, day=1)
    length = first.daysinmonth if hasattr(first, "calendar") else first.days_in_month
    return first.replace(day=min(day, length))


def _as_dates(index: Any, what: str) -> Any:
    """Give pandas' own index for one that Arrow holds, or for dates that are objects or text."""
    import pandas as pd

    if isinstance(index.dtype, pd.ArrowDtype | pd.CategoricalDtype):
        index = pd.Index(index.tolist(), name=index.name)
    if index.inferred_type not in ("string", "date", "datetime"):
        return index
    first = str(index[0])
    if not re.match(r"\d{4}-\d\d|\w+[-/.]\w+[-/.]\d+", first):
        return index
    try:
        return pd.to_datetime(index, format="ISO8601", utc=bool(re.search(":.*[-+Z]", first)))
    except ValueError:
        raise InputError(
            f"{what} has an index of text, such as '{first}'. Convert it with pandas.to_datetime "
            "or, to take the rows as they stand, give an array."
        ) from None


@dataclass(frozen=True, eq=False)
class Timeline:
    """Times of one `kind`. Those of `rows` only number the rows, and say nothing of time."""

    ticks: NDArray[Any]
    kind: Kind = "rows"
    name: str | None = None
    spacing: Spacing = Spacing()  # noqa: RUF009
    zone: str = ""  # of dates, whose ticks are then in UTC
    calendar: str = ""  # of a climate model's dates
    period: str = ""  # pandas' name for the periods that start at these dates

    @classmethod
    def counting(cls, rows: int) -> "Timeline":
        return cls(np.arange(rows))

    @classmethod
    def of(cls, index: Any, what: str = "") -> "Timeline":
        """Take an index as it stands, in any order.

        It tells the time if it holds dates, periods, durations, fractions or years, or if it holds
        numbers and has a name. The name `step` is that of counted rows.
        """
        if index.nlevels > 1 or index.empty:
            return cls.counting(len(index))
        index = _as_dates(index, what)
        if index.hasnans:
            raise InputError(f"{what} has no time in row {index.isna().argmax()}. Drop that row.")
        first = index[0]
        kind = index.dtype.kind
        name = None if index.name is None else str(index.name)
        if hasattr(first, "calendar"):
            from cftime import date2num

            return cls(date2num(list(index), _SINCE_1970), "dates", name, calendar=first.calendar)
        if hasattr(index, "to_timestamp"):
            return replace(cls.of(index.to_timestamp()), period=str(index.dtype))
        if kind == "M":
            named = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
            zone = "" if index.tz is None else named or index[-1].isoformat()[-6:]
            return cls(index.as_unit("us").asi8, "dates", name, zone=zone)
        if kind == "m":
            return cls(index.to_numpy() / np.timedelta64(1, "us"), "durations", name)
        if kind not in "iuf":
            return cls.counting(len(index))
        ticks = index.to_numpy(float if kind == "f" else np.int64)
        years = type(index).__name__ != "RangeIndex" and are_years(ticks)
        timed = kind == "f" or years or name not in (None, "step")
        return cls(ticks, "numbers" if timed else "rows", name)

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> "Timeline":
        return self.at(self.ticks[rows])

    def at(self, ticks: NDArray[Any]) -> "Timeline":
        """Make a timeline of other ticks, with the same kind and rule."""
        same = self.kind, self.name, self.spacing, self.zone, self.calendar, self.period
        return Timeline(ticks, *same)

    def spaced(self, **changes: Any) -> "Timeline":
        return replace(self, spacing=self.spacing._replace(**changes))

    def then(self, later: "Timeline") -> "Timeline":
        return self.at(np.concatenate([self.ticks, later.ticks]))

    @property
    def timed(self) -> bool:
        return self.kind != "rows"

    @property
    def dated(self) -> bool:
        return self.kind == "dates"

    def counts_like(self, other: "Timeline") -> bool:
        """Tell whether the ticks of both mean the same."""
        ours = self.kind, bool(self.zone), self.calendar
        return ours == (other.kind, bool(other.zone), other.calendar)

    @property
    def index(self) -> Any:
        """The times as a pandas index."""
        import pandas as pd

        if self.kind == "durations":
            return pd.Index(np.rint(1000 * self.ticks).astype("m8[ns]"), name=self.name)
        if not self.dated:
            return pd.Index(self.ticks, name=self.name)
        if self.calendar:
            from cftime import num2date
            from xarray import CFTimeIndex

            return CFTimeIndex(num2date(self.ticks, _SINCE_1970, self.calendar), self.name)
        dates = pd.DatetimeIndex(self.ticks.astype("M8[us]"), name=self.name)
        if self.period:
            return dates.to_period(pd.PeriodDtype(self.period).freq)
        if self.zone:
            dates = dates.tz_localize("UTC").tz_convert(self.zone)
        return pd.DatetimeIndex(dates, freq="infer")

    @property
    def times(self) -> NDArray[Any]:
        """Numbers, or dates as NumPy's on the local clock. A model's 30 February is 2 March."""
        if self.calendar:
            dates = self.index
            months = (12 * (dates.year - 1970) + dates.month - 1).astype("M8[M]")
            return months + ((dates.day - 1) * DAY + self.ticks % DAY).astype("m8[us]")
        if self.zone:
            return np.asarray(self.index.tz_localize(None))
        return self.ticks.astype("M8[us]") if self.dated else self.ticks

    @property
    def days(self) -> Array | None:
        """Any dates in days since 1970, on the local clock."""
        return self.times.astype(np.int64) / DAY if self.dated else None

    def labels(self) -> list[str]:
        """Write the times. Dates are in ISO 8601 and in UTC, to the finest unit in use."""
        if not self.dated:
            return [f"{time:.15g}" for time in self.ticks.tolist()]
        texts = self.ticks.astype("M8[us]").astype(str)
        if self.calendar:
            texts = self.index.strftime("%Y-%m-%dT%H:%M:%S.%f")
        unused = 0 if (self.ticks % SECOND).any() else 7 if (self.ticks % DAY).any() else 16
        return [text[: len(text) - unused] for text in texts.tolist()]

    @property
    def unit(self) -> str:
        """The unit in which people would give its `step`."""
        step = self.spacing.step
        if self.spacing.months:
            return "months" if self.spacing.months % 12 else "years"
        if self.kind in ("rows", "numbers"):
            counts = not self.timed or (step == 1 and self.ticks[0] in (0, 1))
            return "steps" if counts else "time units"
        if step == DAY and (
            "week" in self.spacing.closed or "Business" in str(self.spacing.offset)
        ):
            return "trading days"
        return next((unit for unit, size in _UNITS.items() if step >= size), "seconds")

    @property
    def step(self) -> float:
        sizes = _UNITS | {"months": MONTH, "years": 12 * MONTH, "trading days": DAY}
        return float(f"{self.spacing.step / sizes.get(self.unit, 1):.12g}")

    @property
    def is_exact(self) -> bool:
        """Whether the times are even, but for a calendar or for their rounding when written.

        Rounded times have just two steps, which differ by their last digit.
        """
        if self.spacing.uneven or self.spacing.closed:
            return False
        steps = np.round(np.diff(self.ticks) / self.spacing.step, 3)
        return self.spacing.follows_calendar or len(np.unique(steps)) <= 2

    def clock(self, known: int | None = None) -> Clock:
        """Count the times as equations do: dates in days, and durations in seconds.

        Only the first `known` rows tell the step, and whether the times are rid of their rounding.
        """
        if not self.timed:
            return Clock(self.ticks / self.spacing.step, 1.0)
        unit = {"dates": DAY, "durations": SECOND}.get(self.kind, 1)
        times = self.ticks / unit
        first = self[:known]
        if len(first) < 2 or not first.is_exact:
            return Clock(times, self.spacing.step / unit, self.spacing.uneven)
        step = float(f"{np.ptp(times[:known]) / (len(first) - 1):.12g}")
        return Clock(times[0] + step * np.arange(len(times)), step)

    def phases(self, cycle: str) -> Indices:
        """Place each date in one of `CYCLES`. In a month, its last day is 0."""
        dates = self.times
        days = dates.astype("M8[D]")
        months = dates.astype("M8[M]")
        if cycle == "year":
            return months.astype(np.int64) % 12
        if cycle == "month":
            is_last = (days + np.timedelta64(1, "D")).astype("M8[M]") != months
            return np.where(is_last, 0, (days - months).astype(np.int64) + 1)
        return (dates - _MONDAY).astype(np.int64) % CYCLES[cycle] // self.spacing.step

    @property
    def is_open(self) -> Mask:
        """Mark the times that lie in no closure."""
        found = np.ones(len(self), bool)
        for cycle, phases in self.spacing.closed.items():
            found &= ~np.isin(self.phases(cycle), phases)
        return found

    def grid(self, count: int) -> "Timeline":
        """Give the `count` times that follow its last one step by step, in closures too."""
        step, months, day, offset, *_ = self.spacing
        if not (self.spacing.follows_calendar and count):
            later = self.ticks[-1] + step * np.arange(1, count + 1)
            return self.at(later if self.ticks.dtype.kind == "f" else np.rint(later).astype(int))
        import pandas as pd

        last = replace(self[-1:], period="").index[0]
        if months:
            dates = pd.Index([_months_later(last, months * k, day) for k in range(1, count + 1)])
        elif offset:
            dates = pd.date_range(last + to_offset(offset), periods=count, freq=to_offset(offset))
        else:
            local = self[-1:].times + (step * np.arange(1, count + 1)).astype("m8[us]")
            dates = pd.Index(local).tz_localize(self.zone, np.ones(count, bool), "shift_forward")
        return self.at(np.unique(Timeline.of(dates).ticks))

    def after(self, count: int) -> "Timeline":
        """Give the next `count` times."""
        later = self.grid(count)
        tried = count
        while later.is_open.sum() < count:
            tried *= 4
            later = self.grid(tried)
        return later[later.is_open][:count]

    def show(self, row: Any) -> str:
        """Write one time for a message, as its caller would."""
        return re.sub(r" 00:00:00$|\.0$", "", str(self[[row]].index[0]))


def dates_of_parts(parts: Mapping[str, Any]) -> NDArray[Any]:
    """Join a year or a `date` and any smaller parts into dates. They are NaT where one is NaN.

    Without a month, the days are counted by `doy`. A week is that of ISO 8601.
    """

    def count(part: str, first: int = 1) -> Array:
        return np.asarray(parts.get(part, first) - first, float)

    months = 12 * count("year", 1970) + 3 * count("quarter") + count("month")
    dates = parts.get("date", months.astype("m8[M]") + np.datetime64("1970-01"))
    days = count("day" if "month" in parts else "doy")
    if "week" in parts:  # the first is that of 4 January. 1970 began three days after a Monday
        days = 3 - (dates.astype("M8[D]").astype(np.int64) + 6) % 7 + 7 * count("week")
    hours = count("hour", 0)
    minutes = count("minute", 0)
    if np.nanmax(hours) > 24:  # as in 1430
        hours, minutes = np.divmod(hours, 100)
    seconds = 3600 * hours + 60 * minutes + count("second", 0)
    return dates + np.round(days * DAY + seconds * SECOND).astype("m8[us]")
