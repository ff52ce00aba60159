"""Puts a table's rows in order on an even timeline, and other tables' rows beside them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.gaps import bridged
from kernel_ngrc.data.spacing import JITTER, SpacingError, as_uneven, has_usual_step, on_even_grid
from kernel_ngrc.data.tables import Table, is_setting
from kernel_ngrc.data.timeline import DAY, Spacing, Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError, warn

# The times that a model takes: even ones; uneven ones if they follow no rule; or any at all.
Times = Literal["even", "either", "any"]

_AN_ARRAY = "To take the rows as they stand, give an array."
_REMEDIES = {
    "repeats": "Keep one row for each time. If these are several trajectories, give a list of "
    "them, or put their names in the index too.",
    "is unevenly spaced": "Resample it or, to keep these times, use ContinuousNGRC.",
}


class Rows(NamedTuple):
    """Rows in order, with none absent. NaN marks a value that was not measured."""

    values: Array
    timeline: Timeline
    places: Indices  # of each row that was given
    labels: Any = None  # of those, if they had an index that is no time

    @property
    def given(self) -> Indices:
        """Those places in order, and each once."""
        return np.flatnonzero(np.bincount(self.places))


def _arranged(values: Array, places: Indices, timeline: Timeline) -> Array:
    """Put rows in their places. Those that share one must be equal."""
    arranged = np.full((len(timeline), values.shape[1]), np.nan)
    arranged[places] = values
    differs = ((arranged[places] != values) & ~np.isnan(values)).any(axis=1)
    if differs.any():
        raise SpacingError("repeats", timeline, places[differs.argmax()])
    return arranged


def in_order(given: Table, times: Times, like: Timeline | None = None) -> Rows:
    """Sort a table that has times, drop its exact repeats, and add its absent rows.

    Any fault of those times is a SpacingError.
    """
    ticks, ranks = np.unique(given.timeline.ticks, return_inverse=True)
    timeline = given.timeline.at(ticks)
    values = _arranged(given.values, ranks, timeline)
    uneven = Rows(values, as_uneven([timeline])[0], ranks)
    offset = getattr(given.index, "freq", None)
    try:
        even, places, _ = on_even_grid(timeline, None if times == "any" else like, offset)
    except SpacingError:
        if times == "any" or (times == "either" and not has_usual_step(timeline)):
            return uneven
        raise
    if times == "any" and (len(even) > len(ticks) or not even.is_exact):
        return uneven
    if times == "either" and len(even) > 2 * len(ticks) and not has_usual_step(timeline):
        return uneven
    return Rows(_arranged(values, places, even), even, places[ranks])


def _counted(given: Table) -> Rows:
    """Take rows as they stand. Numbers that only label them must not hint at another order."""
    ticks = given.timeline.ticks
    timeline = given.timeline
    steps = np.diff(ticks)
    if (odd := (steps != steps[:1]) | (steps == 0)).any():
        row = odd.argmax()
        raise InputError(
            f"{given.what} has an index that goes from {ticks[row]} to {ticks[row + 1]}. If that "
            "is the time, give it a name. To take the rows as they stand, call "
            "reset_index(drop=True), or give an array."
        )
    if len(steps):
        rises = steps[0] > 0
        timeline = (
            replace(timeline, spacing=Spacing(steps[0])) if rises else Timeline.counting(len(ticks))
        )
    return Rows(given.values, timeline, np.arange(len(ticks)), given.index)


def placed(given: Table, times: Times = "even", like: Timeline | None = None) -> Rows:
    """Check the times of a caller's table. They must keep the step of any they are `like`."""
    timeline = given.timeline
    what = given.what
    steps = np.diff(timeline.ticks)
    if times == "any" and not timeline.timed and (steps > 0).all() and (steps != steps[:1]).any():
        given = given._replace(timeline=replace(timeline, kind="numbers"))
    elif not timeline.timed:
        return _counted(given)
    like = like if like and like.timed else None
    if like and like.kind != given.timeline.kind:
        raise InputError(
            f"{what} is indexed by {given.timeline.kind}, and the training data by {like.kind}. "
            f"Index both alike. {_AN_ARRAY}"
        )
    try:
        rows = in_order(given, times, like)
    except SpacingError as error:
        remedy = _REMEDIES.get(error.problem, "Resample it, or give a list of its stretches.")
        problem = error.problem
        if like and problem != "repeats":
            problem = "has another step than the training data"
            remedy = f"The model knows only its step of {like.step:g} {like.unit}: resample it."
        raise InputError(f"{what} {problem}: {error.detail}. {remedy} {_AN_ARRAY}") from None
    if len(rows.values) > 2 * len(given.values):
        raise InputError(
            f"{what} lacks over half of the rows of its step, which is {rows.timeline.step:g} "
            f"{rows.timeline.unit}. Resample it, or give a list of its stretches. {_AN_ARRAY}"
        )
    if absent := len(rows.values) - len(rows.given):
        warn(f"{what} lacks {absent:,} of its rows, which are filled in and never scored.")
    return rows


def spelt_out(drivers: Any, rows: int) -> Any:
    """Make a table of drivers that are given by name, or as one value for all of so many rows."""
    if not is_setting(drivers):
        return drivers
    if not isinstance(drivers, Mapping):
        return np.full(rows, drivers)
    import pandas as pd

    try:
        return pd.DataFrame(drivers, None if any(map(np.ndim, drivers.values())) else range(rows))
    except ValueError:
        raise InputError(f"Each driver must be one value, or {rows}: one for each row.") from None


def _by_time(given: Table, timeline: Timeline, places: Indices) -> Array:
    """Pick the row of each time. They must reach from the first of those `places` to the last."""
    theirs = given.timeline
    what = given.what
    if not theirs.counts_like(timeline):
        raise InputError(
            f"{what} has times such as {theirs.show(0)}, which cannot be compared with "
            f"{timeline.show(0)}. Index both alike. {_AN_ARRAY}"
        )
    ticks = timeline.ticks
    tolerance = JITTER * np.diff(ticks).min(initial=timeline.spacing.step)
    nearest = np.searchsorted(ticks, theirs.ticks - tolerance).clip(max=len(ticks) - 1)
    misses = np.abs(ticks[nearest] - theirs.ticks)
    least = np.full(len(ticks), tolerance)
    np.minimum.at(least, nearest, misses)
    matched = misses == least[nearest]
    if timeline.dated and timeline.spacing.step >= DAY:
        # The ends of months, weeks or days lie close to the starts of the next ones.
        same_day = theirs.times.astype("M8[D]") == timeline.times.astype("M8[D]")[nearest]
        matched &= (same_day | (misses == 0))[matched].any()
    lacking = np.sort(places[~np.isin(places, nearest[matched])])
    if len(lacking) > len(places) / 2 or np.isin([places.min(), places.max()], lacking).any():
        raise InputError(
            f"{what} has no row for {timeline.show(lacking[0])}. Give it rows from "
            f"{timeline.show(places.min())} to {timeline.show(places.max())}. {_AN_ARRAY}"
        )
    if len(lacking):
        warn(f"{what} lacks {len(lacking):,} of its rows, which are filled in.")
    return _arranged(given.values[matched], nearest[matched], timeline)


def require_same_order(given: Table, labels: Any) -> None:
    """Refuse to pair rows by position where their `labels` would pair them otherwise."""
    if labels is None or given.index is None or given.timeline.timed:
        return
    shared = given.index[given.index.isin(labels)]
    if len(shared) == len(labels) and not shared.equals(labels):
        raise InputError(
            f"{given.what} has the other argument's index in another order. Put both in one "
            f"order, as with reindex. {_AN_ARRAY}"
        )


def beside(given: Table, timeline: Timeline, places: Indices, each: str) -> Array:
    """Arrange another argument: by its times if both have some, and else by position.

    Parameters
    ----------
    given
        That argument.
    timeline
        The times for which its rows are wanted.
    places
        Those among them that it must have, in the order in which bare rows would come.
    each
        Says in a message what those are.
    """
    try:
        if given.timeline.timed and timeline.timed and len(places):
            return _by_time(given, timeline, places)
        values = in_order(given, "any").values if given.timeline.timed else given.values
        if len(values) != len(places):
            raise InputError(
                f"{given.what} has {len(values)} rows. Give {len(places)} rows: one for {each}."
            )
        return _arranged(values, places, timeline)
    except SpacingError as error:
        raise InputError(f"{given.what} has different rows for {error.detail}. Keep one.") from None


def require_values(values: Array, what: str) -> None:
    """Refuse a column that has no value at all."""
    holes = np.isnan(values)
    if len(values) and (empty := holes.all(axis=0)).any():
        raise InputError(f"{what} has no value at all in column {empty.argmax()}. Leave it out.")


def trajectory(series: Array, drivers: Array, timeline: Timeline, feedback: bool) -> Trajectory:
    """Fill in the values that were not measured, and mark them."""
    clock = timeline.clock()
    filled = np.isnan(np.hstack([series, drivers]))
    times = clock.times if clock.uneven else None
    return Trajectory(
        bridged(series, times),
        bridged(drivers, times),
        feedback,
        filled=filled if filled.any() else None,
        clock=clock,
        dates=timeline.days,
    )
