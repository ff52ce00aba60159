"""Runs a fit from many starts, for the library's `hindcast` and the workflow alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.door import Request
from kernel_ngrc.data.labels import Key, Labels, last_seen, marks_of
from kernel_ngrc.data.rows import Rows
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.tables import keys_of, parts_beside, trajectories
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.display import progress
from kernel_ngrc.errors import InputError
from kernel_ngrc.metrics.hindcast import Arrays, Hindcast, end_to_end
from kernel_ngrc.metrics.intervals import Spread, central
from kernel_ngrc.metrics.skill import climatology
from kernel_ngrc.models.fit import Fit, answers, request_of

_LEVELS = np.r_[0.05, np.arange(1, 10) / 10, 0.95]  # of the quantiles in the quantile loss


class Track(NamedTuple):
    """One series, and the rows at which its forecasts start."""

    rows: Trajectory
    timeline: Timeline
    starts: Indices
    key: Key

    @property
    def times(self) -> Array:
        return self.timeline.ticks[self.starts]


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


def schedule(rows: Trajectory, first: int, steps: int, every: int, span: int) -> Indices:
    """List the starts that have all their steps in the data."""
    starts = np.arange(first, len(rows) - steps + 1, every)
    where = f" of {rows.name}" if rows.name else ""
    if first < span:
        raise InputError(f"start is row {first}{where}, and this model needs {span} before it.")
    if not len(starts):
        raise InputError(
            f"{len(rows) - first} rows{where} lie from the start on, and a forecast takes {steps}. "
            "Start earlier, or take fewer `steps`."
        )
    if (values := len(starts) * steps * rows.roles.series) > limits.VALUES // 4:
        raise InputError(f"These forecasts would hold {values:,} values. Raise `every`.")
    return starts


def has_seen(request: Request, track: Track) -> bool:
    """Tell whether any of the rows from the first start on were among those of training."""
    ending = request.labels.ending
    marks = request.labels.marks
    if marks is None:  # a file of an earlier release has only its last rows
        marks = marks_of([request.last])
    is_later = ending.dated and track.timeline.dated and track.times[0] > ending.ticks[0]
    return not (is_later and len(marks) == 2) and last_seen(marks, track.rows) >= track.starts[0]


def tracks_of(
    fit: Fit, series: Any, drivers: Any, start: Any, steps: int, every: int
) -> tuple[list[Track], bool]:
    """Check the arguments of `hindcast`. Also tell whether the fit has seen any of the starts."""
    parts = trajectories(series, "The series")
    keys = keys_of(series, parts)
    given = parts_beside(drivers, series, keys, "drivers")
    tracks = []
    seen = False
    for (name, key), own in zip(keys.items(), given, strict=True):
        request = request_of(fit).of_series(name)
        placed = request.rows(parts[name], "The series", 2)
        rows = request.trajectory(placed, request.drivers(own, placed, 0), "The series")
        rows = replace(rows, lattice=fit.roles.lattice, name=name)
        starts = schedule(rows, first_row(start, placed), steps, every, fit.model.span)
        tracks.append(Track(rows, placed.timeline, starts, key))
        seen |= has_seen(request, tracks[-1])
    return tracks, seen


def known_before(tracks: Sequence[Track], time: float, labels: Labels) -> TrainingSet:
    known = (rows.until(int((times.ticks < time).sum())) for rows, times, *_ in tracks)
    return TrainingSet.of(list(filter(len, known)), labels=labels)


def batches(starts: Indices, values: int) -> list[Indices]:
    """Part starts that each forecast so many values, so that memory does not grow with them."""
    size = int(np.clip(10**6 // values, 1, 500))
    return [starts[first : first + size] for first in range(0, len(starts), size)]


def _forecasts(
    fit: Fit, spread: Spread | None, rows: Trajectory, starts: Indices, steps: int, level: float
) -> Arrays:
    """Forecast from each start. Of any quantiles, only the bounds and the loss are kept."""
    test = Split(rows[: starts[-1] + steps], int(starts[0]), True)
    skips = starts - test.start
    paths = answers(fit, test, skips, steps)
    if not spread:
        return {"forecast": paths}
    quantiles = spread.quantiles(np.r_[central(level), _LEVELS], fit, test, skips, paths)
    errors = rows.series[starts[:, None] + np.arange(steps)] - quantiles[2:]
    losses = errors * (_LEVELS[:, None, None, None] - (errors < 0))
    lower, upper = quantiles[:2].copy()
    return {"forecast": paths, "lower": lower, "upper": upper, "loss": losses.mean(axis=0)}


def beside_the_truth(found: Arrays, track: Track, level: float, labels: Labels) -> Hindcast:
    """Add the truth and the references. The climatology is of the rows before the first start."""
    rows, timeline, starts, key = track
    shape = found["forecast"].shape
    ahead = starts[:, None] + np.arange(shape[1])
    truth = np.where(rows.filled_mask[:, : shape[2]], np.nan, rows.series)
    references = {
        "truth": truth[ahead],
        "persistence": np.broadcast_to(rows.as_known[starts - 1, None], shape),
        "climatology": climatology(rows.until(starts[0]), timeline.days, ahead),
    }
    return Hindcast(
        labels, timeline.index, starts, np.full(len(starts), key), found | references, level
    )


def hindcasts(
    fit_before: Callable[[float], tuple[Fit, Spread | None]],
    tracks: Sequence[Track],
    steps: int,
    level: float,
    labels: Labels,
    refit: int = 0,
) -> list[Hindcast]:
    """Hindcast each track. A new fit is asked for at every `refit`-th time of a start, or once."""
    times = np.unique(np.concatenate([track.times for track in tracks]))
    parts: list[list[Arrays]] = [[] for _ in tracks]
    edges = [*times[:: refit or len(times)], np.inf]
    for begin, end in progress(pairwise(edges), "Hindcasting", len(edges) - 1):
        fit = fit_before(begin)
        for track, own in zip(tracks, parts, strict=True):
            starts = track.starts[(begin <= track.times) & (track.times < end)]
            for batch in batches(starts, steps * track.rows.roles.series):
                own.append(_forecasts(*fit, track.rows, batch, steps, level))
    each = zip(map(end_to_end, parts), tracks, strict=True)
    return [beside_the_truth(found, track, level, labels) for found, track in each]
