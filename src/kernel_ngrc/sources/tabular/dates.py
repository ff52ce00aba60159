"""Reads a column of dates, however they are spelt."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from kernel_ngrc.errors import InputError

Dates = NDArray[np.datetime64]

# What pandas does not guess: two-digit years, and months without a day.
_DAYS = [
    separator.join(order)
    for separator in "/.- "
    for order in (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%y", "%m", "%d"), ("%d", "%b", "%y"))
]
_FORMATS = [
    *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p")),
    *("%b-%y", "%b %y", "%b %Y", "%B %Y", "%b-%Y", "%Y-%b", "%Y %b", "%m/%Y", "%m-%Y", "%Y/%m"),
    *("%YM%m", "%Y%m", "%Y%m%d", "%Y年%m月%d日", "%Y年%m月"),
]


def _respell(cell: str) -> str:
    """Quarters and ISO weeks as their first days."""
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- ](\d{4})", cell, re.IGNORECASE):
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2:02}-01"
    if found := re.fullmatch(r"(\d{4})-?W(\d\d)", cell):
        return str(pd.to_datetime(f"{found[1]} {found[2]} 1", format="%G %V %u", errors="coerce"))
    return cell


def _parse(cells: list[str], form: str, **options: Any) -> Dates:
    """NaT where a cell does not fit. Times with an offset become UTC."""
    try:
        dates = pd.to_datetime(cells, format=form, errors="coerce", utc=True, **options)
    except (ValueError, OverflowError, re.error):
        return np.full(len(cells), np.datetime64("NaT", "us"))
    return np.asarray(dates.tz_localize(None).to_numpy("datetime64[us]"))


def _evenness(dates: Dates) -> int:
    """How many steps are the usual one, give or take what weekends and short months add."""
    days = np.diff(dates) / np.timedelta64(1, "D")
    usual = np.median(days)
    return int(((days * usual > 0) & (np.abs(days - usual) <= 3 * min(1, abs(usual)))).sum())


def parse_dates(cells: list[str], lines: Sequence[int], date_format: str | None) -> Dates:
    """Of the spellings that fit every cell, take the one that spaces the dates most evenly."""
    with warnings.catch_warnings(action="ignore"):
        if date_format:
            readings = [_parse(cells, date_format)]
        else:
            cells = [_respell(cell) for cell in cells]
            readings = _readings(cells)
    fitting = [dates for dates in readings if not np.isnat(dates).any()]
    if not fitting:
        row = int(min(map(np.isnat, readings), key=np.sum).argmax())
        raise InputError(
            f"line {lines[row]} has '{cells[row]}' for a date. Mend or remove that line, or give "
            "the spelling as `date_format`, such as '%d/%m/%Y'."
        )
    best = max(fitting, key=_evenness)
    for other in fitting:
        if _evenness(other) == _evenness(best) and (other != best).any():
            row = int((other != best).argmax())
            raise InputError(
                f"'{cells[row]}' in line {lines[row]} may be {best[row].astype('M8[D]')} or "
                f"{other[row].astype('M8[D]')}. Set `date_format`, such as '%d/%m/%Y'."
            )
    return best


def _readings(cells: list[str]) -> list[Dates]:
    if re.match(r"\d{4}-\d\d", cells[0]) and not np.isnat(iso := _parse(cells, "ISO8601")).any():
        return [iso]
    probes = cells[:: max(1, len(cells) // 8)]
    guessed = {guess_datetime_format(c, dayfirst=first) for c in probes for first in (False, True)}
    forms = sorted(f for f in guessed if f and "%Y" in f and not re.search("%Y.*%d.*%m", f))
    fitting = [form for form in forms + _FORMATS if not np.isnat(_parse(probes, form)).any()]
    readings = [_parse(cells, form) for form in fitting]
    if all(np.isnat(dates).any() for dates in readings):  # the spelling varies from row to row
        mixed = [_parse(cells, "mixed", dayfirst=first) for first in (False, True)]
        readings += mixed
    return readings
