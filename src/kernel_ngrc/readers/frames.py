"""A file source's data, for a notebook."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Labels, mark_filled
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.readers.files import Files
from kernel_ngrc.readers.recording import shared_columns, usage_notes
from kernel_ngrc.readers.training_rows import TrainingRows
from kernel_ngrc.schema.config_errors import parse_section
from kernel_ngrc.storage.files import PathLike


def read(
    path: PathLike | Sequence[PathLike], *, columns: Sequence[str] | None = None, **keys: Any
) -> Any:
    """Read the columns that a config would forecast into a DataFrame, indexed by time.

    `keys` are those of a `file` source. With a list or a pattern of files, or from a panel, the
    result is a list of DataFrames, each with its name in `attrs["name"]`. A gridded variable
    is an xarray.DataArray, with the time first.
    """
    paths = [*map(os.fspath, path)] if isinstance(path, list | tuple) else os.fspath(path)  # type: ignore[arg-type]
    source, mistakes = parse_section(Files, {"kind": "file", "path": paths} | keys)
    if source is None:
        raise InputError(" ".join(map(str, mistakes)))
    wanted = [columns] if isinstance(columns, str) else list(columns) if columns else None
    source.expect(wanted or [], TrainingRows())
    recordings, frames = source.record(), []
    names = shared_columns(recordings, wanted)
    filled = 0
    for recording in recordings:
        recording.require_sound(names)
        rows = slice(*recording.span(names))
        clock = recording.clock.cut(rows.start, rows.stop)
        frame = pd.DataFrame(recording.filled(names, rows, len(clock.times)), _index(clock), names)
        if grid := recording.grid_of(names):
            frame = Labels(grid=grid).frame(frame.to_numpy(), frame.index)
        else:
            mark_filled(frame, np.isnan(recording.take(names)[rows]))
        frame.attrs |= {"name": recording.name} if recording.name else {}
        frames.append(frame)
        filled += recording.count_missing(names, rows)
    for note in usage_notes(recordings, [] if wanted else names, names, sum(map(len, frames))):
        warn(note)
    if filled:
        warn(f"Filled in by interpolation: {filled:,} {'value' if filled == 1 else 'values'}.")
    return frames if recordings[0].name else frames[0]


def _index(clock: Clock) -> Any:
    if clock.frequency:
        return pd.DatetimeIndex(clock.times, freq="infer", name=clock.name)
    whole = not (clock.times % 1).any() and np.abs(clock.times).max() < 2**53
    return pd.Index(clock.times.astype(np.int64 if whole else float), name=clock.name)
