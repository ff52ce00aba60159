"""Finds the columns that measure nothing: labels, counters, calendars and copies of the time."""

import re

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.readers.inference.cells import is_date, is_unnamed
from kernel_ngrc.readers.inference.groups import IDENTITY
from kernel_ngrc.readers.inference.parts import PARTS, fits, is_named
from kernel_ngrc.readers.inference.timing import compact_form, is_ramp, mostly_rises
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import TIME, Recording

_COUNTER = re.compile(r"index|idx|id|row|no\.?|nr\.?|step|sample|obs|unnamed: 0", re.IGNORECASE)
_WEEKDAY = re.compile(r"weekday|dow|day[ _]?of[ _]?week", re.IGNORECASE)
_EVIDENCE = 10  # the rows needed to judge a column by its values


def is_label(cells: list[str]) -> bool:
    """Tell words, dates and codes from what may be numbers with a unit, such as 12%."""
    numeric = [
        cell for cell in cells if re.match(r"\W*\d|\w+ \d+[.,]\d", cell) and not is_date(cell)
    ]
    return len(set(cells)) < 2 or len(numeric) < len(cells) / 2


def _follows(values: Array, clock: Array) -> bool:
    """Tell whether the values are a straight line in `clock`, up to a written time's rounding."""
    x = clock - clock.mean()
    y = values - values.mean()
    miss = np.abs(y - x * (x @ y) / ((x @ x) or 1)).max()
    return bool(miss <= np.ptp(values) * max(1e-3, 0.06 / len(values)))


def _cycles(values: Array) -> bool:
    """Tell whether the values step up and restart at a steady pace, as hours do."""
    steps = np.diff(values)
    (changes,) = np.nonzero(steps)
    moves = steps[changes]
    rises = moves[moves > 0]
    if len(rises) < max(2, 0.65 * len(moves)) or len(np.unique(values)) < 3:
        return False
    low, high = np.quantile(np.diff(changes), [0.1, 0.9])
    restarts = values[changes + 1][moves < 0] <= values.min() + 0.1 * np.ptp(values)
    # Hours and minutes in one number rise by two steps, as in 0, 30, 100, and trading days too.
    usual = np.sort(np.unique(rises.round(6), return_counts=True)[1])[-2:].sum()
    steady = usual >= 0.9 * len(rises) and high <= 1.5 * low
    return bool(steady and restarts.all() and (len(restarts) or rises.max() == 1))


def _resemblance(name: str, values: Array, times: Array | None, leads: bool) -> tuple[str, bool]:
    """Say what a column looks like, if not a measurement, and whether that is sure.

    One that `leads` comes first in its file, or before the time.
    """
    whole = (values == values.round()).all()
    varies = np.ptp(values) > 0
    if (
        whole
        and (leads or _COUNTER.fullmatch(name))
        and (np.diff(np.sort(values)) == 1).mean() > 0.8
    ):
        return "numbers the rows", True
    # A short name such as `min` or `mm` may well be a measurement's.
    is_part = any(is_named(part, name) and fits(part, values) for part in PARTS)
    if whole and (
        (is_part and len(name) > 3) or name.lower() in ("day", "doy") or _WEEKDAY.fullmatch(name)
    ):
        return "is part of a calendar", not varies or _cycles(values) or mostly_rises(values)
    if len(values) < _EVIDENCE:
        return "", False
    if (
        whole
        and (IDENTITY.fullmatch(name) or (leads and times is not None and not varies))
        and (not varies or mostly_rises(values))
    ):
        return "labels the rows", True
    if not varies:
        return "is a date" if compact_form(values) else "", True
    minutes = values - 40 * (values // 100)  # if they are hours and minutes, as in 1430
    if times is not None and (_follows(values, times) or _follows(minutes, times)):
        return "is a copy of the time", True
    if _follows(values, np.arange(float(len(values)))):
        return "numbers the rows" if whole else "is a clock", True
    if compact_form(values) or _cycles(values):
        return "looks like part of a calendar", whole
    return "rises as evenly as a clock" if is_ramp(values) else "", False


def judge(recording: Recording, rows: int, options: Options) -> None:
    """Set aside the columns that measure nothing in its first `rows`, and note any doubts."""
    names = recording.names
    aside = recording.aside
    timing = [place for place, name in enumerate(names) if aside.get(name) == TIME]
    ticks = recording.timeline.ticks[:rows].astype(float)
    for place, name in enumerate(names):
        values = recording.values[:rows, place]
        known = ~np.isnan(values)
        if name in aside or known.sum() < 2:
            continue
        values = values[known]
        leads = place < min(timing, default=1)
        what, sure = _resemblance(name, values, ticks[known] if timing else None, leads)
        if what and sure and options.time is not False and len(names) > len(aside) + 1:
            aside[name] = what
        elif what:
            recording.doubts[name] = (
                f"'{name}' {what}, and is forecast. If that is wrong, list `columns`."
            )
        elif (
            leads
            and is_unnamed(name)
            and options.time is None
            and not timing
            and len(names) > 1
            and len(values) >= _EVIDENCE
            and (np.diff(values) > 0).all()
        ):
            recording.doubts[name] = (
                f"'{name}' only rises, as a time does, and is forecast. If it is the time, set "
                "`uneven: true`. If not, set `time: false`."
            )
