"""Finds the columns that measure nothing: labels, counters, calendars and copies of the time."""

import re
from itertools import compress

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.clock import are_years
from kernel_ngrc.readers.inference.cells import is_date
from kernel_ngrc.readers.inference.codes import code_notes
from kernel_ngrc.readers.inference.groups import IDENTITY, in_blocks
from kernel_ngrc.readers.inference.parts import PARTS, fits, is_named
from kernel_ngrc.readers.inference.timing import (
    Timing,
    compact_dates,
    counts_rows,
    is_ramp,
    mostly_rises,
    only_rises,
)
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import TIME, WORDS
from kernel_ngrc.readers.table import Table, is_unnamed

_WEEKDAY = re.compile(r"weekday|dow|day[ _]?of[ _]?week", re.IGNORECASE)
_EVIDENCE = 10  # the rows needed to judge a column by its values


def _is_label(cells: list[str]) -> bool:
    """Tell whether cells are words, dates, codes or one constant.

    Anything else with digits, such as 12%, may be data.
    """
    distinct = set(cells)
    if len(distinct) == 1 or all(is_date(c) or not any(map(str.isdigit, c)) for c in distinct):
        return True
    # A number in a unit or a currency has no letter before it, or always the same few.
    digitless = sum(not any(map(str.isdigit, cell)) for cell in cells if cell)
    worded = sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in cells)
    return worded > 0.9 * sum(map(bool, cells)) and (
        digitless > 0 or not any(re.search(r"\d[.,]\d|\s\d", cell) for cell in distinct)
    )


def _follows(values: Array, clock: Array) -> bool:
    """Tell whether the values are a straight line in `clock`, up to a written time's rounding."""
    x, y = clock - clock.mean(), values - values.mean()
    miss = np.abs(y - x * (x @ y) / ((x @ x) or 1)).max()
    return bool(miss <= np.ptp(values) * max(1e-3, 0.06 / len(values)))


def _cycles(values: Array) -> bool:
    """Tell whether the values step up and restart at a steady pace, as hours do."""
    steps = np.diff(values)
    (changes,) = np.nonzero(steps)
    if len(changes) < 2 or len(np.unique(values)) < 3:
        return False
    moves, stays = steps[changes], np.diff(changes)
    low, high = np.quantile(stays, [0.1, 0.9])
    restarts = values[changes + 1][moves < 0] <= values.min() + 0.1 * np.ptp(values)
    rises = np.sort(moves[moves > 0])
    # Hours and minutes in one number rise by two steps, as in 0, 30, 100, and trading days too.
    usual = np.sort(np.unique(rises.round(6), return_counts=True)[1])[-2:].sum()
    steady = usual >= 0.9 * len(rises) and len(rises) >= 0.65 * len(moves) and high <= 1.5 * low
    return bool(steady and restarts.all() and (len(restarts) or rises[-1] == 1))


def _like_a_clock(values: Array) -> str:
    return "rises as evenly as a clock" if is_ramp(values) else ""


def _resemblance(name: str, values: Array, first: bool, timing: Timing | None) -> tuple[str, bool]:
    """Say what a column of numbers looks like, if not a measurement, and whether that is sure."""
    if counts_rows(name, values, first):
        return "numbers the rows", True
    if np.isnan(values).any():
        return _like_a_clock(values), False
    whole = not (values % 1).any()
    parts = [part for part in PARTS if is_named(part, name) and fits(part, values)]
    # A short name such as `min` or `mm` may well be a measurement's.
    named = (parts and len(name) > 3) or name.lower() in ("day", "doy") or _WEEKDAY.fullmatch(name)
    if whole and named:
        sure = bool(np.ptp(values) == 0 or _cycles(values) or mostly_rises(values))
        return "is part of a calendar", sure
    if len(values) < _EVIDENCE:
        return "", False
    if whole and IDENTITY.fullmatch(name) and in_blocks(values.tolist()):
        return "labels the rows", True
    if np.ptp(values) == 0:
        return "", False
    if timing and _follows(values, (timing.times - timing.times[0]).astype(float)):
        return "is a copy of the time", True
    if _follows(values, np.arange(float(len(values)))):
        return "numbers the rows" if whole else "is a clock", True
    stairs = are_years(values) and mostly_rises(values) and np.isin(np.diff(values), (0, 1)).all()
    if compact_dates(values) or _cycles(values) or stairs:
        return "looks like part of a calendar", whole
    return _like_a_clock(values), False


def _may_be_uneven_time(name: str, values: Array, table: Table) -> bool:
    leads = name == table.names[0] and len(table.numbers) > 1
    unnamed = is_unnamed(name) or name.lower().startswith("unnamed")
    return leads and unnamed and len(values) >= _EVIDENCE and only_rises(values)


def set_aside(
    table: Table, timing: Timing | None, options: Options, judged: Mask
) -> dict[str, str]:
    """Find the columns that are not forecast, each with its reason.

    Only the `judged` rows show what a column is. The table's notes tell of any doubt.
    """
    aside = dict.fromkeys(timing.columns if timing else (), TIME)
    timing = timing and timing._replace(times=timing.times[judged])
    found = table.aside | {
        name: WORDS
        for name, cells in table.words.items()
        if name not in aside | table.aside and _is_label(list(compress(cells, judged)))
    }
    data = {
        name: values[judged] for name, values in table.numbers.items() if name not in aside | found
    }
    for index, (name, values) in enumerate(data.items()):
        what, sure = _resemblance(name, values, name == table.names[0], timing)
        before_time = timing and table.names.index(name) < table.names.index(timing.columns[0])
        if before_time and not what and np.ptp(values) == 0 and not values[0] % 1:
            what, sure = "labels the rows", True  # as a station's number does
        others = index + 1 < len(data) or len(data.keys() - found.keys()) > 1
        if what and sure and others and options.time is not False:
            found[name] = what
        elif what:
            table.doubts[name] = (
                f"'{name}' {what}, and is forecast. If that is wrong, list `columns`."
            )
        elif not timing and options.time is None and _may_be_uneven_time(name, values, table):
            table.doubts[name] = (
                f"'{name}' only rises, as a time does, and is forecast. If it is the time, set "
                "`uneven: true`. If not, set `time: false`."
            )
    unexplained = [name for name in data if name not in found | table.doubts]
    table.notes += code_notes({name: table.numbers[name] for name in unexplained})
    if (
        timing
        and options.time is None
        and not table.by_month
        and timing.columns[0] in table.numbers
    ):
        subject = ", ".join(f"'{name}'" for name in timing.columns)
        verb = "is" if len(timing.columns) == 1 else "are"
        table.notes.append(
            f"{subject} {verb} taken as the time. If not, set `time`, or `time: false`."
        )
    return aside | found
