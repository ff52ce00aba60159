"""Reads a column of dates, however they are spelt or counted, on their own calendar."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import InputError, LineError, silenced
from kernel_ngrc.readers.inference.centuries import century_note, full_years

Dates = NDArray[np.datetime64]

# What pandas does not guess: two-digit years, and months without a day.
_DAYS = [
    separator.join(order)
    for separator in "/.- "
    for order in (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%y", "%m", "%d"), ("%d", "%b", "%y"))
]
_OFFSET = re.compile(
    r":\d\d(?:\.\d+)? ?(?:[AP]M ?)?(?:UTC|GMT)? ?([-+])(\d\d):?(\d\d)?$", re.IGNORECASE
)
_ZONED_ORIGIN = re.compile(r"(UTC|GMT|\dZ|\sZ|:\d\d(\.\d+)? ?[-+]\d\d?(:?\d\d)?)$", re.IGNORECASE)
_OTHER_UNITS = {
    "nanosecond": ("microseconds", 1e-3),
    "n": ("microseconds", 1e-3),
    "month": ("months", 1),
    "year": ("months", 12),
}
_FORMATS = [
    *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p")),
    *("%b-%y", "%b %y", "%b %Y", "%B %Y", "%b-%Y", "%Y-%b", "%Y %b", "%m/%Y", "%m-%Y", "%Y/%m"),
    *("%YM%m", "%Y%m", "%Y%m%d", "%Y年%m月%d日", "%Y年%m月"),
]


def _respell(cell: str) -> str:
    """Rewrite a quarter, or an ISO 8601 week or ordinal date, as a calendar date."""
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- ](\d{4})", cell, re.IGNORECASE):
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2:02}-01"
    if not (found := re.fullmatch(r"(\d{4})-?(W\d\d-?\d?|\d{3})([T ].*)?", cell)):
        return cell
    year, day, time = found.groups("")
    with suppress(ValueError, OverflowError):
        if day[0] == "W":
            return f"{date.fromisoformat(year + day.replace('-', ''))}{time}"
        if (later := date(int(year), 1, 1) + timedelta(int(day) - 1)).year == int(year):
            return f"{later}{time}"
    return f"{cell} (no such day)"


def _years(dates: Dates) -> Indices:
    return dates.astype("M8[Y]").astype(np.int64) + 1970


def _has_short_years(cells: list[str], form: str) -> bool:
    return "%y" in form or (form == "mixed" and not any(re.search(r"\d{4}", c) for c in cells))


def _in_their_century(dates: Dates) -> Dates:
    if np.isnat(dates).any():
        return dates
    years, months = _years(dates), dates.astype("M8[M]")
    moves = (12 * (full_years(years % 100) - years)).astype("m8[M]")
    return np.asarray((months + moves) + (dates - months))


def _parse(cells: list[str], form: str, **options: Any) -> Dates:
    """Parse cells in one form, with NaT where a cell does not fit.

    Times with an offset become UTC.
    """
    try:
        dates = pd.to_datetime(cells, format=form, errors="coerce", utc=True, **options)
    except (ValueError, OverflowError, re.error):
        return np.full(len(cells), np.datetime64("NaT", "us"))
    found = np.asarray(dates.tz_localize(None).to_numpy("datetime64[us]"))
    return _in_their_century(found) if _has_short_years(cells, form) else found


class _Reading(NamedTuple):
    form: str
    dates: Dates

    @classmethod
    def of(cls, cells: list[str], form: str, **options: Any) -> "_Reading":
        return cls(form, _parse(cells, form, **options))

    @property
    def fits(self) -> bool:
        return not np.isnat(self.dates).any()


def _evenness(dates: Dates) -> int:
    """Count the steps that are the usual one, give or take what weekends and short months add."""
    days = np.diff(dates) / np.timedelta64(1, "D")
    usual = np.median(days)
    return int(((days * usual > 0) & (np.abs(days - usual) <= 3 * min(1, abs(usual)))).sum())


def parse_dates(
    cells: list[str], lines: Sequence[int], date_format: str | None, notes: list[str]
) -> Dates:
    """Parse dates.

    Of the spellings that fit every cell, the one that spaces them most evenly is taken.
    """
    with silenced():
        if date_format:
            readings = [_Reading.of(cells, date_format)]
        else:
            cells = [_respell(cell) for cell in cells]
            readings = _readings(cells)
    fitting = [reading for reading in readings if reading.fits]
    if not fitting:
        row = int(min((np.isnat(reading.dates) for reading in readings), key=np.sum).argmax())
        raise LineError(
            lines[row],
            f" has '{cells[row]}' for a date. Mend or remove that line, or give "
            "the spelling as `date_format`, such as '%d/%m/%Y'.",
        )
    form, best = max(fitting, key=lambda reading: _evenness(reading.dates))
    for _, other in fitting:
        if _evenness(other) == _evenness(best) and (other != best).any():
            row = int((other != best).argmax())
            raise LineError(
                lines[row],
                f" may be {best[row].astype('M8[D]')} or {other[row].astype('M8[D]')}. "
                "Set `date_format`, such as '%d/%m/%Y'.",
                before=f"'{cells[row]}' in ",
            )
    if _has_short_years(cells, form):
        notes.append(century_note(_years(best).min(), _years(best).max()))
    return best


def _readings(cells: list[str]) -> list[_Reading]:
    if re.match(r"\d{4}-\d\d", cells[0]) and (iso := _Reading.of(cells, "ISO8601")).fits:
        return [iso]
    probes = cells[:: max(1, len(cells) // 8)]
    guessed = {guess_datetime_format(c, dayfirst=first) for c in probes for first in (False, True)}
    forms = sorted(f for f in guessed if f and "%Y" in f and not re.search("%Y.*%d.*%m", f))
    fitting = [form for form in forms + _FORMATS if _Reading.of(probes, form).fits]
    readings = [_Reading.of(cells, form) for form in fitting]
    if not any(reading.fits for reading in readings):  # the spelling varies from row to row
        readings += [_Reading.of(cells, "mixed", dayfirst=first) for first in (False, True)]
    return readings


def dates_since(values: Array, units: str, calendar: str, notes: list[str]) -> NDArray[Any]:
    """Turn numbers in units such as `days since 1970-01-01` into dates.

    They stay numbers if no dates fit their calendar.
    """
    import cftime

    unit, _, origin = (text.strip() for text in units.partition(" since "))
    # cftime lacks nanoseconds and years, and has months only where they are all alike.
    known, factor = _OTHER_UNITS.get(unit.lower().removesuffix("s"), (unit, 1))

    def decoded(start: str) -> Any:
        if known == "months":
            start, numbers = (
                re.sub(r"^(\d+-\d+).*", r"\1-01", start),
                np.floor(factor * values + 1e-6),
            )
            return cftime.num2date(numbers, f"months since {start}", "360_day")
        return cftime.num2date(factor * values, f"{known} since {start}", calendar)

    try:
        with silenced():
            found = decoded(origin)
            # Days and longer steps keep their local calendar, where cftime would move them to UTC.
            if np.median(np.abs(np.diff(found))) >= timedelta(1):
                found = decoded(re.sub(r"(?<=:\d\d)(\.\d+)? ?[-+][\d:]+$", "", origin))
        # A model's calendar may lack a day or have one too many, which only months can bear.
        if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
            if np.median(np.abs(np.diff(found))) < timedelta(28):
                notes.append(f"its calendar is {calendar}, so the time stays in {units}.")
                return values
            found = [day.replace(day=min(day.day, 28)) for day in found]
        return np.array([day.isoformat() for day in found], "M8[us]")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"the time cannot be read in '{units}' ({error}). Set `time_units`, such as "
            "'days since 1970-01-01', or `time: false`."
        ) from None


def counts_from_utc(units: str) -> bool:
    """Tell whether units such as `hours since 2000-01-01 00:00 UTC` give their origin's zone."""
    return bool(_ZONED_ORIGIN.search(units.strip()))


def in_zone(dates: Dates, cells: list[str], zone: str | None, notes: list[str]) -> Dates:
    """Put days and longer steps on their local calendar, and shorter steps in UTC.

    `dates` are in UTC already if their `cells` have offsets.
    """
    daily = np.median(np.abs(np.diff(dates))) >= np.timedelta64(22, "h")
    offset = bool(cells and _OFFSET.search(cells[0]))
    absolute = offset or bool(cells and cells[0].upper().endswith(("Z", "UTC", "GMT")))
    if zone and daily == absolute:
        try:
            if absolute:
                moved = pd.DatetimeIndex(dates, tz="UTC").tz_convert(zone)
            else:
                moved = (
                    pd.DatetimeIndex(dates).tz_localize(zone, ambiguous="infer").tz_convert("UTC")
                )
        except Exception as error:  # each library of zones has errors of its own
            raise InputError(
                f"the times do not fit the `timezone` {zone} ({error}). Give a name such as "
                "Europe/Rome, or remove the key."
            ) from None
        dates = moved.tz_localize(None).to_numpy("M8[us]")
    elif offset and daily:
        found = (
            match.groups("0") if (match := _OFFSET.search(c)) else ("+", "0", "0") for c in cells
        )
        minutes = [int(f"{sign}1") * (60 * int(h) + int(m)) for sign, h, m in found]
        dates = dates + np.array(minutes, "m8[m]")
    if (zone or offset) and not daily:
        notes.append("times are given in UTC, so that no change of clocks disturbs them.")
    return dates
