"""A file source's data, for a notebook."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kernel_ngrc.data.labels import Labels
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.readers.files import Files
from kernel_ngrc.readers.options import TrainingRows
from kernel_ngrc.readers.recording import Recording, shared_columns, usage_notes
from kernel_ngrc.schema.config_errors import parse_section
from kernel_ngrc.storage.files import PathLike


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
