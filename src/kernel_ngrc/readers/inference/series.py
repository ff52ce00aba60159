"""From a table to regular series: numbers are read, time is found, and errors get their line."""

import re
from itertools import filterfalse, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.spacing import Problem, SpacingError, newest_first, regularize
from kernel_ngrc.data.uneven import is_even, uneven_clocks
from kernel_ngrc.errors import InputError, LineError
from kernel_ngrc.frames.holidays import holidays_break_the_week
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.inference.cells import (
    choose_decimal,
    decimal_marks,
    is_missing,
    is_number,
    to_numbers,
)
from kernel_ngrc.readers.inference.groups import find_group, gather
from kernel_ngrc.readers.inference.months import unfold
from kernel_ngrc.readers.inference.roles import set_aside
from kernel_ngrc.readers.inference.timing import Timing, find_timing
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import GROUP, WORDS, ColumnError, Recording, Words
from kernel_ngrc.readers.table import Table

_GROUP = "If a column tells several runs apart, name it as `group`."
_IGNORE = "If the rows are evenly spaced as they are, set `time: false` and list the `columns`."
_REMEDIES: dict[Problem, str] = {
    "repeats": f"Keep one row for each time. {_GROUP} {_IGNORE}",
    "goes back": f"Sort the rows by time. {_GROUP} {_IGNORE}",
    "is unevenly spaced": f"To keep these times, set `uneven: true`. Or resample. {_IGNORE}",
    "has a gap": f"Add the rows, or set `missing: interpolate` or `uneven: true`. {_IGNORE}",
    "has a gap too long to fill": "Cut the data there, or set `uneven: true`.",
}
_OUT_OF_STEP = (
    "the values follow the weekday, so each absent day puts the week out of step. "
    "To fill those days in, set `missing: interpolate`."
)
_DECIMALS = re.compile(r"(?<![\d.])\d+\.\d+(?![\d.])")
_CHANGE_OF_CLOCKS = re.compile(r"-(0[349]|1[01])-..T0[0-3]")  # small hours in spring and autumn


def _read_numbers(table: Table, options: Options) -> dict[str, Array]:
    """Return the columns that are mostly numbers, with NaN for every other cell."""
    numbers, texts = {}, {}
    for name, column in table.columns.items():
        if not isinstance(column, list):
            numbers[name] = column
            continue
        present = list(islice(filterfalse(is_missing, column), 100_000))
        probe = present[:: max(1, len(present) // 200)]
        if sum(map(is_number, probe)) > len(probe) / 2:
            texts[name] = column
    marks = {mark for column in texts.values() for mark in decimal_marks(column[:1000])}
    for name, column in texts.items():
        numbers[name] = to_numbers(
            column, options.decimal or choose_decimal(column, marks, table.semicolons)
        )
    for values in numbers.values():
        values[np.isinf(values) | np.isin(values, options.missing_numbers)] = np.nan
    return {name: numbers[name] for name in table.columns if name in numbers}


def _unreadable(table: Table, name: str, holes: Indices, options: Options) -> LineError | None:
    """Find the first cell that is neither a number nor missing, and say what to do about it."""
    column = table.columns[name]
    if not isinstance(column, list):
        return None
    for row in holes:
        cell = str(column[row])
        coded = any(to_numbers([cell], mark)[0] in options.missing_numbers for mark in ".,")
        if is_missing(cell) or coded or (name not in table.numbers and is_number(cell)):
            continue
        if is_number(cell):
            remedy = "Write every number with the same decimal mark"
        elif len(_DECIMALS.findall(cell)) > 1:
            remedy = "It seems to hold several numbers: give each a column, or set `delimiter`"
        elif any(map(str.isdigit, cell)):
            remedy = "Write it as a plain number, with any minus sign in front"
        else:
            remedy = (
                "If it means that the value is missing, list it in `missing_values`. Else mend it"
            )
        return LineError(
            table.lines[row],
            f" has '{cell[:40]}' in '{name}', which is not a number like "
            f"the others. {remedy}, or choose other `columns`.",
        )
    return None


def _fault(
    table: Table, name: str, values: Array, places: Indices, options: Options
) -> ColumnError | None:
    """Say why a column cannot be forecast, if it cannot."""
    holes = np.flatnonzero(np.isnan(values))
    if unreadable := _unreadable(table, name, holes, options):
        return ColumnError(unreadable)
    if len(holes) == len(values):
        after = f" to {table.lines[-1]}. Choose other `columns`."
        return ColumnError(LineError(table.lines[0], after, before=f"'{name}' has no values from "))
    if len(holes) and options.missing == "error":
        first = holes[places[holes].argmin()]
        error = LineError(
            table.lines[first],
            f" has no value in '{name}' ({len(holes)} missing in all). "
            "Fill them in, set `missing: interpolate`, or choose other `columns`.",
        )
        return ColumnError(error, int(places[first]))
    return None


def _count(table: Table, options: Options) -> tuple[Clock, Indices]:
    """Number the rows of a table that has no time.

    An empty row among the data is a step with no values.
    """
    lines = np.asarray(table.lines)
    voids = [line for line in table.voids if lines[0] < line < lines[-1]]
    if options.empty_rows == "skip":
        voids = []
    if voids and options.missing == "error":
        raise LineError(
            voids[0],
            f" is empty ({len(voids)} in all). If its values are missing, set "
            "`missing: interpolate`. If it only spaces the rows, set `empty_rows: skip`.",
        )
    places = np.arange(len(lines)) + np.searchsorted(voids, lines)
    return Clock.counting(len(lines) + len(voids)), places


def _clock_of(
    name: str, times: NDArray[Any], columns: list[Array], options: Options, notes: list[str]
) -> tuple[Clock, Indices]:
    """Return the clock and each row's place on it, or raise SpacingError."""
    fill = options.missing == "interpolate" and not options.uneven
    out_of_step = not options.uneven and holidays_break_the_week(times, columns)
    if out_of_step and not fill:
        notes.append(_OUT_OF_STEP)
    try:
        clock, places = regularize(name, times, fill, notes, holidays=not (out_of_step and fill))
        if not options.uneven or is_even(clock.times):
            return clock, places
    except SpacingError as error:
        if not options.uneven or error.problem in ("repeats", "goes back"):
            raise
    order = np.argsort(times)
    return uneven_clocks([Clock(name, times[order], 1.0, "")])[0], np.argsort(order)


def _place(
    table: Table, timing: Timing, rows: range, columns: list[Array], options: Options
) -> tuple[Clock, Indices]:
    """Put those rows, which hold these `columns`, on a clock. Or blame the line that fits none."""
    times = timing.times[rows.start : rows.stop]
    if newest_first(times):
        table.notes.append("the newest row comes first, so the rows are read from the bottom up.")
    try:
        clock, places = _clock_of(timing.name, times, columns, options, table.notes)
    except SpacingError as error:
        remedy = _REMEDIES[error.problem]
        if _CHANGE_OF_CLOCKS.search(error.later):
            remedy = f"If the clocks changed then, set `timezone`, such as Europe/Rome. {remedy}"
        raise LineError(
            table.lines[rows[error.row]],
            f": {error.later} follows {error.earlier}. {remedy}",
            before=f"'{timing.name}' {error.problem} at ",
        ) from None
    if not (clock.frequency or clock.uneven) and clock.step == 1 and clock.times[0] in (0, 1):
        clock = Clock(clock.name, clock.times, 1.0, "steps")
    return clock, places


def to_recordings(table: Table, options: Options) -> list[Recording]:
    """Make a recording of each trajectory.

    What the columns mean is decided once, for all of them.
    """
    try:
        return _to_recordings(table, options)
    except InputError as error:
        raise InputError(table.advise(error)) from None


def _to_recordings(whole: Table, options: Options) -> list[Recording]:
    table = unfold(whole, options)
    if len(table.lines) < 2:
        raise InputError("it has fewer than two rows of numbers. Check it, or set `transpose`.")
    table.numbers = _read_numbers(table, options)
    group = find_group(table, options)
    table, stretches = gather(table, group)
    timing = find_timing(table, options)
    if options.uneven and not timing:
        raise InputError("`uneven` is set, and no column is the time. Name that column as `time`.")
    aside, recordings = set_aside(table, timing, options), []
    for trajectory, rows in stretches.items():
        part = table.take(rows)
        if timing:
            measured = [column for name, column in part.numbers.items() if name not in aside]
            clock, places = _place(table, timing, rows, measured, options)
        else:
            clock, places = _count(part, options)
        require_size(len(clock.times), len(table.columns), "path")
        values, column_errors = np.full((len(clock.times), len(table.columns)), np.nan), {}
        for index, name in enumerate(table.columns):
            values[places, index] = part.numbers.get(name, np.nan)
            if fault := _fault(part, name, values[places, index], places, options):
                column_errors[name] = fault._replace(error=InputError(table.advise(fault.error)))
        recording = Recording(
            values, table.names, clock, table.bundles, column_errors, name=trajectory
        )
        recording.aside = aside | ({group: GROUP} if group else {})
        recording.doubts = table.doubts
        recording.words = {
            name: Words(places, cells)
            for name, cells in part.words.items()
            if aside.get(name) == WORDS
        }
        recordings.append(recording)
    recordings[0].notes = table.notes
    return recordings
