"""From a table to a regular series: numbers are read, time is found, and faults get their line."""

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.errors import InputError
from kernel_ngrc.sources.base import require_size
from kernel_ngrc.sources.recording import Fault, Recording
from kernel_ngrc.sources.tabular.cells import (
    choose_decimal,
    decimal_marks,
    is_date,
    is_missing,
    is_number,
    to_numbers,
)
from kernel_ngrc.sources.tabular.groups import gather
from kernel_ngrc.sources.tabular.options import Options, Table
from kernel_ngrc.sources.tabular.spacing import regularize
from kernel_ngrc.sources.tabular.timing import Timing, counts_rows, find_timing

_SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -9999, -99999)


def _read_numbers(table: Table, options: Options) -> dict[str, Array]:
    """The columns that are mostly numbers, with NaN for every other cell."""
    numbers, texts = {}, {}
    for name, column in zip(table.names, table.columns, strict=True):
        if not isinstance(column, list):
            numbers[name] = column
            continue
        present = [cell for cell in column if not is_missing(cell)]
        probe = present[:: max(1, len(present) // 200)]
        if sum(map(is_number, probe)) > len(probe) / 2:
            texts[name] = column
    marks = {mark for column in texts.values() for mark in decimal_marks(column[:1000])}
    for name, column in texts.items():
        numbers[name] = to_numbers(
            column, options.decimal or choose_decimal(column, marks, table.semicolons)
        )
    for values in numbers.values():
        values[np.isinf(values) | np.isin(values, options.missing_values)] = np.nan
    return {name: numbers[name] for name in table.names if name in numbers}


def _fault(
    table: Table, name: str, values: Array, places: Indices, options: Options
) -> Fault | None:
    """Why a column cannot be forecast, if it cannot."""
    column, holes = table.columns[table.names.index(name)], np.flatnonzero(np.isnan(values))
    for row in holes if isinstance(column, list) else ():
        cell = str(column[row])
        if not is_missing(cell) and not (options.missing_values and _is_coded(cell, options)):
            return Fault(
                f"line {table.lines[row]} has '{cell[:40]}' in '{name}', which is not a number "
                "like the others. Mend it, set `decimal`, or choose other `columns`."
            )
    if len(holes) == len(values):
        lines = f" from line {table.lines[0]} to {table.lines[-1]}" * bool(options.group)
        return Fault(f"'{name}' has no values{lines}. Choose other `columns`.")
    if len(holes) and options.missing == "error":
        first = holes[places[holes].argmin()]
        return Fault(
            f"line {table.lines[first]} has no value in '{name}' ({len(holes)} missing in all). "
            "Fill them in, set `missing: interpolate`, or choose other `columns`.",
            int(places[first]),
        )
    return None


def _is_coded(cell: str, options: Options) -> bool:
    return any(to_numbers([cell], mark)[0] in options.missing_values for mark in ".,")


def to_recordings(table: Table, options: Options) -> list[Recording]:
    """One for each trajectory. What the columns mean is decided once, for all of them."""
    if len(set(table.names)) < len(table.names):
        raise InputError(
            "two of its arrays give columns the same name. Rename one, or set `variables`."
        )
    table, stretches = gather(table, options.group)
    numbers = _read_numbers(table, options)
    timing = find_timing(table, numbers, options)
    aside, recordings = _set_aside(table, numbers, timing, options), []
    for trajectory, rows in stretches.items():
        own, stretch = table.take(rows), slice(rows.start, rows.stop)
        clock, places = Clock.counting(len(rows)), np.arange(len(rows))
        if timing:
            fill, times = options.missing == "interpolate", timing.times[stretch]
            clock, places = regularize(timing.name, times, own.lines, fill, table.notes)
            if not clock.frequency and clock.step == 1 and clock.times[0] in (0, 1):
                clock = Clock(clock.name, clock.times, 1.0, "steps")
        require_size(len(clock.times), len(table.names), "path")
        values, faults = np.full((len(clock.times), len(table.names)), np.nan), {}
        for index, name in enumerate(table.names):
            if name in numbers:
                values[places, index] = numbers[name][stretch]
            if fault := _fault(own, name, values[places, index], places, options):
                faults[name] = fault
        recordings.append(
            Recording(values, table.names, clock, table.bundles, faults, aside, name=trajectory)
        )
    recordings[0].notes = table.notes
    return recordings


def _set_aside(
    table: Table, numbers: dict[str, Array], timing: Timing | None, options: Options
) -> set[str]:
    """The columns that are not forecast unless they are named. The table's notes say why."""
    aside, notes = set(timing.columns if timing else ()), table.notes
    for index, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
        if name in aside:
            continue
        if (read := numbers.get(name)) is not None:
            spare = options.time is not False and len(numbers.keys() - aside) > 1
            if spare and counts_rows(name, read, index == 0):
                aside.add(name)
                notes.append(f"'{name}' numbers the rows, and is not forecast.")
            elif coded := [
                code for code in _SENTINELS if code in read and np.median(read) > code / 2
            ]:
                notes.append(
                    f"'{name}' holds {coded[0]}. If that means missing, set `missing_values`."
                )
        elif _is_label(list(map(str, column))):
            aside.add(name)
            notes.append(f"'{name}' holds no numbers, and is not forecast.")
    if timing and options.time is None and timing.name in numbers:
        notes.append(
            f"'{timing.name}' is taken as the time. If it is a variable, set `time: false`."
        )
    return aside


def _is_label(cells: list[str]) -> bool:
    """Words, dates or one constant. Anything else with digits, such as 12%, may be data."""
    distinct = set(cells)
    return len(distinct) == 1 or all(is_date(c) or not any(map(str.isdigit, c)) for c in distinct)
