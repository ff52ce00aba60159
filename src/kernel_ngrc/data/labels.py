"""What a caller called the columns and the rows, so that results can be given back alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import require_among

Label = str | int
Key = dict[str, Any]  # the levels that name one series of a panel, and its values of those


def numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}{index + 1}" for index in range(count)]


class Labels(NamedTuple):
    series: Sequence[Label] | None = None
    drivers: Sequence[Label] | None = None
    ending: Timeline = Timeline(np.array([-1]))  # the last time of the last trajectory
    flat: bool = False  # the series had shape (n,)
    grid: Grid | None = None  # whose cells the series' columns are
    weights: Array | None = None  # of each of those in a score, if they do not count alike
    late: Trajectory | None = None  # its last rows, if some of their values had not come in
    marks: Array | None = None  # by which `hindcast` knows the training rows
    panel: Sequence["Past"] = ()  # if the trajectories are the named series of one frame

    def scoring(self, targets: Sequence[Label] | None, count: int) -> "Labels":
        """Let only those of the series' columns, of which there are so many, count in a score."""
        if targets is None:
            return self
        names = list(map(str, self.columns(count)))
        wanted = [targets] if isinstance(targets, str) else list(map(str, targets))
        require_among(wanted or [""], names, "`targets` has '{}', which is no column.")
        chosen = np.isin(names, wanted)
        return self._replace(weights=chosen / np.sqrt(chosen.mean()))

    def targets(self, count: int) -> Indices:
        """Return the places of the columns that count in a score."""
        return np.arange(count) if self.weights is None else np.flatnonzero(self.weights)

    def columns(self, count: int) -> Sequence[Label]:
        """Name the series' columns, of which there are so many."""
        return self.series or (self.grid.names if self.grid else numbered("x", count))

    def array(self, values: Array) -> Array:
        if self.grid:
            return self.grid.shaped(values)
        return values[:, 0] if self.flat else values

    def result(self, values: Array, index: Any) -> Any:
        """Give a frame or, with no index, an array."""
        return self.array(values) if index is None else self.frame(values, index)

    def frame(self, values: Array, index: Any) -> Any:
        import pandas as pd

        if self.grid:
            return self.grid.labelled(values, {index.name or "time": index})
        return pd.DataFrame(values, index, self.columns(values.shape[1]))


NO_LABELS = Labels()


class Past(NamedTuple):
    """One series of a panel that a model was fitted to."""

    key: Key
    rows: Trajectory
    ending: Timeline  # these two are as in `Labels`
    late: Trajectory | None


def stacked(parts: Sequence[Any], keys: Sequence[Key]) -> Any:
    """Join arrays, DataFrames or maps under their keys. A lone one has no key, and stays alone."""
    if not keys[0]:
        return parts[0]
    if isinstance(parts[0], np.ndarray):
        return np.array(parts)
    import pandas as pd

    index = pd.MultiIndex.from_frame(pd.DataFrame(keys))
    if not hasattr(parts[0], "dims"):
        return pd.concat(parts, keys=index)
    import xarray as xr

    return xr.concat(parts, index.get_level_values(0), join="outer")


# A few numbers by which the training rows are known again, with or without their dates.


_SAME = 1e-4  # of the marks' range, by which a copy of the data may differ
_AGREEING = 0.9  # of the marks


def _digest(rows: Trajectory) -> Array:
    return np.where(rows.measured, rows.series.sum(axis=1), np.nan)


def marks_of(trajectories: Sequence[Trajectory]) -> Array:
    """Give some distances from the end, in rows, and below them each trajectory's sums there."""
    longest = max(map(len, trajectories))
    # They lie closest at the end.
    distances = np.unique(np.linspace(0, 1, 256) ** 2 * (longest - 1) // 1).astype(int)
    padded = (np.r_[_digest(rows)[::-1], np.full(longest, np.nan)] for rows in trajectories)
    return np.array([distances, *(digest[distances] for digest in padded)])


def last_seen(marks: Array, rows: Trajectory) -> int:
    """Find the row at which the marked trajectories end, among these or past them, or else -1.

    Each mark votes for the ends that would put it on an equal row.
    """
    digest = _digest(rows)
    distances = marks[0].astype(int)
    found = -1
    for sums in marks[1:]:
        agreeing, compared = np.zeros((2, len(rows) + distances[-1]))
        known = np.isfinite(sums)
        tolerance = _SAME * np.ptp(sums[known]) if known.any() else 0
        for distance, value in zip(distances[known], sums[known], strict=True):
            ends = slice(distance, distance + len(rows))
            agreeing[ends] += np.abs(digest - value) <= tolerance
            compared[ends] += np.isfinite(digest)
        end = int(agreeing.argmax())
        if agreeing[end] > _AGREEING * compared[end]:
            found = max(found, end)
    return found
