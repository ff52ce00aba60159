"""What a pandas index says of time: its times as plain arrays, and the trajectories of a panel."""

import re
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import are_years
from kernel_ngrc.data.labels import is_pandas, plain_index
from kernel_ngrc.data.spacing import UNITS
from kernel_ngrc.errors import warn

_ISO_DATE = re.compile(r"\d{4}-\d\d")
_TIME = re.compile(r"t|ds|time.*|date.*|step|year", re.IGNORECASE)
_CALENDAR = re.compile(r"quarter|month|week|day|weekday|hour|minute|second|period", re.IGNORECASE)
_DAILY = np.timedelta64(22, "h")  # or longer: a step of days, even across a change of clocks
_PANEL_ROWS = 10  # at least, of each trajectory in a panel


def time_index(index: Any) -> Any:
    """Return the index if it tells the time, with text turned into dates, or else None.

    Unnamed whole numbers only label the rows, as a filter or a sort leaves them, unless they are
    years.
    """
    import pandas as pd

    if isinstance(index, pd.MultiIndex) or not len(index):
        return None
    index = plain_index(index)
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "Mmf":
        return index
    if index.dtype.kind in "iu":
        counted = isinstance(index, pd.RangeIndex) and index.step > 0
        years = not (counted or index.hasnans) and are_years(index.to_numpy(float))
        return index if index.name is not None or years else None
    if isinstance(index[0], date) or _ISO_DATE.match(str(index[0])):
        text = index.astype(str)
        in_utc = bool(re.search(r":.*[-+Z]", text[0]))
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=in_utc)
        return None if dates.hasnans else dates
    return None


def _keeps_local_time(dates: Any) -> bool:
    """Tell whether dates in a zone are even on its calendar. Shorter steps are even in UTC."""
    return bool(np.median(np.abs(np.diff(dates.tz_convert(None).to_numpy()))) >= _DAILY)


def plain_times(index: Any) -> NDArray[Any]:
    """Turn a `time_index` of several rows into numbers or datetime64, as a file's times are."""
    if index.dtype.kind != "M":
        return np.asarray(index.asi8 if index.dtype.kind in "mO" else index.tolist())
    if index.tz is not None:
        index = index.tz_localize(None) if _keeps_local_time(index) else index.tz_convert(None)
    return np.asarray(index.to_numpy("datetime64[us]"))


def index_like(index: Any, times: NDArray[Any]) -> Any:
    """Undo `plain_times`, for other times of the same kind."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(times, freq=index.freq, name=index.name)
    if index.dtype.kind == "m":
        return pd.Index(times.astype(index.dtype), name=index.name)
    found = pd.Index(times, name=index.name)
    if getattr(index, "tz", None) is None:
        return found
    if not _keeps_local_time(index):
        return found.tz_localize("UTC").tz_convert(index.tz)
    return found.tz_localize(index.tz, np.ones(len(found), bool), "shift_forward")


def moments(index: Any) -> tuple[str, Array]:
    """Return the kind of a `time_index`, and numbers that compare with those of the same kind."""
    if index.dtype.kind == "O":
        index = index.to_timestamp()
    if index.dtype.kind not in "Mm":
        return "number", index.to_numpy(float)
    kind = "duration" if index.dtype.kind == "m" else "date" if index.tz is None else "instant"
    return kind, index.as_unit("us").asi8.astype(float)


def elapsed(index: Any) -> Array:
    """Count the times of a `time_index` as a law does: dates in days, and durations in seconds."""
    kind, numbers = moments(index)
    return numbers / {"number": 1.0, "duration": UNITS["seconds"]}.get(kind, UNITS["days"])


def show(time: Any) -> str:
    """Write one time of an index. A date at midnight goes without its hour."""
    if isinstance(time, float):
        return f"{time:.15g}"
    return re.sub(r" 00:00:00([-+]\d\d:\d\d)?$", "", str(time))


def _time_level(index: Any) -> int | None:
    """Find the level of a MultiIndex that is the time, if the others name trajectories."""
    levels, names = index.levels, [str(name) for name in index.names]
    dated = [
        k
        for k, level in enumerate(levels)
        if level.dtype.kind not in "iuf" and time_index(level) is not None
    ]
    named = [k for k, name in enumerate(names) if _TIME.fullmatch(name)]
    level = [*dated, *named, len(levels) - 1][0]
    others = [k for k in range(len(levels)) if k != level]
    if any(_CALENDAR.fullmatch(names[k]) for k in others):
        return None
    if level in dated:
        return level
    numbers = [level.dtype.kind in "iuf" for level in levels]
    if not numbers[level] or any(
        numbers[k] and are_years(levels[k].to_numpy(float)) for k in others
    ):
        return None  # such as years, and the months within them
    return level


def panel_rows(values: Any, what: str) -> dict[str, NDArray[Any]]:
    """List the rows of each trajectory of a frame with a MultiIndex. Other data give nothing.

    Trajectories that are too short to learn from are left out with a warning.
    """
    if not is_pandas(values) or values.index.nlevels == 1:
        return {}
    if (level := _time_level(values.index)) is None:
        return {}
    times = values.index.get_level_values(level)
    if times.is_unique and (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        return {"": np.arange(len(times))}  # the time runs on, whatever the other levels say
    codes, keys = values.index.droplevel(level).factorize(use_na_sentinel=False)
    names = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in keys]
    found = {name: np.flatnonzero(codes == code) for code, name in enumerate(names)}
    short = [name for name, rows in found.items() if len(rows) < _PANEL_ROWS]
    if len(short) > len(found) / 2:
        warn(
            f"{what} has a MultiIndex whose trajectories would mostly have under "
            f"{_PANEL_ROWS} rows, so it is taken as one. If it is several, give a list."
        )
        return {}
    if short:
        warn(f"{what} has under {_PANEL_ROWS} rows of {', '.join(short)}. They are left out.")
    return {name: rows for name, rows in found.items() if name not in short}


def panel_member(values: Any, name: str, rows: NDArray[Any]) -> Any:
    """Take one trajectory's rows from a panel, or from an array that goes with it."""
    if not is_pandas(values):
        return np.asanyarray(values)[rows]
    member = values.iloc[rows]
    if values.index.nlevels > 1 and (level := _time_level(values.index)) is not None:
        member = member.set_axis(member.index.get_level_values(level))
    member.attrs = member.attrs | {"name": name}
    return member


def local_days(index: Any) -> Array | None:
    """Count dates in days since 1970, as the local clock shows them. Other times give None."""
    if index is None or index.dtype.kind not in "MO":
        return None
    return elapsed(index.tz_localize(None) if index.dtype.kind == "M" else index)
