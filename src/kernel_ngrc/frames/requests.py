"""The arguments of a fitted model's methods, checked against its training data."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.gaps import bridged
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.frames.kinds import is_pandas
from kernel_ngrc.frames.panels import trajectories
from kernel_ngrc.frames.rows import (
    Rows,
    Times,
    beside,
    placed,
    require_values,
    spelt_out,
    trajectory,
)
from kernel_ngrc.frames.tables import Columns, Table, table
from kernel_ngrc.frames.training import Expected
from kernel_ngrc.frames.xarrays import without_xarray

_SAME_TIME = 1e-9  # of a usual step, by which rounding may part two equal times
_LONGEST_GAP = 100_000  # usual steps, from one time of a forecast to the next


class Start(NamedTuple):
    """What a free run starts from."""

    past: Trajectory  # NaN at its end marks a value that has not come in
    drivers: Array  # of its steps
    ending: Timeline  # the last time of that past
    ahead: Timeline | None  # the steps' times, if they are given

    @property
    def times(self) -> Array | None:
        return None if self.ahead is None else self.ahead.clock(0).times

    def steps_index(self) -> Any:
        return (self.ending.after(len(self.drivers)) if self.ahead is None else self.ahead).index


@dataclass(frozen=True)
class Request:
    labels: Labels
    last: Trajectory  # the last training rows
    timed: bool  # whether the model takes rows at any times
    dated: bool  # whether it follows the calendar

    @property
    def expected(self) -> Expected:
        labels = self.labels
        last = self.last
        return Expected(
            Columns(labels.series, last.roles.series, labels.grid, last.series),
            Columns(labels.drivers, last.roles.drivers, None, last.drivers),
        )

    @property
    def times(self) -> Times:
        return "any" if self.timed else "even"

    @property
    def trained(self) -> Trajectory:
        """The last rows that `fit` was given, with any whose values had not come in."""
        return self.last.then(self.labels.late) if self.labels.late else self.last

    def rows(self, given: Any, what: str, least: int = 0) -> Rows:
        """Check rows that should be like the first argument of `fit`."""
        *others, given = trajectories(given, what).values()
        if others:
            raise InputError(f"{what} is several trajectories. Make one call for each of them.")
        columns = self.expected.series if self.last.feedback else self.expected.drivers
        rows = placed(table(given, what, columns), self.times, self.labels.ending)
        if (count := len(rows.values) - _late(rows.values).any(axis=1).sum()) < least:
            raise InputError(f"{what} has {count} whole rows. Give this model at least {least}.")
        if self.timed and rows.timeline.timed and self.labels.ending.timed:
            # The true times are kept, and a number of steps goes by the usual step of training.
            usual = self.labels.ending.spacing
            uneven = (
                usual.uneven
                or rows.timeline.spacing.uneven
                or not np.isclose(rows.timeline.spacing.step, usual.step)
            )
            return rows._replace(
                timeline=replace(rows.timeline, spacing=usual._replace(uneven=uneven))
            )
        return rows

    def driver_table(self, given: Any, count: int) -> Table:
        """Check the columns of drivers for so many rows. Parameters may be one row for all."""
        roles = self.last.roles
        if not roles.driven:
            if given is not None:
                raise InputError("This model was fitted without `drivers`. Leave them out.")
            return Table(np.empty((count, 0)), Timeline.counting(count), "drivers")
        if given is None:
            needed = f"{count} rows" if roles.forced else "one value for each parameter"
            raise InputError(f"This model was fitted with drivers. Give `drivers` of {needed}.")
        given = without_xarray(given, "drivers")
        if not roles.forced and np.shape(given) == (roles.drivers,) != (count,):
            by_name = is_pandas(given) and given.index.inferred_type == "string"
            given = dict(given) if by_name else np.tile(given, (count, 1))
        *others, given = trajectories(spelt_out(given, count), "drivers").values()
        if others:
            raise InputError("drivers is several trajectories. Give those of the one that goes on.")
        return table(given, "drivers", self.expected.drivers)

    def drivers(self, given: Any, rows: Rows, steps: int, ahead: Timeline | None = None) -> Array:
        """Give the drivers of those rows, and of the `steps` after them or the times `ahead`."""
        known = len(rows.values)
        timeline = rows.timeline
        places = np.r_[rows.places, known + np.arange(steps)]
        found = self.driver_table(given, len(places))
        if found.timeline.timed:
            timeline = timeline[:known].then(timeline.after(steps) if ahead is None else ahead)
        else:
            timeline = Timeline.counting(known + steps)
        values = beside(
            found, timeline, places, "each step, after one for each row of history or inputs"
        )
        if np.isnan(values[-1:]).any():
            raise InputError("drivers has a NaN in its last row. Give every driver a value there.")

        return values

    def trajectory(self, rows: Rows, drivers: Array, what: str = "history") -> Trajectory:
        """Make a trajectory of checked rows. Where those are inputs, its series is unknown."""
        values = rows.values
        last = self.last
        timeline = rows.timeline
        require_values(values, what)

        if not last.feedback:
            unknown = np.zeros((len(values), last.roles.series))
            return replace(trajectory(unknown, values, timeline, False), series=np.nan * unknown)
        found = trajectory(values, drivers[: len(values)], timeline, True)
        step = last.clock.step if last.clock else 1.0
        if timeline.timed and self.labels.ending.timed:
            clock = replace(timeline.clock(), step=step)
        else:  # they are one usual step apart
            clock = Clock(step * replace(timeline, kind="rows").clock().times, step)
        return replace(found, clock=clock, parameters=last.parameters)

    def times_ahead(self, given: Any, ending: Timeline) -> Timeline:
        """Check the times of a forecast that follows that `ending`."""
        import pandas as pd

        if not self.timed:
            raise InputError(
                "This model knows only one step, so give it a number of steps. ContinuousNGRC "
                "forecasts at any times, and so does Auto on uneven data."
            )
        ahead = Timeline.of(pd.Index(given, name="time"), "steps") if len(given) else ending[:0]
        if not ending.timed:
            ending = replace(ending, kind="numbers")
        if len(ahead) and not ahead.counts_like(ending):
            raise InputError(
                f"The times of a forecast must be like those of the data, such as "
                f"{ending.show(0)}. Give such times, or a number of steps."
            )
        gaps = np.diff(ahead.ticks, prepend=ending.ticks[-1]) / ending.spacing.step
        if (wrong := (gaps <= _SAME_TIME) | (gaps > _LONGEST_GAP)).any():
            raise InputError(
                f"The times of a forecast must rise from {ending.show(0)}, where the data end, "
                f"by at most {_LONGEST_GAP:,} usual steps each. "
                f"{ahead.show(wrong.argmax())} does not."
            )
        return ending.at(ahead.ticks)

    def start(self, steps: Any, history: Any, drivers: Any, least: int) -> Start:
        """Check the arguments of a free run. `steps` is their number, or their times."""
        if history is None:
            rows = Rows(self.last.series[:0], self.labels.ending, np.arange(0))
        else:
            rows = self.rows(history, "history", max(least, 1))
        ending = rows.timeline[-1:]
        ahead = None
        if np.ndim(steps):
            ahead = self.times_ahead(steps, ending)
            steps = len(ahead)
        if history is None and drivers is None and not self.last.roles.forced:
            given = self.last.held_drivers(steps)
        else:
            given = self.drivers(drivers, rows, steps, ahead)
        past = self.trained
        if history is not None:
            past = self.trajectory(rows, given)
            past.series[_late(rows.values)] = np.nan
        if self.dated:
            past = past.before(ending.after(steps).days)
        return Start(past, bridged(given)[len(rows.values) :], ending, ahead)


def _late(values: Array) -> Any:
    """Mark the NaNs at the end of each column, whose values have not come in yet."""
    return np.logical_and.accumulate(np.isnan(values)[::-1])[::-1]
