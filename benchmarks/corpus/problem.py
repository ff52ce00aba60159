"""A task's data, in plain arrays that any checkout and any peer's Python can read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Rows(NamedTuple):
    series: Array  # shape (rows, columns)
    drivers: Array | None = None

    def cut(self, start: int | None, stop: int | None) -> "Rows":
        drivers = None if self.drivers is None else self.drivers[start:stop]
        return Rows(self.series[start:stop], drivers)


class Question(NamedTuple):
    """All that a contestant is shown for one forecast."""

    history: Array
    steps: int
    drivers: Array | None  # of the history's rows, and then of each step


class Test(NamedTuple):
    """Forecasts of `steps` rows, from each of some starts in one record."""

    seen: Rows
    clean: Array  # the series that is scored, which has no added noise
    starts: list[int]
    steps: int


@dataclass(frozen=True)
class Problem:
    training: Rows
    tests: list[Test]
    measure: str
    horizon: int | None = None  # if `Auto` is told it
    season: int = 1  # which only the peers and the measure are told
    dates: NDArray[np.datetime64] | None = None  # of every row of the record, if it has any
    panel: bool = False  # whether each column is a series of its own
    feedback: bool = True  # or else the drivers are inputs, and the series their targets
    lattice: bool = False
    time_step: float = 1.0  # in Lyapunov times
    relative_to_state: bool = False  # whether valid time takes the paper's norm

    def questions(self) -> list[Question]:
        return [
            Question(test.seen.series[:start], test.steps, test.seen.cut(0, start + test.steps)[1])
            for test in self.tests
            for start in test.starts
        ]

    def truths(self, clean: bool = True) -> list[Array]:
        """Return the right answer to each question, or else the values that were measured."""
        return [
            (test.clean if clean else test.seen.series)[start : start + test.steps]
            for test in self.tests
            for start in test.starts
        ]


def spread_of(series: Array) -> Array:
    """Return each column's standard deviation, or 1 for a constant."""
    return np.where(np.ptp(series, axis=0) > 0, series.std(axis=0), 1.0)
