"""A file source's data, for a notebook."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.data.labels import mark_filled
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.sources.file import File
from kernel_ngrc.sources.mistakes import parse_section
from kernel_ngrc.sources.recording import shared_columns
from kernel_ngrc.storage.files import PathLike


def read(
    path: PathLike | Sequence[PathLike], *, columns: Sequence[str] | None = None, **keys: Any
) -> Any:
    """A DataFrame of the columns that a config would forecast, indexed by time.

    `keys` are those of a `file` source. With a list or a pattern of files, or with `group`, the
    result is a list of DataFrames, each with its name in `attrs["name"]`.
    """
    paths = [*map(os.fspath, path)] if isinstance(path, list | tuple) else os.fspath(path)  # type: ignore[arg-type]
    source, mistakes = parse_section(File, {"kind": "file", "path": paths} | keys)
    if source is None:
        raise InputError(" ".join(map(str, mistakes)))
    recordings, frames = source.record(), []
    wanted = [columns] if isinstance(columns, str) else list(columns) if columns else None
    names = shared_columns(recordings, wanted)
    for recording in recordings:
        recording.require_sound(names)
        clock = recording.clock
        index = pd.DatetimeIndex(clock.times, freq="infer") if clock.frequency else clock.times
        frame = pd.DataFrame(recording.filled(names, slice(None), len(index)), index, names)
        frames.append(frame.rename_axis(clock.name))
        frames[-1].attrs = {"name": recording.name} if recording.name else {}
        mark_filled(frames[-1], np.isnan(recording.take(names)))
    if filled := sum(int(np.isnan(recording.take(names)).sum()) for recording in recordings):
        warn(f"{filled:,} values are missing, and filled in.")
    for note in recordings[0].notes:
        warn(note)
    return frames if recordings[0].name else frames[0]
