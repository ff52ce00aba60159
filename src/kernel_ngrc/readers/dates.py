"""Reads a column of dates, however they are spelt or counted, on their own calendar."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.spacing import DAILY
from kernel_ngrc.data.timeline import DAY, Timeline
from kernel_ngrc.errors import InputError, silenced
from kernel_ngrc.readers.sheet import Sheet

LATEST = 2039  # the last year that two digits stand for. It is fixed, so that results never change

# What pandas does not guess: years of two digits, ISO 8601's weeks and days, and bare months.
_DAYS = [
    separator.join(order)
    for separator in "/.- "
    for order in (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%y", "%m", "%d"), ("%d", "%b", "%y"))
] + ["%G-W%V-%u", "%GW%V%u", "%Y-%j"]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", "T%H:%M", "T%H:%M:%S"]
_FORMATS = [
    *(day + time for day in _DAYS for time in _TIMES),
    *("%b-%y", "%b %y", "%b %Y", "%B %Y", "%b-%Y", "%Y-%b", "%Y %b", "%m/%Y", "%m-%Y", "%Y/%m"),
    *("%YM%m", "%Y年%m月%d日", "%Y年%m月", "%Y%jT%H:%M", "%Y%jT%H%M%S"),
]
_RESPELT = {  # quarters as pandas has them, and a week as its Monday
    r"^(\d{4})[- ]?[qQ]([1-4])$": r"\1Q\2",
    r"^[qQ]([1-4])[- ](\d{4})$": r"\2Q\1",
    r"^(\d{4})-?W(\d\d)$": r"\1-W\2-1",
}
_ZONE = (
    r"(?<=\d)(?:(?<=:\d\d)(\.\d+)?( ?[AP]M)? ?(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?| ?(?:Z|UTC|GMT))$"
)


def evenness(dates: Any) -> int:
    """Count the steps that are the usual one, give or take what weekends and short months add."""
    days = np.diff(np.asarray(dates, "M8[us]")).astype(float) / DAY
    days = days[days != 0]
    usual = np.median(days) if len(days) else 0
    return int(
        (
            (days * usual > 0)
            & (np.abs(days - usual) <= min(3, 0.1 * abs(usual) + 2 * (abs(usual) == 1)))
        ).sum()
    )


def full_years(short: Indices, notes: list[str]) -> Indices:
    """Give their century to years of two digits: keep them together, and as late as they can be."""
    distinct = np.unique(short)
    gaps = np.diff(distinct, prepend=distinct[-1] - 100)
    first = distinct[gaps.argmax()]
    # Of a century or more, only the order of the rows tells.
    years = first + (short - first) % 100 if gaps.max() > 1 else np.unwrap(short, period=100)
    years = np.asarray(years + (LATEST - years.max()) // 100 * 100, np.int64)
    notes.append(
        f"its years have two digits, and are taken as {years.min()} to {years.max()}. "
        "If not, write all four."
    )
    return years


def _parsed(cells: Any, form: str, **settings: Any) -> pd.DatetimeIndex:
    """Give the dates in UTC, with NaT where a cell does not fit the form."""
    try:
        with silenced():
            dates = pd.to_datetime(cells, format=form, errors="coerce", utc=True, **settings)
    except (ValueError, OverflowError, re.error):
        dates = [pd.NaT] * len(cells)
    return pd.DatetimeIndex(dates).tz_localize(None)


def _readings(cells: pd.Series) -> dict[str, pd.DatetimeIndex]:
    """Read the cells in each form that a few of them fit."""
    if (
        re.match(r"\d{4}-\d\d(?!\d)", cells.iloc[0])
        and not (iso := _parsed(cells, "ISO8601")).hasnans
    ):
        return {"ISO8601": iso}
    cells = cells.replace(_RESPELT, regex=True)
    probes = cells.iloc[:: 1 + len(cells) // 8]
    with silenced():
        guessed = {
            guess_datetime_format(cell, dayfirst=first)
            for cell in probes
            for first in (False, True)
        }
    forms = sorted(
        form for form in guessed if form and "%Y" in form and not re.search("%Y.*%d.*%m", form)
    )
    found = {
        form: _parsed(cells, form) for form in forms + _FORMATS if not _parsed(probes, form).hasnans
    }
    if all(dates.hasnans for dates in found.values()):  # the spelling varies from row to row
        year = "%Y" if cells.str.contains(r"\d{4}").any() else "%y"
        found |= {
            f"{year} {first}": _parsed(cells, "mixed", dayfirst=first) for first in (False, True)
        }
    return found


def _best_reading(cells: pd.Series, form: str | None, sheet: Sheet) -> pd.DatetimeIndex:
    """Of the spellings that fit every cell, take the one that spaces them most evenly."""
    readings = {form: _parsed(cells, form)} if form else _readings(cells)
    fitting = {}
    notes = dict[str, list[str]]()
    for own, dates in readings.items():
        if not dates.hasnans and "%y" in own:
            years = full_years(dates.year.to_numpy() % 100, notes.setdefault(own, []))
            months = dates.to_numpy().astype("M8[M]")
            dates = pd.DatetimeIndex(
                months + 12 * (years - dates.year.to_numpy()) + (dates.to_numpy() - months)
            )
        if not dates.hasnans:
            fitting[own] = dates
    if not fitting:
        row = min((dates.isna() for dates in readings.values()), key=np.sum).argmax()
        raise sheet.fault(
            cells.index[row],
            f"has '{cells.iloc[row]}' for a date. Mend or remove that line, or give the spelling "
            "as `date_format`, such as '%d/%m/%Y'.",
        )
    merits = {
        own: evenness(np.sort(dates)) if len(fitting) > 1 else 0 for own, dates in fitting.items()
    }
    best = max(merits, key=merits.__getitem__)
    for own, dates in fitting.items():
        if merits[own] == merits[best] and (differs := dates != fitting[best]).any():
            row = differs.argmax()
            raise InputError(
                f"'{cells.iloc[row]}' in {sheet.where(cells.index[row])} may be "
                f"{fitting[best][row]:%F} or {dates[row]:%F}. Set `date_format`, "
                "such as '%d/%m/%Y'."
            )
    sheet.notes += notes.get(best, [])
    return fitting[best]


def is_daily(dates: Any) -> bool:
    steps = np.diff(np.sort(Timeline.of(dates).ticks))
    return bool(steps.any() and np.median(steps[steps > 0]) >= DAILY)


def parse_dates(
    cells: pd.Series, form: str | None, zone: str | None, sheet: Sheet
) -> pd.DatetimeIndex:
    """Parse text. Times that state their offset are in UTC, unless they are days in no `zone`."""
    dates = _best_reading(cells, form, sheet)
    if not re.search(_ZONE, cells.iloc[0]):
        return dates
    if zone or not is_daily(dates):
        return dates.tz_localize("UTC")
    local = cells.map(lambda cell: re.sub(_ZONE, r"\1\2", cell))
    return _best_reading(local, form and re.sub(" ?(%z|%Z|Z)", "", form), sheet)


def dates_since(values: Array, units: str, calendar: str = "standard") -> Any:
    """Make an index of numbers in units such as `days since 1970-01-01`."""
    import xarray as xr

    def decoded(units: str) -> Any:
        attributes = {"units": units, "calendar": calendar.lower()}
        with silenced():
            return xr.decode_cf(xr.Dataset({"time": ("time", values, attributes)})).indexes["time"]

    try:
        if long := re.match(r"\s*(month|year)s? since (\d+)-(\d+)", units, re.IGNORECASE):
            months = np.floor(values * (12 if long[1].lower() == "year" else 1) + 1e-6).astype(int)
            return pd.DatetimeIndex(
                (np.datetime64(f"{long[2]:0>4}-{long[3]:0>2}") + months).astype("M8[us]")
            )
        dates = decoded(units)
        if not isinstance(dates, pd.DatetimeIndex | xr.CFTimeIndex):
            raise ValueError("they name no origin")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"the time cannot be read in '{units}' ({str(error)[:80]}). Set `time_units`, such as "
            "'days since 1970-01-01', or `time: false`."
        ) from None
    if re.search(_ZONE, units) and is_daily(dates):  # which keep their local calendar
        return decoded(re.sub(_ZONE, "", units))
    is_zoned = re.search(_ZONE, units) and isinstance(dates, pd.DatetimeIndex)
    return dates.tz_localize("UTC") if is_zoned else dates


def in_zone(dates: pd.DatetimeIndex, zone: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """Put days and longer steps on their local calendar, and shorter steps in any zone."""
    if not (zone or dates.tz):
        return dates
    daily = is_daily(dates)
    try:
        if zone and dates.tz:
            dates = dates.tz_convert(zone)
        elif zone and not daily:
            dates = dates.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # each library of zones has errors of its own
        raise InputError(
            f"the times do not fit the `timezone` {zone} ({error}). Give a name such as "
            "Europe/Rome, or remove the key."
        ) from None
    if daily:
        return dates.tz_localize(None)
    notes.append("times are given in UTC, so that no change of clocks disturbs them.")
    return dates
