"""All about a task but its values: its columns, and how each trajectory's rows are used."""

from typing import NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.trajectory import Extent, Roles, find_parameters
from kernel_ngrc.errors import KeyedError
from kernel_ngrc.readers.recording import Recording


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
