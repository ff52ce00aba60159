"""Measured data from files."""

import glob
import re
from collections import defaultdict
from math import isclose
from os.path import expanduser
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, PrivateAttr

from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.uneven import uneven_clocks
from kernel_ngrc.errors import InputError, KeyedError, suggest, under
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.formats.detection import read_tables
from kernel_ngrc.readers.inference.months import UNFOLDED
from kernel_ngrc.readers.inference.series import to_recordings
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.readers.training_rows import TrainingRows
from kernel_ngrc.schema.sections import OneOrMore, listed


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
        paths, recordings, noted = self._paths(), list[Recording](), defaultdict(list)
        one_file = isinstance(self.path, str) and paths == [str(Path(self.path))]
        for path in paths:
            for recording in self._read(path, self._training.within("" if one_file else path)):
                for note in recording.notes:
                    noted[note].append(path)
                recording.notes = []
                recordings.append(recording)
            require_size(sum(len(r.values) for r in recordings), len(recordings[0].names), "path")
        for note, sources in noted.items():
            others = len(set(sources)) - 1
            more = f" and {others} more" if others else ""
            recordings[0].notes.append(f"{sources[0]}{more}: {note}")
        if self.uneven:
            _share_uneven_clocks(recordings)
        _require_one_step(recordings)
        return recordings

    @np.errstate(invalid="ignore", over="ignore")  # a cell such as 1e999 is judged, not computed
    def _read(self, path: str, training: TrainingRows) -> list[Recording]:
        try:
            recordings = [
                recording
                for name, table in read_tables(Path(path).expanduser(), self).items()
                for recording in to_recordings(table, self, training.within(name))
            ]
        except InputError as error:
            raise KeyedError("path", f"{path}: {error}") from None
        for recording in recordings:
            for name, fault in recording.column_errors.items():
                recording.column_errors[name] = fault._replace(
                    error=InputError(f"{path}: {fault.error}")
                )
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


def _share_uneven_clocks(recordings: list[Recording]) -> None:
    """Take all the trajectories as uneven, if any is or if their steps differ."""
    clocks = [recording.clock for recording in recordings]
    if len({clock.times.dtype.kind == "M" for clock in clocks}) > 1:
        raise KeyedError("path", "some files have dates, and others numbers. Write them alike.")
    if any(clock.uneven or not _same_step(clock, clocks[0]) for clock in clocks):
        for recording, clock in zip(recordings, uneven_clocks(clocks), strict=True):
            recording.clock = clock


def _same_step(a: Clock, b: Clock) -> bool:
    same_kind = a.frequency[-2:] == b.frequency[-2:] and (a.unit == b.unit or not a.frequency)
    return same_kind and isclose(a.step, b.step, rel_tol=0.02)


def _require_one_step(recordings: list[Recording]) -> None:
    first = recordings[0]
    for other in recordings[1:]:
        a, b = first.clock, other.clock
        if not _same_step(a, b):
            raise KeyedError(
                "path",
                f"{first.name} has a step of {a.step:g} {a.unit}, and {other.name} one of "
                f"{b.step:g} {b.unit}. Most models need one step: resample, make two systems, or "
                "set `uneven: true`.",
            )
