"""All about a task but its values: its columns, and how each trajectory's rows are used."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.spacing import as_uneven
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Extent, Roles, Trajectory, find_parameters
from kernel_ngrc.errors import KeyedError
from kernel_ngrc.readers.recording import GROUP, SPELT_OUT, TIME, Recording


class Rows(NamedTuple):
    """How the rows of one trajectory are used. `start` and `held_out` are those of a `Split`."""

    name: str
    first: int  # of the recording's rows: those before it lack a value
    stop: int  # and so do those from here on
    known: int
    planned: int  # after those, with drivers and no series
    start: int = 0
    held_out: bool = False
    setting: tuple[float, ...] = ()  # the values of its parameters


class Shape(NamedTuple):
    roles: Roles
    series: list[str]
    drivers: list[str]
    trajectories: list[Rows]
    warmup: int | None
    filled: int  # values
    cells: int  # in the source, used or not
    targets: list[str] | None = None  # those of the series that are scored, if not all
    gridded: bool = False  # whether the series is the cells of a map

    @property
    def training(self) -> Extent:
        kept = [rows for rows in self.trajectories if not rows.held_out]
        lengths = [rows.start for rows in kept]
        names = [rows.name for rows in kept]
        return Extent(self.roles, lengths, names, self.warmup, [rows.setting for rows in kept])

    @property
    def whole(self) -> Extent:
        every = self.trajectories
        return Extent(self.roles, [r.known for r in every], [r.name for r in every])

    def without_first(self, count: int) -> "Shape":
        later = [
            r._replace(first=r.first + count, known=r.known - count) for r in self.trajectories
        ]
        return self._replace(trajectories=later)

    @property
    def test_lengths(self) -> list[int]:
        return [rows.known - rows.start for rows in self.trajectories if rows.known > rows.start]


def with_parameters(
    roles: Roles, trajectories: list[Rows], recordings: list[Recording], drivers: list[str]
) -> tuple[Roles, list[Rows]]:
    """Find the drivers that are parameters. The training rows must show that they are."""
    values = [
        recording.take(drivers)[r.first :][: r.start]
        for recording, r in zip(recordings, trajectories, strict=True)
    ]
    trained = [
        columns for columns, rows in zip(values, trajectories, strict=True) if not rows.held_out
    ]
    places = list(find_parameters(trained))
    settings = [tuple(np.fmax.reduce(columns[:, places]).tolist()) for columns in values]
    found = [r._replace(setting=setting) for r, setting in zip(trajectories, settings, strict=True)]
    return roles._replace(parameters=tuple(places)), found


def use_whole(rows: Rows, held_out: bool, warmup: int) -> Rows:
    if held_out and rows.known < warmup + 2:
        raise KeyedError(
            "test_groups",
            f"trajectory {rows.name} has {rows.known} rows. The first {warmup} start its forecast, "
            "and at least 2 must be left to test. Lower `warmup`, or hold out a longer one.",
        )
    if not held_out and rows.known < limits.LEAST_ROWS:
        raise KeyedError(
            "source",
            f"trajectory {rows.name} has {rows.known} rows, and at least {limits.LEAST_ROWS} must "
            "train. Leave it out.",
        )
    return rows._replace(start=warmup if held_out else rows.known, held_out=held_out)


# Cuts a task's recordings into training and test rows, with gaps filled and any noise added.


def split(recordings: list[Recording], shape: Shape, lead: int, noise: float, seed: int) -> Dataset:
    """Take `lead`, `noise` and `seed` as the keys of those names in a config."""
    recordings = _with_training_step(recordings, shape)
    measured = _with_noise(recordings, shape, noise, seed) if noise else recordings
    each = zip(recordings, measured, shape.trajectories, strict=True)
    records = [_record(clean, noisy, rows, shape, lead) for clean, noisy, rows in each]
    labels = Labels(shape.series).scoring(shape.targets, len(shape.series))
    grid = recordings[0].grid_of(shape.series)
    return Dataset(records, shape.series, shape.drivers, grid, labels.weights)


def _record(clean: Recording, noisy: Recording, rows: Rows, shape: Shape, lead: int) -> TimedSplit:
    # With a lead, each target is paired with the inputs of an earlier row.
    taken = slice(rows.first + lead, rows.first + lead + rows.known)
    roles = shape.roles
    series = noisy.filled(shape.series, taken, rows.start)
    drivers = noisy.filled(shape.drivers, slice(rows.first, rows.stop - lead), rows.start)
    gaps = clean.take(shape.series)[taken], clean.take(shape.drivers)[rows.first :][: rows.known]
    timeline = clean.timeline[taken.start : rows.stop]
    trajectory = Trajectory(
        series,
        drivers[: rows.known],
        roles.feedback,
        rows.name,
        np.isnan(np.hstack(gaps)),
        roles.lattice,
        timeline[: rows.known].clock(None if rows.held_out else rows.start),
        roles.parameters,
    )
    truth = None if noisy is clean else clean.filled(shape.series, taken, rows.start)
    return TimedSplit(trajectory, rows.start, rows.held_out, timeline, truth, drivers[rows.known :])


def _with_noise(
    recordings: list[Recording], shape: Shape, noise: float, seed: int
) -> list[Recording]:
    """Add observation noise.

    Its level follows from the training rows, and is the same for all trajectories.
    """
    names = shape.series if shape.roles.feedback else shape.drivers + shape.series
    training: list[Array] = [
        recording.take(names)[rows.first :][: rows.start]
        for recording, rows in zip(recordings, shape.trajectories, strict=True)
        if not rows.held_out
    ]
    level = noise * np.nanstd(np.concatenate(training), axis=0)
    random = np.random.default_rng(seed)
    noisy = []
    for recording in recordings:
        values = recording.values.copy()
        used = list(map(recording.names.index, names))
        values[:, used] += level * random.standard_normal(values.shape)[:, used]
        noisy.append(replace(recording, values=values))
    return noisy


def _with_training_step(recordings: list[Recording], shape: Shape) -> list[Recording]:
    """Give uneven times the median step of the training rows."""
    if not shape.roles.uneven:
        return recordings
    each = zip(recordings, shape.trajectories, strict=True)
    trained = [r.timeline[rows.first :][: rows.start] for r, rows in each if not rows.held_out]
    timelines = as_uneven([r.timeline for r in recordings], trained)
    return [replace(r, timeline=own) for r, own in zip(recordings, timelines, strict=True)]


# What was read and how it is used, in a few lines.


_SHOWN = 8  # names in a list


def _listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(map(str, names[:_SHOWN])) + more


def _counted(count: float, plural: str) -> str:
    singular = plural.removesuffix("s").replace("trajectorie", "trajectory")
    return f"{count:,.10g} {singular if count == 1 else plural}"


def _span(timelines: list[Timeline]) -> str:
    ticks = np.concatenate([own.ticks for own in timelines])
    like = timelines[0]
    first, last = like.at(np.array([ticks.min(), ticks.max()])).labels()
    if like.spacing.uneven:
        median = _counted(float(f"{like.step:.3g}"), like.unit)
        return f"from {first} to {last}, uneven, with a median step of {median}"
    return f"from {first} to {last}, with a step of {_counted(like.step, like.unit)}"


def summarize(files: Sequence[object], recordings: list[Recording], shape: Shape) -> Iterator[str]:
    """Yield the lines of the summary. The first starts with a verb, and the others are indented."""
    rows = shape.trajectories
    first = recordings[0]
    timelines = [r.timeline[row.first : row.stop] for r, row in zip(recordings, rows, strict=True)]
    names = f" ({_listed([row.name for row in rows])})" if len(rows) > 1 else ""
    yield f"read {_listed(files)}"
    yield f"  {_counted(sum(map(len, timelines)), 'rows')} {_span(timelines)}"
    filled = _counted(shape.filled, "values")
    yield f"  {_counted(len(rows), 'trajectories')}{names}; {filled} filled"

    forecast, given = ("forecast", "drivers") if shape.roles.feedback else ("targets", "inputs")
    roles = {"time": list[str](), "group": [], forecast: shape.series, given: shape.drivers}
    if shape.gridded and (grid := first.grid):
        size = " by ".join(map(str, grid.cells.shape))
        roles[forecast] = [f"{grid.name} (maps of {size} cells, {len(shape.series):,} with data)"]
    roles["scored"] = shape.targets or []
    roles["lattice"] = [str(shape.roles.lattice)] if shape.roles.lattice else []
    roles["not used"] = []
    used = {*shape.series, *shape.drivers}
    for name in dict.fromkeys([*first.aside, *first.names]):
        why = first.aside.get(name, "")
        if role := {TIME: "time", GROUP: "group"}.get(why):
            roles[role].append(name)
        elif why != SPELT_OUT and name not in used:
            roles["not used"].append(f"{name} ({why})" if why else name)
    roles["time"] = roles["time"] or ["none, so rows are counted"]
    yield "  " + "; ".join(f"{role}: {_listed(names)}" for role, names in roles.items() if names)
