"""Decides which columns tell the time, and reads them."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import InputError, LineError, suggest
from kernel_ngrc.readers.inference.cells import TIME_OF_DAY, is_date
from kernel_ngrc.readers.inference.parts import Calendar
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table
from kernel_ngrc.schema.sections import listed

_UNIT = r"(\s*[(\[/].*|[ _](s|ms|sec|secs|seconds|min|h|hours|days|years|utc))?"
_TIME = re.compile(
    r"(t|ds|times?|time[ _]?stamp|date|date[ _]?time|epoch|yyyymm(dd)?|year|yr|month|day"
    rf"|week|hour|sec(ond)?s?|zeit|datum|jahr|temps|tiempo|fecha){_UNIT}",
    re.IGNORECASE,
)
_DATE = re.compile("date|datum|fecha", re.IGNORECASE)
_COUNTER = re.compile(r"index|idx|id|row|no\.?|nr\.?|step|sample|obs|unnamed: 0", re.IGNORECASE)
_DAY = 86_400  # seconds
_YEAR = r"(1[6-9]|2[01])\d\d"


class Timing(NamedTuple):
    name: str
    times: NDArray[Any]
    columns: list[str]  # those that it is read from


def counts_rows(name: str, values: Array, first: bool) -> bool:
    """Tell whether a column numbers the rows, perhaps with a few left out."""
    if not (first or _COUNTER.fullmatch(name)) or (values % 1).any():
        return False
    return any((np.diff(values) == step).mean() > 0.8 for step in (1, -1))


def is_ramp(values: Array) -> bool:
    """Tell whether nearly all steps are the same, as a clock's are even when rounded."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and (np.abs(steps - usual) <= 0.03 * abs(usual)).mean() > 0.8)


def mostly_rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)


def only_rises(values: Array) -> bool:
    return bool((np.diff(values) > 0).all())


def compact_dates(values: Array) -> list[str] | None:
    """Return the cells of a column like 20240131, 202401 or, over a year's end, 2024031."""
    if not ((values % 1 == 0).all() and 1e5 < values[0] < 1e8 and mostly_rises(values)):
        return None
    cells = [f"{value:.0f}" for value in values]
    if all(map(re.compile(rf"{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?").fullmatch, cells)):
        return cells
    year, day = np.divmod(values, 1000)
    ordinal = year.min() >= 1600 and year.max() < 2200 and day.min() >= 1 and day.max() <= 366
    return [f"{cell[:4]}-{cell[4:]}" for cell in cells] if ordinal and np.ptp(year) else None


def _seconds_of_day(cells: list[str], table: Table) -> Array:
    seconds = []
    for cell, line in zip(cells, table.lines, strict=True):
        if not TIME_OF_DAY.fullmatch(cell):
            raise LineError(line, f" has '{cell}' for a time of day. Mend or remove it.")
        days, _, clock = cell.lower().replace("days", "day").rpartition("day")
        hours, *rest = map(float, clock.strip(", apm").replace(",", ".").split(":"))
        hours += 24 * int(days or 0)
        if cell[-1] in "mM":
            hours = hours % 12 + (12 if cell[-2] in "pP" else 0)
        seconds.append(hours * 3600 + rest[0] * 60 + sum(rest[1:]))
    return np.array(seconds)


def _date_columns(table: Table) -> tuple[list[str], list[str]]:
    """List the columns of dates, and the columns of times of day."""
    probes = {name: cells[:: max(1, len(cells) // 50)] for name, cells in table.words.items()}
    dated = [n for n, probe in probes.items() if sum(map(is_date, probe)) > len(probe) / 2]
    of_day = [n for n in dated if TIME_OF_DAY.fullmatch(next(filter(is_date, probes[n])))]
    return [name for name in dated if name not in of_day], of_day


def _clock_column(table: Table, uneven: bool) -> str | None:
    """Return a column of numbers that is named like a time, or that comes first and runs evenly.

    If times may be `uneven`, it need only rise.
    """
    numbers = {name: values for name, values in table.numbers.items() if name not in table.aside}
    # The name is not enough: T may be a temperature.
    if named := [n for n, values in numbers.items() if _TIME.fullmatch(n) and mostly_rises(values)]:
        return named[0]
    varying = (name for name, values in numbers.items() if np.ptp(values) != 0)
    if (first_varying := next(varying, None)) and compact_dates(numbers[first_varying]):
        return first_varying
    if not (leading := list(numbers)[:2]) or (len(numbers) == 1 and table.names[0] in table.words):
        return None
    first, second = numbers[leading[0]], numbers[leading[-1]]
    if len(numbers) > 2 and counts_rows(leading[0], first, True) and is_ramp(second):
        return leading[-1]
    if uneven and len(numbers) > 2 and counts_rows(leading[0], first, True) and only_rises(second):
        return leading[-1]
    like_time = is_ramp(first) or (uneven and mostly_rises(first))
    return leading[0] if like_time else None


def find_timing(table: Table, options: Options) -> Timing | None:
    """Find the time in the columns named, or else in dates, a calendar or a clock."""
    if options.time is False or (
        options.time is None and len(table.columns) == 1 and not table.maps
    ):
        return None
    given = listed(options.time) if options.time else []
    calendar, (dated, of_day) = Calendar(table, given), _date_columns(table)
    for name in given:
        if name not in table.columns:
            hint = suggest(name, table.names)
            raise InputError(f"`time` names '{name}', which is no column. {hint}")
    year = calendar.find_year()
    found = given or [*table.time_units, *dated, year or "", *of_day]
    if (column := next(filter(None, found), None) or _clock_column(table, options.uneven)) is None:
        return None

    if column in of_day:
        seconds = _seconds_of_day(table.words[column], table)
        if seconds.max() <= _DAY:  # it may be a clock that passes midnight, and no duration
            seconds = np.unwrap(seconds, period=_DAY)
        timing = Timing(column, seconds, [column])
    else:
        several = given if len(given) > 1 else None
        of_day = [name for name in of_day if name in (several or of_day)]
        timing = _read(table, options, calendar, column, column == year, several, of_day)
    if unused := [name for name in given if name not in timing.columns]:
        raise InputError(
            f"'{unused[0]}' does not continue the time. List a date and a time of day as `time`, "
            "or the parts from the largest down, such as [year, month, day, hour]."
        )
    return timing._replace(columns=timing.columns + calendar.repeated)


def _read(
    table: Table,
    options: Options,
    calendar: Calendar,
    column: str,
    is_year: bool,
    several: list[str] | None,
    of_day: list[str],
) -> Timing:
    values = table.numbers.get(column)
    cells = table.words.get(column)
    form = options.date_format
    name, parts, units = column, {"day": column}, table.time_units.get(column)
    if values is not None:
        if np.isnan(values).any():
            line = table.lines[int(np.isnan(values).argmax())]
            raise LineError(line, f" has no time in '{column}'. Mend or remove that line.")
        compact = compact_dates(values)
        year = calendar.follow({"year": column}, several) if is_year or several else {}
        if options.time_units:
            units = options.time_units, "standard"
        elif len(year) > 1 and not compact:
            name = "date"
            parts = year
            cells = calendar.dates(year, table.notes)
            form = None
        elif form:
            text = table.columns[column]
            cells = text if isinstance(text, list) else [f"{value:.0f}" for value in values]
        elif not units and _DATE.fullmatch(column) and (abs(values - 4e4) < 3e4).all():
            units = "days since 1899-12-30", "standard"
            table.notes.append(
                f"'{column}' is taken as a spreadsheet's days since 1899-12-30. For another "
                "origin, set `time_units`, such as 'days since 1970-01-01'."
            )
        elif not (units or (cells := compact)):
            return Timing(column, values, [column])

    # This imports pandas, which is slow, and only dates need it.
    from kernel_ngrc.readers.inference.dates import (
        counts_from_utc,
        dates_since,
        in_zone,
        parse_dates,
    )

    if units and values is not None:
        dates = dates_since(values, *units, table.notes)
        if dates.dtype.kind != "M":
            return Timing(column, dates, [column])
    else:
        dates = parse_dates(cells or [], table.lines, form, table.notes)
    used, seconds = [], calendar.seconds(parts)
    if "hour" not in parts and (dates == dates.astype("datetime64[D]")).all():
        if of_day:
            used, seconds = of_day[:1], _seconds_of_day(table.words[of_day[0]], table)
        elif "year" not in parts and (several or (dates[1:] == dates[:-1]).any()):
            seconds = calendar.seconds(parts := calendar.follow(parts, several))
    dates = dates + (seconds * 1e6).round().astype("m8[us]")
    if not (units and counts_from_utc(units[0])):  # no change of clocks disturbs those
        dates = in_zone(dates, cells or [], options.timezone, table.notes)
    return Timing(name, dates, [*parts.values(), *used])
