"""From a sheet to recordings. Its rows enter by the door, and any fault is given its line."""

import re
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.gaps import find_codes, is_among, measured_span
from kernel_ngrc.data.rows import Rows, in_order
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.spacing import SpacingError
from kernel_ngrc.data.tables import Table
from kernel_ngrc.data.timeline import Spacing, Timeline
from kernel_ngrc.errors import InputError
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.options import Options, TrainingRows
from kernel_ngrc.readers.parts import unfold
from kernel_ngrc.readers.recording import GROUP, TIME, WORDS, Fault, Recording
from kernel_ngrc.readers.roles import find_groups, is_label, judge
from kernel_ngrc.readers.sheet import Sheet, is_number, probe, read_numbers, tidy, unreadable
from kernel_ngrc.readers.timing import find_timing

_IGNORE = "If the rows are evenly spaced as they are, set `time: false` and list the `columns`."
_REMEDIES = {
    "repeats": "Keep one row for each time. If columns tell runs apart, name them as `group`.",
    "is unevenly spaced": "To keep these times, set `uneven: true`. Or resample.",
    "has a gap": "Add the rows, or set `missing: interpolate` or `uneven: true`.",
    "has a gap too long to fill": "Cut the data there, or set `uneven: true`.",
}
_CHANGE_OF_CLOCKS = re.compile(r"\d+-(0[349]|1[01])-.. 0[0-3]")  # small hours in spring and autumn
_HOLIDAY = 6  # the most steps from one trading day to the next


@dataclass
class Reading:
    """All the rows of a sheet, in the file's order."""

    sheet: Sheet
    options: Options
    values: Array  # with a column for each of the sheet's, and then for each cell of any map
    times: Timeline | None

    def place(self, rows: Indices) -> tuple[Rows, Indices]:
        """Put one trajectory's rows on their timeline. Return the rows that were kept too."""
        if self.times is None:
            return Rows(self.values[rows], self._counted(len(rows)), np.arange(len(rows))), rows
        try:
            return self._in_order(rows), rows
        except InputError:
            holes = np.isnan(self.values[rows])
            sparse = holes.any(axis=0) & ~holes.all(axis=0)
            read = rows[~holes[:, sparse].all(axis=1)]
            if len(read) < 2:
                raise
        skipped = ", ".join(map(str, self.sheet.frame.index[np.setdiff1d(rows, read)[:9]]))
        self.sheet.notes.append(
            f"rows with no reading, such as a logger's events, are skipped: {skipped}."
        )
        return self._in_order(read), read

    def _counted(self, count: int) -> Timeline:
        """Give rows that are only counted the times that the file's header states, if it does."""
        if not self.sheet.sampling or self.options.time is not None:
            return Timeline.counting(count)
        start, step = self.sheet.sampling
        self.sheet.notes.append(
            f"its header gives a step of {step:g}. If it is wrong, set `time: false`."
        )
        return Timeline(start + step * np.arange(count), "numbers", "time", Spacing(step))

    def _in_order(self, rows: Indices) -> Rows:
        assert self.times
        given = self.times[rows]
        options = self.options
        steps = np.diff(given.ticks)
        try:
            found = in_order(
                Table(self.values[rows], given, ""), "any" if options.uneven else "even"
            )
            known = found.given
            longest = _HOLIDAY if found.timeline.unit == "trading days" else 1
            if options.missing == "error" and (gaps := np.diff(known) > longest).any():
                raise SpacingError("has a gap", found.timeline[known], 1 + int(gaps.argmax()))
        except SpacingError as error:
            remedy = _REMEDIES[error.problem]
            if _CHANGE_OF_CLOCKS.match(error.detail) and not given.zone:
                remedy = (
                    f"If the clocks changed then, set `timezone`, such as Europe/Rome. {remedy}"
                )
            if error.problem != "repeats" and steps.min() < 0 < steps.max():
                remedy = "The file has its rows in another order."
            line = self.sheet.frame.index[rows[given.ticks == error.tick][-1]]
            where = f"{error.problem} at {self.sheet.where(line)}"
            raise InputError(
                f"'{given.name}' {where}: {error.detail}. {remedy} {_IGNORE}"
            ) from None
        if (steps <= 0).any():
            self.sheet.notes.append(
                "its rows are put in order of time, and any exact repeats dropped."
            )
        if found.timeline.spacing.closed:
            self.sheet.notes.append(
                "the rows skip the same times regularly, and so do the forecasts' dates."
            )
        if len(found.values) > len(known) and options.missing == "error":
            self.sheet.notes.append(
                f"{len(found.values) - len(known)} absent trading days count as holidays."
            )
        if found.timeline.unit == "steps" and self._counted(1).timed:  # they only count the rows
            return found._replace(timeline=self._counted(len(found.values)))
        return found

    def hole(self, name: str, values: Array, places: Indices, lines: Indices) -> Fault:
        """Word the fault of a column that lacks some of its `values`, which lie in those lines."""
        holes = np.isnan(values[places])
        first, stop = measured_span(values[:, None])
        lost = len(values) - stop + first
        loss = f" (which drops {lost} of those rows, at the ends)" if lost else ""
        row = np.flatnonzero(holes)[places[holes].argmin()]
        problem = (
            f"has no value in '{name}' ({holes.sum()} missing in all). Fill them in, set "
            f"`missing: interpolate`{loss}, or choose other `columns`."
        )
        if self.times is None:
            problem += " If empty rows only space the others, set `empty_rows: skip`."
        return Fault(str(self.sheet.fault(lines[row], problem)), int(places[row]))


def to_recordings(
    sheet: Sheet, options: Options, training: TrainingRows, name: str, grid: Grid | None
) -> list[Recording]:
    """Make a recording of each trajectory. What the columns mean is decided once, for all of them.

    Parameters
    ----------
    sheet
        The file's table.
    options
        The file's keys.
    training
        Which rows may be looked at for that.
    name
        The start of each trajectory's name.
    grid
        That of an earlier file's maps, onto which any here are put.
    """
    tidy(sheet, options)
    unfold(sheet, options)
    # An empty row is a step with no values, unless the file has times or says otherwise.
    whole = sheet.frame
    sheet.frame = sheet.frame.dropna(how="all")
    numbers, errors = read_numbers(sheet, options)
    timing = find_timing(sheet, numbers, options)
    if options.uneven and not timing:
        raise InputError("`uneven` is set, and no column is the time. Name that column as `time`.")
    keys, groups = find_groups(sheet, numbers, timing, options)
    if not (timing or keys or options.empty_rows == "skip"):
        sheet.frame = whole
        numbers = numbers.reindex(whole.index)
        groups = {"": np.arange(len(whole))}
    frame = sheet.frame
    names = list(frame)
    values = numbers.reindex(columns=frame.columns).to_numpy(float)

    aside = dict.fromkeys(timing.columns if timing else (), TIME) | dict.fromkeys(keys, GROUP)
    if (
        timing
        and options.time is None
        and timing.columns[0] in numbers
        and not (sheet.by_month or sheet.time_units)
    ):
        subject = ", ".join(f"'{name}'" for name in timing.columns)
        verb = "is" if len(timing.columns) == 1 else "are"
        sheet.notes.append(
            f"{subject} {verb} taken as the time. If not, set `time`, or `time: false`."
        )
    words = {
        own: frame[own].astype(object).fillna("").map(str).to_numpy(object)
        for own in names
        if own not in numbers and aside.get(own) != TIME
    }
    for own in words:
        cells = frame[own].dropna().astype(str)
        line = (~cells[:100].map(is_number)).idxmax()
        errors[own] = unreadable(sheet, own, line, cells.loc[[line]].iloc[0])
    aside = {own: WORDS for own in words if is_label(probe(frame[own]))} | sheet.aside | aside
    bundles = sheet.bundles
    if sheet.maps is not None:
        maps = sheet.maps[frame.index.to_numpy() - 1]
        maps = maps.where(
            ~is_among(maps.values, [c for c in options.codes(maps.name) if not isinstance(c, str)])
        )
        grid = grid or Grid.of(maps)
        aside = dict.fromkeys(names, "is no map") | aside
        bundles = bundles | {grid.name: grid.names}
        names = names + grid.names
        values = np.hstack([values, grid.columns(maps, "it")])

    reading = Reading(sheet, options, values, timing and Timeline.of(timing.index))
    recordings = []
    trained = []
    for group, rows in groups.items():
        placed, rows = reading.place(rows)
        require_size(len(placed.values), len(names), "path")
        title = ": ".join(filter(None, [name, group]))
        recording = Recording(
            placed.values, names, placed.timeline, bundles, aside=aside, name=title, grid=grid
        )
        trained.append(
            training.rows_of(title, placed.values[:, ~np.isnan(placed.values).all(axis=0)])
        )
        for own, cells in words.items():
            recording.words[own] = np.full(len(placed.values), None)
            recording.words[own][placed.places] = cells[rows]
        if options.missing_values is None:
            _blank_codes(recording, trained[-1], sheet.notes)
        _find_faults(recording, reading, placed.places, frame.index[rows].to_numpy(), errors)
        recordings.append(recording)
    # A file that is held out has no bearing on the model, and is judged by all its rows.
    longest = int(np.argmax(trained))
    judge(recordings[longest], trained[longest] or len(values), options)
    recordings[0].doubts = recordings[longest].doubts
    recordings[0].notes = list(dict.fromkeys(sheet.notes))
    return recordings


def _blank_codes(recording: Recording, trained: int, notes: list[str]) -> None:
    values = recording.values
    coded = find_codes(values, values[: trained or None])
    for column in np.flatnonzero(coded.any(axis=0))[:9]:
        notes.append(
            f"'{recording.names[column]}' holds {values[coded[:, column], column][0]:.7g}, "
            "which is taken as missing. If it was measured, set `missing_values: []`."
        )
    values[coded] = np.nan


def _find_faults(
    recording: Recording,
    reading: Reading,
    places: Indices,
    lines: Indices,
    errors: dict[str, InputError],
) -> None:
    """Note why each column cannot be forecast, if it cannot."""
    if reading.sheet.by_month:  # the first year may start late, and the last one end early
        first, stop = measured_span(recording.values[:, -1:])
        kept = (first <= places) & (places < stop)
        places = places[kept]
        lines = lines[kept]
    holes = np.isnan(recording.values[places])
    for column in np.flatnonzero(holes.any(axis=0)):
        name = recording.names[column]
        if name in errors:
            recording.faults[name] = Fault(str(errors[name]))
        elif holes[:, column].all():
            recording.faults[name] = Fault(
                f"'{name}' has no values from {reading.sheet.where(lines[0])} on. "
                "Choose other `columns`."
            )
        elif reading.options.missing == "error":
            recording.faults[name] = reading.hole(name, recording.values[:, column], places, lines)
            if recording.grid and name not in reading.sheet.frame:
                break  # one cell of a map is enough
