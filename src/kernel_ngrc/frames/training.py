"""The arguments of `fit`, as a training set."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.gaps import measured_span
from kernel_ngrc.data.labels import Labels, Past
from kernel_ngrc.data.marks import marks_of
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.spacing import in_step
from kernel_ngrc.data.trajectory import Trajectory, find_parameters
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.frames.categories import learn_words
from kernel_ngrc.frames.panels import is_several, keys_of, long_enough, parts_beside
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
from kernel_ngrc.frames.xarrays import grid_of, without_xarray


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
    given = parts_beside(
        drivers if feedback else targets, inputs, names, driving if feedback else what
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
    timelines = in_step([own.timeline for own in found], names, times == "any")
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
    panel = map(Past, keys_of(inputs, parts), data.trajectories, endings, lates)
    return replace(data, panel=list(panel))
