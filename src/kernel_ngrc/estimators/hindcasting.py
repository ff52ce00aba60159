"""Runs a fit from many starts, for the library's `hindcast` and the workflow alike."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.marks import last_seen, marks_of
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.frames.rows import Rows
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.metrics.skill import climatology
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.progress import progress

Fit = tuple[Fitted, Spread | None]


class Schedule(NamedTuple):
    """The forecasts that are wanted."""

    starts: Indices  # rows
    steps: int
    level: float


def measured_series(rows: Trajectory) -> Array:
    return np.where(rows.filled_mask[:, : rows.roles.series], np.nan, rows.series)


def first_row(start: Any, rows: Rows) -> int:
    """Find the row of a start, which is one of their times, or else the number of a given row."""
    timeline = rows.timeline
    places = rows.given
    index = timeline.index
    is_whole = isinstance(start, Integral)
    is_time = (
        timeline.kind == "numbers"
        and is_whole
        and timeline.ticks[0] <= start <= timeline.ticks[-1]
        and timeline.ticks.dtype.kind == "i"
    )
    if is_whole and not is_time and -len(places) <= start < len(places):
        return int(places[start])
    try:
        row = int(index.slice_locs(start)[0])
    except (TypeError, ValueError, KeyError):
        row = len(index)
    if row == len(index) or (not row and is_whole):
        raise InputError(
            f"start is {start!r}, and the data have {len(places)} rows, from {index[0]} to "
            f"{index[-1]}. Give the number of one of those rows, or its time."
        )
    return row


def schedule(rows: Trajectory, first: int, steps: int, every: int, level: float) -> Schedule:
    """List the starts that have all their steps in the data."""
    starts = np.arange(first, len(rows) - steps + 1, every)
    if not len(starts):
        raise InputError(
            f"{len(rows) - first} rows lie from the start on, and a forecast takes {steps}. Start "
            "earlier, or take fewer `steps`."
        )
    if (values := len(starts) * steps * rows.roles.series) > limits.VALUES // 10:
        raise InputError(f"These forecasts would hold {values:,} values. Raise `every`.")
    return Schedule(starts, steps, level)


def has_seen(fitted: Fitted, rows: Trajectory, timeline: Timeline, first: int) -> bool:
    """Tell whether any of the rows from the `first` on were among those of training."""
    ending = fitted.labels.ending
    marks = fitted.labels.marks
    if marks is None:  # a file of an earlier release has only its last rows
        marks = marks_of([fitted.history])
    is_later = ending.dated and timeline.dated and timeline.ticks[first] > ending.ticks[0]
    return not (is_later and len(marks) == 2) and last_seen(marks, rows) >= first


def _bounds(spread: Spread, rows: Trajectory, wanted: Schedule, paths: Array) -> Array:
    pasts = [rows.until(start).series for start in wanted.starts.tolist()]
    sizes: Array | float = 1.0
    if spread.relative.any():
        sizes = np.array([spread.size_of(past) for past in pasts])[:, None]
    bounds = np.array(spread.around(paths, wanted.level, sizes))
    for place, past in enumerate(pasts):
        bounds[:, place] = spread.held(bounds[:, place], past)
    return bounds


def run_from_starts(
    fit_for: Callable[[int], Fit], rows: Trajectory, wanted: Schedule, together: int
) -> tuple[Array, Array | None]:
    """Give the paths and any bounds. So many starts go `together`, with the fit for their first."""
    paths = []
    bounds = []
    for done in progress(range(0, len(wanted.starts), together), "Hindcasting"):
        starts = wanted.starts[done : done + together]
        fitted, spread = fit_for(first := int(starts[0]))
        known = rows[: int(starts[-1]) + wanted.steps]
        paths.append(fitted.answers(Split(known, first, True), starts - first, wanted.steps))
        if spread:
            bounds.append(_bounds(spread, rows, wanted._replace(starts=starts), paths[-1]))
    return np.concatenate(paths), np.concatenate(bounds, axis=1) if bounds else None


def beside_the_truth(
    found: tuple[Array, Array | None],
    rows: Trajectory,
    wanted: Schedule,
    labels: Labels,
    timeline: Timeline,
) -> Hindcast:
    """Add the truth and the references. The climatology is of the rows before the first start."""
    paths, bounds = found
    starts, steps, level = wanted
    series = measured_series(rows)
    ahead = starts[:, None] + np.arange(steps)
    dates = timeline.times
    last = np.array([rows.until(start).series[-1] for start in starts.tolist()])
    known = series[: starts[0]]
    if not timeline.dated:
        usual = climatology(known, None, ahead)
    else:
        usual = climatology(known, dates[: starts[0]], dates[ahead])
    references = {"persistence": np.broadcast_to(last[:, None], paths.shape), "climatology": usual}
    return Hindcast(labels, timeline.index, starts, paths, series[ahead], references, bounds, level)
