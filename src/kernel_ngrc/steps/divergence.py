"""What went wrong with some forecasts, in words."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.envelope import WELL_OUTSIDE, Envelope
from kernel_ngrc.data.splits import Split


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
