"""Times that are spread over several columns: year, month, day, hour and their relatives."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.data.timeline import are_years, dates_of_parts
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.dates import evenness
from kernel_ngrc.readers.options import UNFOLDED, Options
from kernel_ngrc.readers.sheet import Sheet, is_date, is_number, is_unnamed, probe, to_number
from kernel_ngrc.schema import listed

Parts = dict[str, str]  # the column of each part
Columns = dict[str, Any]  # numbers, or dates

PARTS = {  # the names that each goes by, and its range
    "year": ("year|yr|yyyy|yy|jahr", 0, 9999),
    "quarter": ("quarter|qtr", 1, 4),
    "month": ("month|mon|mo|mn?th|mm|monat", 1, 12),
    "week": ("week|wk", 1, 53),
    "doy": ("doy|day[ _]?of[ _]?year|[jy]?day", 1, 366),
    "day": ("day|dd|dy|tag", 1, 31),
    "hour": ("hour|hr|hh|hhmm", 0, 2400),
    "minute": ("minute|min|mm|mn", 0, 60),
    "second": ("second|sec|ss", 0, 60),
}
_CLOCK = ["hour", "minute", "second"]
_ORDERS = [  # in which the parts may follow each other. Any may end early
    ["year", "doy", "month", "day", *_CLOCK],
    ["date", *_CLOCK],
    ["year", "month", "day", *_CLOCK],
    ["year", "doy", *_CLOCK],
    ["year", "quarter"],
    ["year", "week"],
    ["month", "day", "year", *_CLOCK],
    ["day", "month", "year", *_CLOCK],
    ["month", "year"],
]
_MONTHS = "january february march april may june july august september october november december"
_SEASONS = "djf jfm fma mam amj mjj jja jas aso son ond ndj"  # each stands for its middle month
_WORDS = {
    **{m[:k]: n for n, m in enumerate(_MONTHS.split(), 1) for k in (3, 4, len(m))},
    **{season: n for n, season in enumerate(_SEASONS.split(), 1)},
    **{f"q{quarter}": 3 * quarter - 2 for quarter in range(1, 5)},
}


def month_of(word: Any) -> int:
    """Return the month that a word names, from 1 to 12, or else 0."""
    return _WORDS.get(str(word).lower().rstrip("."), 0)


def is_named(part: str, name: str) -> bool:
    return part in PARTS and bool(re.fullmatch(PARTS[part][0], name, re.IGNORECASE))


def fits(part: str, values: Any) -> bool:
    """Tell whether all the values that there are could be that part."""
    if part == "date" or values.dtype.kind == "M":
        return part == "date" and values.dtype.kind == "M"
    known = values[~np.isnan(values)]
    _, low, high = PARTS[part]
    whole = part == "second" or not (known % 1).any()
    return bool(whole and len(known) and low <= known.min() and known.max() <= high)


def assemble(parts: Parts, columns: Columns) -> Any:
    return dates_of_parts({part: columns[name] for part, name in parts.items()})


def _named(columns: Columns, months: list[str]) -> Iterator[Parts]:
    """Yield the parts of each order, as far as the columns' names show them."""
    for order in _ORDERS[1:6]:
        parts: Parts = {}
        for part in order:
            free = (
                name for name in columns if name not in parts.values() and fits(part, columns[name])
            )
            found = [
                n
                for n in free
                if part == "date" or is_named(part, n) or (part == "month" and n in months)
            ]
            if not found:
                break
            parts[part] = found[0]
        yield parts


def _placed(columns: Columns, any_name: bool) -> Iterator[Parts]:
    """Yield the parts that columns may be by their order and their values."""
    names = list(columns)
    for order in _ORDERS:
        for first in range(len(names)):
            parts: Parts = {}
            for part, name in zip(order, names[first:], strict=False):
                is_free = any_name or is_unnamed(name) or part == "date" or is_named(part, name)
                if not (is_free and fits(part, columns[name])):
                    break
                if part == "year" and not are_years(columns[name]):
                    break
                parts[part] = name
                if "year" in parts or "date" in parts:
                    yield dict(parts)


def find_parts(columns: Columns, months: list[str], given: bool) -> Parts:
    """Find the parts of a time among columns, of which at most one holds dates.

    Names tell first. Otherwise the parts are those that give the evenest times.

    Parameters
    ----------
    columns
        Each one's values.
    months
        Those that held the names of months.
    given
        Whether the user has said that all the columns are parts.
    """
    dated = any(values.dtype.kind == "M" for values in columns.values())
    named = max((own for own in _named(columns, months) if dated == ("date" in own)), key=len)
    if len(named) > 1 and not (given and len(named) < len(columns)):
        return named
    placed = [own for own in _placed(columns, given) if dated == ("date" in own)]
    if len(placed) < 2:
        return named

    def merit(parts: Parts) -> tuple[int, int]:
        dates = assemble(parts, columns)
        even = evenness(dates)
        changes = (dates[1:] != dates[:-1]).sum()
        is_regular = even > 0.6 * changes or len(parts) == 1
        return (given * len(parts) + even * is_regular, -len(parts))

    return max(placed, key=merit)


# Tables whose time runs across their columns, above all with a month in each and a year a row.


_TWELVE = range(1, 13)


def _months_among(names: list[str]) -> list[str]:
    """Return the twelve of `names` that are the months, in words or in numbers, from January on."""
    numbers = [int(name) if name.isdecimal() else month_of(name) for name in names]
    if 13 in numbers or not set(numbers) >= set(_TWELVE):
        return []
    return [names[numbers.index(month)] for month in _TWELVE]  # a season may follow, such as DJF


def _labels(frame: pd.DataFrame) -> list[str]:
    """List the columns of words."""
    return [
        name for name in frame if probe(frame[name]) and not any(map(is_number, probe(frame[name])))
    ]


def _transpose(sheet: Sheet, options: Options) -> None:
    """Turn a table that has a column for each time into one with a row for each."""
    frame = sheet.frame
    timed = [name for name in frame if is_date(name) or are_years(np.array(to_number(name)))]
    if len(timed) < 3 or options.transpose is False:
        return
    unique = [name for name in _labels(frame.drop(columns=timed)) if frame[name].is_unique]
    names = list(map(str, frame[unique[0]])) if unique else numbered("x", len(frame))
    monthly = len(names) == 12 and _months_among(names)
    if not (monthly or options.transpose):
        raise InputError(
            f"its columns are named by times, from {timed[0]} to {timed[-1]}. If each row is a "
            "variable, set `transpose: true`. If each is a step in time, set `transpose: false`."
        )
    turned = frame[timed].set_axis(names).T.infer_objects()
    sheet.frame = turned.reset_index(names="year" if monthly else "time").set_axis(
        range(1, len(timed) + 1)
    )
    sheet.last_line = 0
    sheet.notes.append("each column is taken as a time. Faults give its place among those.")


def unfold(sheet: Sheet, options: Options) -> None:
    """Turn a table that has a row for each year into one with a row for each month."""
    if sheet.last_line and (options.transpose or options.layout != "columns"):
        _transpose(sheet, options)
    frame = sheet.frame
    names = list(sheet.frame)
    told = options.layout or sheet.by_month
    sheet.by_month = False
    if options.layout == "columns" or not (told or len(names) > 12):
        return
    months = _months_among(names)
    others = [name for name in names if name not in months] if months else names[:-12]
    year = next(
        (name for name in others[:3] if are_years(frame[name].dropna().map(to_number).to_numpy())),
        None,
    )
    if year is None:
        if told:
            raise InputError("`layout: year_by_month` needs a column of years, and 12 after it.")
        return
    after = names[names.index(year) + 1 :]
    if not (months or told):
        if len(after) < 14 and all(map(is_unnamed, names)) and frame[year].is_unique:
            raise InputError(
                "its rows are years, and may each hold twelve months of one series. If so, set "
                "`layout: year_by_month`. If its columns are variables, set `layout: columns`."
            )
        return
    months = months or after[:12]
    rest = frame.drop(columns=[year, *months])
    labels = [name for name in rest if name in _labels(rest) or name in listed(options.group or [])]
    wide = frame.dropna(subset=year).rename(
        columns=dict(zip(months, _TWELVE, strict=True)) | {year: "year"}
    )
    long = wide.melt([*labels, "year"], list(_TWELVE), "month", UNFOLDED, ignore_index=False)
    sheet.frame = long.sort_index(kind="stable").infer_objects()
    sheet.bundles = {}
    sheet.by_month = True
    sheet.notes.append("each row is taken as a year of one series. If not, set `layout: columns`.")
    if unused := [name for name in rest if name not in labels]:
        sheet.notes.append(f"these are no months, and are left out: {', '.join(unused)}.")
