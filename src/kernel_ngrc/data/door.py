"""The door by which all data enter. What has labels is aligned by them, or else is refused.

An argument becomes a `Table` for each trajectory (tables.py), and then `Rows` on an even timeline
(rows.py). Here those become a training set, or what a fitted model is asked.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import bridged, measured_span
from kernel_ngrc.data.labels import Labels, Past, marks_of
from kernel_ngrc.data.rows import (
    Rows,
    Times,
    beside,
    placed,
    require_same_order,
    require_values,
    spelt_out,
    trajectory,
)
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.spacing import in_step
from kernel_ngrc.data.tables import (
    Columns,
    Table,
    grid_of,
    is_named_row,
    is_several,
    keys_of,
    learn_words,
    long_enough,
    parts_beside,
    table,
    without_xarray,
)
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Clock, Trajectory, find_parameters
from kernel_ngrc.errors import InputError, warn

# The arguments of `fit`, as a training set.


class Expected(NamedTuple):
    """The columns of the series or the targets, and those of the drivers or the inputs."""

    series: Columns = Columns()
    drivers: Columns = Columns()


def _tables(parts: Any, names: list[str], what: str, columns: Columns) -> list[Table]:
    """Check each trajectory of one argument. All must have the first one's columns."""
    found = []
    for part, name in zip(parts, names, strict=True):
        found.append(table(part, f"{what} of trajectory {name}" if name else what, columns))
        require_values(found[-1].values, found[-1].what)
        columns = found[0].columns
    return found


def together(first: Table, second: Table | None, times: Times, like: Any = None) -> Rows:
    """Lay two arguments side by side, on the times of the first that has any."""
    if second is None:
        return placed(first, times, like)
    swapped = second.timeline.timed and not first.timeline.timed
    lead, other = (second, first) if swapped else (first, second)
    rows = placed(lead, times, like)
    require_same_order(other, rows.labels)
    values = [
        rows.values,
        beside(other, rows.timeline, rows.places, "each row of the other argument"),
    ]
    return rows._replace(values=np.hstack(values[::-1] if swapped else values))


def _training_rows(
    rows: Rows, width: int, feedback: bool, name: str
) -> tuple[Trajectory, Trajectory | None]:
    """Keep the stretch that all the columns cover. Return any rows after it too."""
    where = f" in trajectory {name}" if name else ""
    first, stop = measured_span(rows.values)
    if first >= stop:
        raise InputError(f"There is nothing to fit{where}: give at least three whole rows.")
    series, drivers = np.hsplit(rows.values, [width])
    whole = replace(trajectory(series, drivers, rows.timeline, feedback), name=name)
    late = replace(whole[stop:], series=series[stop:]) if stop < len(whole) else None
    return whole[first:stop], late


def training_set(
    inputs: Any,
    targets: Any,
    drivers: Any,
    times: Times = "even",
    expected: Expected = Expected(),  # noqa: B008
) -> TrainingSet:
    """Check the arguments of `fit`, and turn them into trajectories."""
    if targets is not None and drivers is not None:
        raise InputError(
            "Give `targets` or `drivers`, not both. fit(series, drivers=u) feeds the series back, "
            "and fit(inputs, targets) feeds nothing back."
        )
    feedback = targets is None
    what, driving = ("The series", "drivers") if feedback else ("targets", "inputs")
    parts = long_enough(inputs, what if feedback else driving)
    names = list(parts)
    series = list(parts.values())
    keys = keys_of(inputs, parts)
    given = parts_beside(
        drivers if feedback else targets, inputs, keys, driving if feedback else what
    )
    columns = expected.series
    if not feedback:
        series, given = given, series
    elif columns.width is None:
        columns = Columns(grid=grid_of(series[0], what))
    tables = _tables(series, names, what, columns)
    rows, width = tables[0].values.shape
    if isinstance(inputs, list | tuple) and not is_several(inputs) and width > rows > 0:
        warn(
            f"This list is taken as {rows} rows of {width} variables. If its items are "
            "trajectories, give each the shape (n, 1)."
        )
    others: list[Any] = [None] * len(names)
    if given[0] is not None:
        each = zip(given, tables, strict=True)
        given = [spelt_out(without_xarray(part, driving), len(own.values)) for part, own in each]
        others = _tables(
            given if expected.drivers.width else learn_words(given),
            names,
            driving,
            expected.drivers,
        )

    found = [together(*pair, times) for pair in zip(tables, others, strict=True)]
    timelines = [own.timeline for own in found]
    if len(timelines) > 1:
        timelines = in_step(timelines, names, times == "any")
    if timelines[0].spacing.uneven and not feedback:
        raise InputError(
            "The times are uneven, and only a series that is fed back may have such. Resample them."
        )
    runs, lates = zip(
        *(
            _training_rows(own._replace(timeline=timeline), width, feedback, name)
            for own, timeline, name in zip(found, timelines, names, strict=True)
        ),
        strict=True,
    )

    parameters = find_parameters([run.drivers for run in runs]) if feedback else ()
    labels = Labels(
        series=tables[0].columns.labels,
        drivers=others[0] and others[0].columns.labels,
        ending=timelines[-1][[-1]],
        flat=tables[0].flat,
        grid=columns.grid,
        late=lates[-1],
        marks=marks_of(runs),
    )
    data = TrainingSet.of([replace(run, parameters=parameters) for run in runs], labels=labels)
    if is_several(inputs) or not (feedback and names[0]):
        return data
    endings = [timeline[[-1]] for timeline in timelines]
    panel = map(Past, keys.values(), data.trajectories, endings, lates)
    return replace(data, labels=labels._replace(panel=list(panel)))


# The arguments of a fitted model's methods, checked against its training data.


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

    def of_series(self, name: str) -> "Request":
        """Turn to one series of a panel. The last goes on from the fit's own history."""
        for _, rows, ending, late in self.labels.panel[:-1]:
            if rows.name == name:
                labels = self.labels._replace(ending=ending, late=late, marks=marks_of([rows]))
                return replace(self, labels=labels, last=rows)
        return self

    def rows(self, given: Any, what: str, least: int = 0) -> Rows:
        """Check rows that should be like the first argument of `fit`."""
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
            given = dict(given) if is_named_row(given) else np.tile(given, (count, 1))
        return table(spelt_out(given, count), "drivers", self.expected.drivers)

    def drivers(self, given: Any, rows: Rows, steps: int, ahead: Timeline | None = None) -> Array:
        """Give the drivers of those rows, and of the `steps` after them or the times `ahead`."""
        known = len(rows.values)
        timeline = rows.timeline
        places = np.r_[rows.places, known + np.arange(steps)]
        found = self.driver_table(given, len(places))
        require_same_order(found, rows.labels)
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
        if (wrong := (gaps <= 1e-9) | (gaps > _LONGEST_GAP)).any():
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
