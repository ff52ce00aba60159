"""Measured data from files, for the `file` source of a config and for `read`."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from os.path import expanduser
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.spacing import in_step
from kernel_ngrc.errors import InputError, KeyedError, suggest, under, warn
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.options import UNFOLDED, Options, TrainingRows
from kernel_ngrc.readers.recording import Recording, shared_columns, usage_notes
from kernel_ngrc.schema import OneOrMore, listed, parse_section
from kernel_ngrc.storage.files import PathLike

# Measured data from files.


class Files(Options):
    """The keys of a `file` source, and the recordings that they give."""

    kind: Literal["file"]
    path: OneOrMore[str]
    """Relative to the working folder. A list, or a pattern with *, gives a trajectory a file."""
    scale: dict[str, float] = Field(default_factory=dict)
    """A factor for each of these columns."""
    _training: TrainingRows = PrivateAttr(TrainingRows())

    def _paths(self) -> list[str]:
        paths = [match for given in listed(self.path) for match in _matches(given)]
        for path in paths:
            if paths.count(path) > 1:
                raise KeyedError("path", f"'{path}' is listed twice. Remove one.")
        return paths

    def files(self) -> list[Path]:
        return [Path(path).expanduser() for path in self._paths()]

    def expect(self, columns: list[str], training: TrainingRows) -> None:
        self._training = training
        # Whoever asks for `Jan` of a year-by-month table wants its months as they stand.
        if self.layout is None and {*columns, *self.scale} - {UNFOLDED}:
            self.layout = "columns"

    def record(self) -> list[Recording]:
        paths = self._paths()
        recordings = list[Recording]()
        noted = defaultdict(list)
        one_file = isinstance(self.path, str) and paths == [str(Path(self.path))]
        for path in paths:
            for recording in self._read(
                path, "" if one_file else path, recordings[0].grid if recordings else None
            ):
                for note in recording.notes:
                    noted[note].append(path)
                recording.notes = []
                recordings.append(recording)
            require_size(sum(len(r.values) for r in recordings), len(recordings[0].names), "path")
        for note, sources in noted.items():
            others = len(set(sources)) - 1
            more = f" and {others} more" if others else ""
            recordings[0].notes.append(f"{sources[0]}{more}: {note}")
        names, timelines = zip(*((own.name, own.timeline) for own in recordings), strict=True)
        with under("path"):
            for recording, timeline in zip(
                recordings, in_step(timelines, names, self.uneven), strict=True
            ):
                recording.timeline = timeline
        return recordings

    @np.errstate(invalid="ignore", over="ignore")  # a cell such as 1e999 is judged, not computed
    def _read(self, path: str, title: str, grid: Grid | None) -> list[Recording]:
        # These import pandas, which is slow, and which simulated data do not need.
        from kernel_ngrc.readers.detection import read_sheets
        from kernel_ngrc.readers.series import to_recordings

        recordings = []
        try:
            for name, sheet in read_sheets(Path(path).expanduser(), self).items():
                name = ": ".join(filter(None, [title, name]))
                recordings += to_recordings(sheet, self, self._training, name, grid)
        except InputError as error:
            raise KeyedError("path", f"{path}: {error}") from None
        for recording in recordings:
            for name, fault in recording.faults.items():
                recording.faults[name] = fault._replace(message=f"{path}: {fault.message}")
            for name, factor in self.scale.items():
                with under("scale"):
                    scaled = list(map(recording.names.index, recording.columns([name])))
                recording.values[:, scaled] *= factor
        return recordings


def _matches(given: str) -> list[str]:
    """Return the file of that name or else those of that pattern, with run2 before run10."""
    if (path := Path(given).expanduser()).is_file():
        return [str(Path(given))]
    if found := [
        name for name in glob.glob(expanduser(given), recursive=True) if Path(name).is_file()
    ]:
        padded = {name: re.sub(r"\d+", lambda digits: digits[0].zfill(30), name) for name in found}
        return [str(Path(name)) for name in sorted(found, key=lambda name: (padded[name], name))]
    near = sorted(map(str, path.parent.iterdir())) if path.parent.is_dir() else []
    hint = suggest(path, near) if near else ""
    if path.is_dir():
        hint = f"For every file in that folder, write '{path / '*'}'."
    raise KeyedError("path", f"there is no file '{path}' from the working folder. {hint}")


# A file source's data, for a notebook.


def read(
    path: PathLike | Sequence[PathLike], *, columns: Sequence[str] | None = None, **keys: Any
) -> Any:
    """Read a data file as a config's `file` source does. What is assumed of it comes as warnings.

    Parameters
    ----------
    path : str, Path or list
        A file, a pattern such as "runs/*.csv", or a list of files.
    columns : list of str, optional
        The variables to read. The default is those that a config would forecast.
    **keys
        Any keys of a `file` source, such as `time`, `group` or `missing`.

    Returns
    -------
    DataFrame, xarray.DataArray or list
        A table that is indexed by time, or a gridded variable with the time first. Several files or
        a panel give a list, in which each item has its name in `attrs["name"]`.

    Examples
    --------
    >>> sea = read("config/examples/el_nino.csv")  # doctest: +SKIP
    """
    paths = [*map(os.fspath, path)] if isinstance(path, list | tuple) else os.fspath(path)  # type: ignore[arg-type]
    source, mistakes = parse_section(Files, {"kind": "file", "path": paths} | keys)
    if source is None:
        raise InputError(" ".join(map(str, mistakes)))
    wanted = [columns] if isinstance(columns, str) else list(columns) if columns else None
    source.expect(wanted or [], TrainingRows())
    recordings = source.record()
    names = shared_columns(recordings, wanted)
    frames = [_frame(recording, names, source.missing == "interpolate") for recording in recordings]
    spans = [slice(*recording.span(names)) for recording in recordings]
    for note in usage_notes(
        recordings, [] if wanted else names, names, sum(rows.stop - rows.start for rows in spans)
    ):
        warn(note)
    filled = sum(
        own.count_missing(names, rows) for own, rows in zip(recordings, spans, strict=True)
    )
    if filled and source.missing == "interpolate":
        warn(f"Filled in by interpolation: {filled:,} {'value' if filled == 1 else 'values'}.")
    return frames if recordings[0].name else frames[0]


def _frame(recording: Recording, names: list[str], fills: bool) -> Any:
    """Unless it `fills` them in, the absent rows are holidays, and stay out."""
    recording.require_sound(names)
    rows = slice(*recording.span(names))
    holes = np.isnan(recording.take(names)[rows])
    kept = fills | ~holes.any(axis=1)
    timeline = replace(recording.timeline[rows], zone="")
    ticks = timeline.ticks
    if not (ticks % 1).any() and np.abs(ticks).max() < 2**53:
        timeline = timeline.at(ticks.astype(np.int64))
    index = timeline[kept].index.rename(timeline.name or "step")
    labels = Labels(names, grid=recording.grid_of(names))
    frame = labels.frame(recording.filled(names, rows, len(holes))[kept], index)
    if fills and holes.any() and not labels.grid:
        # Slices of the frame inherit this, and the door takes those values as not measured.
        each = zip(names, holes.T, strict=True)
        frame.attrs["filled"] = {
            name: timeline.ticks[own].tolist() for name, own in each if own.any()
        }
    frame.attrs |= {"name": recording.name} if recording.name else {}
    return frame
