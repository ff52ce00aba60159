"""Decides which columns tell the time, and reads them into an index."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import InputError, require_among
from kernel_ngrc.readers.dates import dates_since, full_years, in_zone, parse_dates
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.parts import assemble, find_parts, month_of
from kernel_ngrc.readers.sheet import TIME_OF_DAY, Sheet, is_date, probe
from kernel_ngrc.schema import listed

_UNIT = r"(\s*[(\[/].*|[ _](s|ms|sec|secs|seconds|min|h|hours|days|years|utc))?"
_TIME = re.compile(
    r"(t|ds|times?|time[ _]?stamp|date|date[ _]?time|epoch|yyyymm(dd)?|year|yr|month|day"
    rf"|week|hour|sec(ond)?s?|zeit|datum|jahr|temps|tiempo|fecha){_UNIT}",
    re.IGNORECASE,
)
_DATE = re.compile("date|datum|fecha", re.IGNORECASE)
_YEAR = r"(1[6-9]|2[01])\d\d"
_COMPACT = {  # dates that are written as whole numbers
    "%Y%m%d": rf"{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])",
    "%Y%m": rf"{_YEAR}(0[1-9]|1[0-2])",
    "%Y%j": rf"{_YEAR}(00[1-9]|0[1-9]\d|[12]\d\d|3[0-5]\d|36[0-6])",
}
_DAY = 86_400  # seconds


class Timing(NamedTuple):
    index: Any  # with a time for each row of the sheet
    columns: list[str]  # those that it is read from


def is_ramp(values: Array) -> bool:
    """Tell whether nearly all steps are the same, as a clock's are even when rounded."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and (np.abs(steps - usual) <= 0.03 * abs(usual)).mean() > 0.8)


def mostly_rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)


def compact_form(values: Array) -> str | None:
    """Give the form of dates like 20240131, 202401 or, over a year's end, 2024031."""
    if not (1e5 < values.min() <= values.max() < 1e8 and not (values % 1).any()):
        return None
    cells = pd.Series(np.unique(values).astype(int).astype(str))
    is_even = len(cells) < 3 or np.median(np.diff(np.unique(values))) <= 100
    for form, pattern in _COMPACT.items():
        is_told = form == "%Y%m%d" or np.ptp(values) > (366 if form == "%Y%j" else 0)
        if is_even and is_told and cells.str.fullmatch(pattern).all():
            return form
    return None


def _seconds_of_day(cells: pd.Series, sheet: Sheet) -> Array:
    parts = cells.astype(str).str.extract(f"^{TIME_OF_DAY.pattern}$")
    if (odd := parts[1].isna()).any():
        raise sheet.fault(
            odd.idxmax(), f"has '{cells[odd].iloc[0]}' for a time of day. Mend or remove it."
        )
    days, hours, minutes, seconds = (
        parts[[0, 1, 2, 3]].replace(",", ".", regex=True).astype(float).fillna(0).T.to_numpy()
    )
    hours = np.where(parts[4].isna(), hours, hours % 12 + 12 * parts[4].isin(["p", "P"]))
    return _DAY * days + 3600 * hours + 60 * minutes + seconds


def _clock_column(numbers: dict[str, Array], sheet: Sheet, uneven: bool) -> str | None:
    """Find a column of numbers that is named like a time, or that comes first and runs evenly.

    It may come second, behind the numbers of the rows or of the runs. If times may be `uneven`, it
    need only rise.
    """
    for name, values in numbers.items():
        # The name is not enough: T may be a temperature.
        if _TIME.fullmatch(name) and (
            mostly_rises(values) or (name != "T" and is_ramp(np.unique(values)))
        ):
            return name
    if len(numbers) < 2 and not (numbers and sheet.maps is not None):
        return None
    first, second, *others = [*numbers, ""]
    steps = np.diff(numbers[first])
    counts = (
        others[1:]
        and not (numbers[first] % 1).any()
        and np.isin(steps, (0, 1)).mean() > 0.8
        and steps.any()
    )
    for name in [second, first] if counts else [first]:
        if is_ramp(numbers[name]) or (uneven and mostly_rises(numbers[name])):
            return name
    return None


def _dates(name: str, values: Array | None, sheet: Sheet, options: Options, is_time: bool) -> Any:
    """Read a column as dates, or else give None. If it `is_time`, the keys for that apply."""
    column = sheet.frame[name]
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    units = (
        {"units": options.time_units}
        if is_time and options.time_units
        else sheet.time_units.get(name)
    )
    form = options.date_format if is_time or values is None else None
    if values is not None:
        if not units and not form and _DATE.fullmatch(name) and (abs(values - 4e4) < 3e4).all():
            units = {"units": "days since 1899-12-30"}
            sheet.notes.append(
                f"'{name}' is taken as a spreadsheet's days since 1899-12-30. For another "
                "origin, set `time_units`, such as 'days since 1970-01-01'."
            )
        if units:
            return dates_since(values, **sheet.time_units.get(name, {}) | units)
        if not (form := form or compact_form(values)):
            return None
        column = column if column.dtype.kind == "O" else column.map("{:.0f}".format)
    return parse_dates(column.astype(str), form, options.timezone, sheet)


def find_timing(sheet: Sheet, read: pd.DataFrame, options: Options) -> Timing | None:
    """Find the time in the columns named, or else in dates, a calendar or a clock.

    Parameters
    ----------
    sheet
        The file's table.
    read
        Those of its columns that are numbers.
    options
        The file's keys.
    """
    frame = sheet.frame
    given = listed(options.time or [])
    if options.time is False or (frame.shape[1] == 1 and not given and sheet.maps is None):
        return None
    require_among(given, frame, "`time` names '{}', which is no column.")
    pool = given if len(given) > 1 else [name for name in frame if name not in sheet.aside]
    numbers = {name: read[name].to_numpy() for name in pool if name in read}
    words = {name: probe(frame[name]) for name in pool if name not in read}
    dated = [name for name, cells in words.items() if sum(map(is_date, cells)) > len(cells) / 2]
    of_day = [name for name in dated if TIME_OF_DAY.fullmatch(next(filter(is_date, words[name])))]
    months = [name for name, cells in words.items() if cells and all(map(month_of, cells))]
    compact = [name for name in list(numbers)[:3] if compact_form(numbers[name])]
    found = [*given, *sheet.time_units, *(name for name in dated if name not in of_day), *compact]
    clock = next(iter(found), None) or _clock_column(numbers, sheet, options.uneven)
    columns = {
        name: frame[name].map(month_of).to_numpy(float) if name in months else numbers.get(name)
        for name in pool
        if name in months or name in numbers
    }

    used: list[Any]
    dates = None
    if (
        clock
        and clock not in of_day + months
        and (found or _DATE.fullmatch(clock) or options.time_units or options.date_format)
    ):
        _require_times(sheet, [clock], read)
        dates = _dates(clock, numbers.get(clock), sheet, options, True)
    if dates is not None and (
        not isinstance(dates, pd.DatetimeIndex) or dates.tz or not dates.is_normalized
    ):
        used = [clock]
    else:
        if dates is not None:  # they are whole days, which other columns may divide if they repeat
            columns = {
                name: dates.to_numpy() if name == clock else columns[name]
                for name in pool
                if name == clock or (name in columns and not of_day and dates.has_duplicates)
            }
        parts = find_parts(columns, months, len(given) > 1)
        used = list(parts.values())
        if (dates is not None or len(parts) > 1) and set(given[:1]) <= set(used):
            _require_times(sheet, used, read)
            year = columns.get(parts.get("year", ""))
            # Other small years may be those of a simulation, which starts at 0 or 1.
            if (
                year is not None
                and year.max() < 100
                and (parts["year"].lower() == "yy" or 99 in np.abs(np.diff(year)))
            ):
                columns[parts["year"]] = full_years(year.astype(int), sheet.notes)
            dates = pd.DatetimeIndex(assemble(parts, columns))
            if of_day and "hour" not in parts:
                used.append(of_day[0])
                dates += pd.to_timedelta(
                    np.round(1e6 * _seconds_of_day(frame[of_day[0]], sheet)), "us"
                )
        else:
            used = [next(iter([*given, *of_day]), clock)]
    if unused := [name for name in given if name not in used]:
        raise InputError(
            f"'{unused[0]}' does not continue the time. List a date and a time of day as `time`, "
            "or the parts from the largest down, such as [year, month, day, hour]."
        )
    if used == [None]:
        return None
    if isinstance(dates, pd.DatetimeIndex):
        dates = in_zone(dates, options.timezone, sheet.notes)
    if dates is not None:
        return Timing(dates.rename(used[0] if used[0] == clock and len(found) else "date"), used)
    _require_times(sheet, used, read)
    values = numbers[used[0]] if used[0] in numbers else _seconds_of_day(frame[used[0]], sheet)
    if used[0] not in numbers and values.max() <= _DAY:  # it may be a clock that passes midnight
        values = np.unwrap(values, period=_DAY)
    return Timing(pd.Index(values, name=used[0]), used)


def _require_times(sheet: Sheet, names: list[str], read: pd.DataFrame) -> None:
    for name in names:
        if (holes := (read if name in read else sheet.frame)[name].isna()).any():
            raise sheet.fault(holes.idxmax(), f"has no time in '{name}'. Mend or remove that line.")
