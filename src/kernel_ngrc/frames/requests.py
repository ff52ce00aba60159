"""The arguments of `forecast` and `predict`, checked against a model's training data."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask, array_like, bridge, refuse_holes
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Ending, Labels, find_filled, is_pandas, plain_index
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.frames.arguments import check_step, one_trajectory
from kernel_ngrc.frames.constant_drivers import is_setting, repeated
from kernel_ngrc.frames.indexes import (
    elapsed,
    local_days,
    moments,
    panel_member,
    panel_rows,
    time_index,
)
from kernel_ngrc.frames.timeline import Spacing, Timeline
from kernel_ngrc.frames.xarrays import as_table

_SAME_TIME = 1e-9  # of a usual step, by which rounding may part two equal times
_LONGEST_GAP = 100_000  # usual steps, from one time of a forecast to the next


class Rows(NamedTuple):
    """Rows like the first argument of `fit`, oldest first and without gaps."""

    values: Array
    filled: Mask
    timeline: Timeline
    ending: Ending
    clock: Clock | None = None  # if they count the time as the training data did

    @property
    def late(self) -> int:
        """The number of last rows in which some value has not come in."""
        return int(np.isnan(self.values).any(axis=1).sum())

    def next_times(self, given: Any) -> Any:
        """Return the time after each row of the DataFrame that these were `given` as."""
        timeline = self.timeline
        if timeline.length > len(given):
            ordered = timeline.index
        else:
            ordered = plain_index(given.index)[np.argsort(timeline.places)]
        return ordered.append(self.ending.after(1))[timeline.places + 1]


def last_of_panel(history: Any, drivers: Any) -> tuple[Any, Any]:
    """Reduce a history that is a panel, and its drivers, to the last trajectory."""
    if not (panel := panel_rows(history, "history")):
        return history, drivers
    name, rows = list(panel.items())[-1]
    if len(panel) > 1:
        warn(f"history is a panel, of which {name} is continued. Make one call for each of them.")
    if is_pandas(drivers) and name in (members := panel_rows(drivers, "drivers")):
        drivers = panel_member(drivers, name, members[name])
    elif drivers is not None and not is_setting(drivers) and len(drivers) >= len(history):
        drivers = panel_member(drivers, name, np.r_[rows, len(history) : len(drivers)])
    return panel_member(history, name, rows), drivers


@dataclass(frozen=True)
class Request:
    labels: Labels
    last: Trajectory  # the last training rows
    timed: bool  # whether the model takes rows at any times
    gaps: bool = False  # whether it takes NaN anywhere in the series
    late: bool = False  # whether a column may end in NaN, for values that have not come in

    @property
    def roles(self) -> Roles:
        return self.last.roles

    @property
    def clock(self) -> Clock | None:
        return self.last.clock

    @property
    def trained_until(self) -> Ending:
        return self.labels.ending or Ending(-1)

    def table(self, given: Any, what: str) -> Any:
        """Turn maps into the columns that were fitted, and xarray's other objects into pandas'."""
        return array_like(as_table(given, what, self.labels.grid)[0])

    def matrix(self, given: Any, what: str) -> Array:
        """Check the columns of rows that should be like the first argument of `fit`."""
        if self.roles.feedback:
            gaps = self.gaps or self.late
            return one_trajectory(given, what, self.labels.series, self.roles.series, gaps=gaps)
        return one_trajectory(given, what, self.labels.drivers, self.roles.drivers)

    def rows(self, given: Any, what: str) -> Rows:
        """Check the times of such rows too."""
        given = self.table(given, what)
        matrix, like = self.matrix(given, what), self.labels.ending
        if len(panel_rows(given, what)) > 1:
            warn(f"{what} is a panel, and is taken as one trajectory. Make one call for each.")
        timeline = Timeline.of(given, matrix, what, self.roles.feedback, like, self._spacing(given))
        values, absent = timeline.arrange(matrix)
        filled = np.repeat(absent[:, None], matrix.shape[1], axis=1)
        if self.roles.feedback:
            filled[timeline.places] = find_filled(given, self.labels.series, matrix.shape)
        if (holes := np.isnan(values)).any():
            if self.late:  # those stay NaN, until a model forecasts them
                holes &= ~np.logical_and.accumulate(holes[::-1])[::-1]
            if not self.gaps:
                refuse_holes(holes[timeline.places], what)
            bridge(values, holes, what)
            filled |= holes
        ending = timeline.ending(given, like)
        clock = self._clock_of(timeline, ending)
        if self.timed and like and clock:
            ending = ending._replace(step=like.step)
        elif like and timeline.index is not None:
            check_step(ending, what, like, "the training data")
        return Rows(values, filled, timeline, ending, clock)

    def _spacing(self, given: Any) -> Spacing:
        """Keep the true times if the model takes them, and can tell what they mean."""
        has_times = is_pandas(given) and time_index(given.index) is not None
        return "any" if self.timed and has_times == self.trained_until.timed else "even"

    def _clock_of(self, timeline: Timeline, ending: Ending) -> Clock | None:
        if self.clock is None or not ending.counts_like(self.trained_until):
            return None
        clock = timeline.clock()
        return clock and replace(
            clock, step=self.clock.step, uneven=clock.uneven or self.clock.uneven
        )

    def times(self, given: Any, after: Rows | None) -> tuple[Any, Array]:
        """Check the times of a forecast after those rows, or after the training data.

        Return them as an index, and in numbers.
        """
        import pandas as pd

        ending, clock = (after.ending, after.clock) if after else (self.trained_until, self.clock)
        if not (self.timed and clock):
            raise InputError(
                "This model knows only one step, so give it a number of steps. ContinuousNGRC "
                "forecasts at any times, and so does Auto on uneven data."
            )
        usual = ending.after(1)
        try:
            index = pd.Index(given, name=usual.name)
            if usual.dtype.kind == "M" and index.dtype.kind != "M":
                index = pd.DatetimeIndex(index.astype(str))
            if len(index) and (index.hasnans or moments(index)[0] != moments(usual)[0]):
                raise TypeError
        except (TypeError, ValueError, AttributeError):
            raise InputError(
                f"The times of a forecast must be like those of the data, such as {usual[0]}. "
                "Give such times, or a number of steps."
            ) from None
        numbers = elapsed(index) if len(index) else np.empty(0)
        gaps = np.diff(numbers, prepend=clock.times[-1]) / clock.step
        if (wrong := ~((gaps > _SAME_TIME) & (gaps <= _LONGEST_GAP))).any():
            raise InputError(
                f"The times of a forecast must rise from {ending.last}, where the data end, by at "
                f"most {_LONGEST_GAP:,} usual steps each. {index[wrong.argmax()]} does not."
            )
        return index, numbers

    def history(self, given: Any, least: int, what: str = "history") -> Rows:
        rows = self.rows(given, what)
        if (known := len(rows.values) - rows.late) < least:
            counted = "whole rows" if rows.late else "rows"
            raise InputError(f"{what} has {known} {counted}. Give this model at least {least}.")
        if self.clock and not rows.clock:  # they are then one usual step apart
            times = self.clock.step * np.arange(float(len(rows.values)))
            return rows._replace(clock=replace(self.clock, times=times, unit=""))
        return rows

    def drivers(
        self, given: Any, known: list[Rows], steps: int, each: str, index: Any = None
    ) -> Array:
        """Return the drivers of the `known` rows, and of so many `steps` after them.

        Those are at the times of the `index`, or else one usual step apart.
        """
        timeline, given = Timeline.counting(0), as_table(given, "drivers")[0]
        for rows in known:
            timeline = timeline.then(rows.timeline)
        ending = known[-1].ending if known else self.trained_until
        dated = is_pandas(given) and ending.timed
        if dated and index is None:
            index = time_index(ending.after(steps))
        timeline = timeline.then(Timeline.counting(steps, index if dated else None))
        needed = f"{len(timeline.places)} rows: one for {each}"
        if not self.roles.driven:
            if given is not None:
                raise InputError("This model was fitted without `drivers`. Leave them out.")
            return np.empty((timeline.length, 0))
        if given is None and not known and not self.roles.forced:
            return self.last.held_drivers(timeline.length)
        if given is None:
            needed = needed if self.roles.forced else "one value for each parameter"
            raise InputError(f"This model was fitted with drivers. Give `drivers` of {needed}.")
        labels, columns = self.labels.drivers, self.roles.drivers
        given = repeated(
            array_like(given), len(timeline.places), 0 if self.roles.forced else columns
        )
        matrix = one_trajectory(given, "drivers", labels, columns, strict=True)
        if (arranged := timeline.alongside(matrix, given, "drivers")) is None:
            raise InputError(f"drivers has {len(matrix)} rows. Give {needed}.")
        return arranged[0]

    def trajectory(self, rows: Rows, drivers: Array) -> Trajectory:
        """Make a trajectory of checked rows, with the first of `drivers`.

        Where the rows are inputs, its series is unknown.
        """
        if not self.roles.feedback:
            unknown = np.full((len(rows.values), self.roles.series), np.nan)
            return Trajectory(unknown, rows.values, False)
        drivers = drivers[: len(rows.values)]
        filled = np.hstack([rows.filled, np.zeros(drivers.shape, bool)])
        marked = filled if filled.any() else None
        dates = local_days(rows.timeline.index)
        return Trajectory(rows.values, drivers, True, "", marked, clock=rows.clock, dates=dates)
