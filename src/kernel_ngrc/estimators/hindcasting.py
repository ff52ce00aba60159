"""Runs a fit from many starts, for the library's `hindcast` and the workflow alike."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.frames.arguments import is_several
from kernel_ngrc.frames.indexes import elapsed, panel_rows
from kernel_ngrc.frames.requests import Request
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


def local_dates(index: Any) -> Any:
    """Return a pandas index as plain dates on its own calendar, or None if it holds no dates."""
    if hasattr(index, "freqstr") and index.dtype.kind == "O":
        index = index.to_timestamp()
    return index.tz_localize(None).to_numpy("datetime64[us]") if index.dtype.kind == "M" else None


def whole_record(request: Request, series: Any, drivers: Any) -> tuple[Trajectory, Any, Indices]:
    """Check a caller's rows. Return them, their times, and the place of each one that was given."""
    import pandas as pd

    if is_several(series) or len(panel_rows(series, "The series")) > 1:
        raise InputError("The series is several trajectories. Make one call for each of them.")
    checked = request.history(series, 2, "The series")
    rows = request.trajectory(
        checked, request.drivers(drivers, [checked], 0, "each row of the series")
    )
    index = checked.timeline.index
    # Each start has its own true date.
    if rows.clock and rows.clock.unit == "days" and index is not None:
        rows = replace(rows, clock=replace(rows.clock, times=elapsed(index)))
    rows = replace(rows, parameters=request.roles.parameters, lattice=request.roles.lattice)
    return rows, pd.RangeIndex(len(rows)) if index is None else index, checked.timeline.places


def first_row(start: Any, index: Any, places: Indices) -> int:
    """Find the row of a start, which is the number of a given row, or a time in the `index`.

    A whole number is a time only if it is past the last row, as a year is.
    """
    if isinstance(start, Integral) and -len(places) <= int(start) < len(places):
        return int(np.sort(places)[start])
    try:
        row = int(index.slice_locs(start)[0])
    except (TypeError, ValueError, KeyError):
        row = len(index)
    if row == len(index) or (not row and isinstance(start, Integral)):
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


def has_seen(fitted: Fitted, rows: Trajectory, first: int) -> bool:
    """Tell whether the training data end at or after that row. Their last rows show where."""
    end, series = fitted.history.series[-3:], rows.series
    if fitted.history.dated and rows.dated and rows.clock:
        late = fitted.history.times()[-1] > rows.times()[first] - rows.clock.step / 2
        return bool(late and np.isclose(series, end[-1], rtol=1e-12, atol=0).all(axis=1).any())
    found = np.flatnonzero(np.isclose(series, end[-1], rtol=1e-12, atol=0).all(axis=1))
    same = [
        row for row in found if np.array_equal(series[max(0, row + 1 - len(end)) : row + 1], end)
    ]
    return bool(same and min(same) >= first)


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
    paths, bounds = [], []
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
    index: Any,
) -> Hindcast:
    """Add the truth and the references. The climatology is of the rows before the first start."""
    (paths, bounds), (starts, steps, level) = found, wanted
    series = measured_series(rows)
    ahead = starts[:, None] + np.arange(steps)
    dates = local_dates(index)
    last = np.array([rows.until(start).series[-1] for start in starts.tolist()])
    known = series[: starts[0]]
    if dates is None:
        usual = climatology(known, None, ahead)
    else:
        usual = climatology(known, dates[: starts[0]], dates[ahead])
    references = {"persistence": np.broadcast_to(last[:, None], paths.shape), "climatology": usual}
    return Hindcast(labels, index, starts, paths, series[ahead], references, bounds, level)
