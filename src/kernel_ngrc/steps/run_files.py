"""Writes a row's forecasts as CSV, and says in words what went wrong with them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.scaling import WELL_OUTSIDE, Envelope
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.storage.files import PathLike, write_csv


def write_forecast(
    path: PathLike, data: Dataset, timelines: dict[str, Timeline], values: Array
) -> None:
    """Write each row's time and values, after its trajectory if there are several.

    Values of shape (2, rows, d) are lower and upper bounds, and take two columns for each variable.
    """
    names = data.names
    if values.ndim == 3:
        names = [f"{name}_{side}" for name in names for side in ("lower", "upper")]
        values = np.dstack(list(values)).reshape(-1, len(names))
    keys = ([name, time] for name, timeline in timelines.items() for time in timeline.labels())
    lines = (key + row.tolist() for key, row in zip(keys, values, strict=True))
    write_lines(path, data, [data.timeline.name or "step"], names, lines)


def write_lines(
    path: PathLike, data: Dataset, keys: Sequence[str], names: Sequence[str], lines: Any
) -> None:
    """Write lines of a trajectory's name, `keys` and `names`. A lone trajectory goes unnamed."""
    first = 0 if len(data.splits) > 1 else 1
    keys = [f"{key}_" if key in names else key for key in ["trajectory", *keys]]
    write_csv(path, [*keys[first:], *names], (line[first:] for line in lines))


# What went wrong with some forecasts, in words.


def find_divergence(splits: Sequence[Split], paths: Sequence[Array]) -> str:
    """Say where the paths are first lost, as the end of a sentence. It is empty if none is."""
    for split, path in zip(splits, paths, strict=True):
        lost = ~np.isfinite(path).all(axis=1)
        if lost.any():
            whose = f" of trajectory {split.trajectory.name}" if len(splits) > 1 else ""
            return f"at step {lost.argmax()}{whose}"
    return ""


def find_straying(data: Dataset, paths: Sequence[Array]) -> str:
    """Say how finite paths lie far outside the range of all the data, if any does."""
    known = Envelope.of(np.concatenate([record.trajectory.series for record in data.splits]))
    if not all(known.holds(path).all() for path in paths):
        return "It left the data's range by more than that range's width."
    if any(known.holds(path, WELL_OUTSIDE).mean() < 0.5 for path in paths):
        return "For most of its steps it lies well outside the data's range."
    return ""
