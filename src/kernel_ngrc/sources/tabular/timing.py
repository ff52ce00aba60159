"""Decides which columns tell the time, or merely count the rows, and reads them."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.tabular.cells import TIME_OF_DAY, is_date
from kernel_ngrc.sources.tabular.options import Options, Table

_UNIT = r"(\s*[(\[/].*|[ _](s|ms|sec|secs|seconds|min|h|hours|days|years|utc))?"
_TIME = re.compile(
    r"(t|times?|time[ _]?stamp|date|date[ _]?time|epoch|year|month|day|week|hour|sec(ond)?s?"
    rf"|zeit|datum|jahr|temps|tiempo|fecha){_UNIT}",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"index|idx|id|row|no\.?|nr\.?|step|sample|obs|unnamed: 0", re.IGNORECASE)
_PARTS = ("year", "month", "day", "hour", "minute", "second")


class Timing(NamedTuple):
    name: str
    times: NDArray[Any]
    columns: list[str]  # those that it is read from


def counts_rows(name: str, values: Array, first: bool) -> bool:
    """Whether a column numbers the rows, perhaps with a few left out."""
    if not (first or _COUNTER.fullmatch(name)) or (values % 1).any():
        return False
    return any((np.diff(values) == step).mean() > 0.8 for step in (1, -1))


def _is_ramp(values: Array) -> bool:
    """Whether nearly all steps are the same, as a clock's are even when rounded."""
    steps = np.diff(values[np.isfinite(values)])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and (np.abs(steps - usual) <= 0.03 * abs(usual)).mean() > 0.8)


def _mostly_rises(values: Array) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)


def _compact_dates(values: Array) -> list[str] | None:
    """The cells of a column like 20240131 or 202401, which a gap at each year's end gives away."""
    cells = [f"{value:.0f}" for value in values]
    form = re.compile(r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")
    whole = (values % 1 == 0).all()
    return cells if whole and all(map(form.fullmatch, cells)) and _mostly_rises(values) else None


def _seconds_of_day(cells: list[str], table: Table) -> Array:
    seconds = []
    for cell, line in zip(cells, table.lines, strict=True):
        if not TIME_OF_DAY.fullmatch(cell):
            raise InputError(f"line {line} has '{cell}' for a time of day. Mend or remove it.")
        hours, *rest = map(float, cell.lower().replace(",", ".").rstrip(" apm").split(":"))
        if cell[-1] in "mM":
            hours = hours % 12 + 12 * (cell[-2] in "pP")
        seconds.append(hours * 3600 + rest[0] * 60 + sum(rest[1:]))
    return np.array(seconds)


def find_timing(table: Table, numbers: dict[str, Array], options: Options) -> Timing | None:
    """The time column: the one named, or else dates, or a clock-like column of numbers."""
    text = {n: c for n, c in zip(table.names, table.columns, strict=True) if isinstance(c, list)}
    probes = {n: c[:: max(1, len(c) // 50)] for n, c in text.items() if n not in numbers}
    dated = [n for n, probe in probes.items() if sum(map(is_date, probe)) > len(probe) / 2]
    of_day = [n for n in dated if TIME_OF_DAY.fullmatch(next(filter(is_date, probes[n])))]
    dated = [name for name in dated if name not in of_day]
    by_word = {name.lower(): name for name in numbers}
    parts = [by_word.get(part) for part in _PARTS]
    calendar = [p for p in parts[: [*parts, None].index(None)] if p]

    if options.time is False:
        return None
    name = options.time or _detect(table, numbers, dated + calendar[:1] + of_day)
    if name is None:
        return None
    if name not in table.names:
        raise InputError(f"`time` names '{name}', which is no column. {suggest(name, table.names)}")
    if name in of_day:
        return Timing(name, np.unwrap(_seconds_of_day(text[name], table), period=86_400), [name])

    cells, used = text.get(name), [name]
    if name in numbers:
        values = numbers[name]
        if np.isnan(values).any():
            line = table.lines[int(np.isnan(values).argmax())]
            raise InputError(f"line {line} has no time in '{name}'. Mend or remove that line.")
        if len(calendar) > 1 and name == calendar[0]:
            fields = [numbers[part] for part in calendar] + [1, 1, 1, 0, 0, 0][len(calendar) :]
            form = "{:04.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}:{:02.0f}"
            cells = [form.format(*row) for row in np.broadcast(*fields)]
            name, used = "date", calendar
        elif options.date_format:
            cells = cells or [f"{value:.0f}" for value in values]
        elif (
            re.fullmatch("date|datum|fecha", name, re.IGNORECASE)
            and (abs(values - 4e4) < 3e4).all()
        ):
            seconds = (values * 86_400).round().astype("m8[s]")  # a spreadsheet's day numbers
            return Timing(name, np.datetime64("1899-12-30", "us") + seconds, used)
        elif not (cells := _compact_dates(values)):
            return Timing(name, values, used)

    from kernel_ngrc.sources.tabular.dates import parse_dates  # imports pandas, which is slow

    dates = parse_dates(cells or [], table.lines, options.date_format)
    if of_day and (dates == dates.astype("datetime64[D]")).all():
        seconds = _seconds_of_day(text[of_day[0]], table)
        return Timing(name, dates + (seconds * 1e6).round().astype("m8[us]"), [*used, of_day[0]])
    return Timing(name, dates, used)


def _detect(table: Table, numbers: dict[str, Array], dated: list[str]) -> str | None:
    if len(table.names) == 1:
        return None
    # The name is not enough: T may be a temperature.
    named = [
        n for n, v in numbers.items() if _TIME.fullmatch(n) and _mostly_rises(v[np.isfinite(v)])
    ]
    if dated or named:
        return (dated + named)[0]
    leading = [name for name in table.names[:2] if name in numbers and len(numbers[name]) > 2]
    if leading[:1] != table.names[:1] or not leading:
        return None
    first, second = numbers[leading[0]], numbers[leading[-1]]
    if len(numbers) > 2 and counts_rows(leading[0], first, True) and _is_ramp(second):
        return leading[-1]
    return leading[0] if _is_ramp(first) or _compact_dates(first) else None
