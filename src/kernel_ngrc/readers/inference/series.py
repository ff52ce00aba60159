"""From a table to regular series: numbers are read, time is found, and errors get their line."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Indices, Mask
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.spacing import Problem, SpacingError, newest_first, regularize
from kernel_ngrc.data.uneven import is_even, uneven_clocks
from kernel_ngrc.errors import InputError, LineError
from kernel_ngrc.frames.holidays import holidays_break_the_week
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.inference.groups import find_group, gather
from kernel_ngrc.readers.inference.maps import with_maps
from kernel_ngrc.readers.inference.months import unfold
from kernel_ngrc.readers.inference.roles import set_aside
from kernel_ngrc.readers.inference.timing import Timing, find_timing
from kernel_ngrc.readers.inference.values import column_fault, read_numbers
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import GROUP, TIME, Recording, Words
from kernel_ngrc.readers.table import Table
from kernel_ngrc.readers.training_rows import TrainingRows, joined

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
_CHANGE_OF_CLOCKS = re.compile(r"-(0[349]|1[01])-..T0[0-3]")  # small hours in spring and autumn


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
    name: str, times: NDArray[Any], weekly: bool, options: Options, notes: list[str]
) -> tuple[Clock, Indices]:
    """Return the clock and each row's place on it, or raise SpacingError.

    Holidays are gaps if the values have a `weekly` pattern.
    """
    fill = options.missing == "interpolate" and not options.uneven
    out_of_step = weekly and not options.uneven
    if out_of_step and not fill:
        notes.append(_OUT_OF_STEP)
    try:
        clock, places = regularize(
            name, times, fill, notes, "", not (out_of_step and fill), not options.uneven
        )
        if not options.uneven or is_even(clock.times):
            return clock, places
    except SpacingError as error:
        if not options.uneven or error.problem in ("repeats", "goes back"):
            raise
    order = np.argsort(times)
    return uneven_clocks([Clock(name, times[order], 1.0, "")])[0], np.argsort(order)


def _place(table: Table, timing: Timing, weekly: bool, options: Options) -> tuple[Clock, Indices]:
    """Put the rows on a clock, or blame the line that fits none."""
    notes: list[str] = []
    try:
        clock, places = _clock_of(timing.name, timing.times, weekly, options, notes)
    except SpacingError as error:
        remedy = _REMEDIES[error.problem]
        if _CHANGE_OF_CLOCKS.search(error.later):
            remedy = f"If the clocks changed then, set `timezone`, such as Europe/Rome. {remedy}"
        raise LineError(
            table.lines[error.row],
            f": {error.later} follows {error.earlier}. {remedy}",
            before=f"'{timing.name}' {error.problem} at ",
        ) from None
    if newest_first(timing.times):
        table.notes.append("the newest row comes first, so the rows are read from the bottom up.")
    table.notes += notes
    if not (clock.frequency or clock.uneven) and clock.step == 1 and clock.times[0] in (0, 1):
        clock = Clock(clock.name, clock.times, 1.0, "steps")
    return clock, places


def _samples(
    table: Table, timing: Timing, names: list[str], judged: Mask, options: Options
) -> tuple[Table, Clock, Indices]:
    """Place a trajectory's rows. If they fit no clock, try without those that have no reading."""
    columns = [table.numbers[name] for name in names]
    weekly = holidays_break_the_week(timing.times, columns, judged)
    try:
        return table, *_place(table, timing, weekly, options)
    except LineError:
        (read,) = np.nonzero(np.isfinite(columns).any(axis=0) if columns else [])
        if not 1 < len(read) < len(table.lines):
            raise
    skipped = ", ".join(map(str, np.delete(table.lines, read)[:9]))
    table.notes.append(f"rows with no reading, such as a logger's events, are skipped: {skipped}.")
    table = table.take(read.tolist())
    return table, *_place(table, timing._replace(times=timing.times[read]), weekly, options)


def _on_stated_clock(table: Table, clock: Clock, options: Options) -> Clock:
    """Give rows that are only counted the times that the file's header states."""
    if not table.sampling or clock.unit != "steps" or options.time is not None:
        return clock
    start, step = table.sampling
    table.notes.append(f"its header gives a step of {step:g}. If it is wrong, set `time: false`.")
    return Clock("time", start + step * (clock.times - clock.times[0]), step, "time units")


def _recording(
    table: Table, clock: Clock, places: Indices, aside: dict[str, str], options: Options
) -> Recording:
    require_size(len(clock.times), len(table.columns), "path")
    values, errors = np.full((len(clock.times), len(table.columns)), np.nan), {}
    for index, name in enumerate(table.columns):
        values[places, index] = table.numbers.get(name, np.nan)
        if fault := column_fault(table, name, values[places, index], places, options):
            errors[name] = fault._replace(error=InputError(table.advise(fault.error)))
    recording = Recording(values, table.names, clock, table.bundles, errors, aside, table.doubts)
    for name, cells in table.words.items():
        if aside.get(name) != TIME:
            recording.words[name] = Words(places, cells)
    return with_maps(recording, table, places, options) if table.maps else recording


def to_recordings(table: Table, options: Options, training: TrainingRows) -> list[Recording]:
    """Make a recording of each trajectory.

    What the columns mean is decided once, for all of them.
    """
    try:
        return _to_recordings(table, options, training)
    except InputError as error:
        raise InputError(table.advise(error)) from None


def _to_recordings(whole: Table, options: Options, training: TrainingRows) -> list[Recording]:
    table = unfold(whole, options)
    if len(table.lines) < 2:
        raise InputError("it has fewer than two rows of numbers. Check it, or set `transpose`.")
    table.numbers = read_numbers(table, options)
    group = find_group(table, options)
    table, stretches = gather(table, group)
    timing = find_timing(table, options)
    if options.uneven and not timing:
        raise InputError("`uneven` is set, and no column is the time. Name that column as `time`.")
    parts, marks = {name: table.take(rows) for name, rows in stretches.items()}, {}
    for name, rows in stretches.items():
        times, columns = timing and timing.times[rows], list(parts[name].numbers.values())
        marks[name] = training.within(name).mark(len(rows), times, columns)
    judged = np.concatenate(list(marks.values()))
    # A file that is held out has no bearing on the model, and is judged by all its rows.
    aside = set_aside(table, timing, options, judged if judged.sum() > 1 else np.ones_like(judged))
    measured, recordings = [name for name in table.numbers if name not in aside], []
    for name, part in parts.items():
        if timing:
            its_timing = timing._replace(times=timing.times[stretches[name]])
            judged = marks[name] if marks[name].any() else ~marks[name]
            part, clock, places = _samples(part, its_timing, measured, judged, options)
        else:
            clock, places = _count(part, options)
        clock = _on_stated_clock(table, clock, options)
        recording = _recording(
            part, clock, places, aside | ({group: GROUP} if group else {}), options
        )
        recordings.append(replace(recording, name=joined(training.source, name)))
    recordings[0].notes = list(dict.fromkeys(table.notes))
    return recordings
