"""Trajectories parted into given rows and forecast rows, as in a test or a fold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.trajectory import Roles, Trajectory


@dataclass(frozen=True, eq=False)
class Split:
    """The rows from `start` on are forecast. Those before it train, unless it is `held_out`."""

    trajectory: Trajectory
    start: int
    held_out: bool

    @cached_property
    def past(self) -> Trajectory:
        return self.trajectory.until(self.start)

    @cached_property
    def rest(self) -> Trajectory:
        return self.trajectory[self.start :]

    @property
    def times(self) -> Array | None:
        """The times of the rows that are forecast, if they are known."""
        return self.trajectory.clock.times[self.start :] if self.trajectory.clock else None

    @property
    def gaps(self) -> Array:
        """The usual steps from the row before to each row that is forecast."""
        clock = self.trajectory.clock
        if not (clock and clock.uneven):
            return np.ones(self.steps)
        return np.diff(clock.times[self.start - 1 :]) / clock.step

    @property
    def steps(self) -> int:
        return len(self.trajectory) - self.start

    def ended(self, paths: Array, skips: Indices) -> Array:
        """Blank the steps that lie past its end, of paths that start after so many of its rows."""
        paths[skips[:, None] + np.arange(paths.shape[1]) >= self.steps] = np.nan
        return paths

    def cut(self, steps: int | None, skip: int = 0) -> "Split":
        """Give `skip` more rows to the past, and keep at most `steps` rows to forecast."""
        start = self.start + skip
        stop = None if steps is None else start + steps
        return Split(self.trajectory[:stop], start, self.held_out)


SomeSplit = TypeVar("SomeSplit", bound=Split)


@dataclass(frozen=True, eq=False)
class Partition(Generic[SomeSplit]):
    splits: Sequence[SomeSplit]

    @property
    def roles(self) -> Roles:
        return self.splits[0].trajectory.roles

    @property
    def training(self) -> list[Trajectory]:
        return [split.past for split in self.splits if not split.held_out]

    @cached_property
    def tests(self) -> list[SomeSplit]:
        return [split for split in self.splits if split.steps]

    @cached_property
    def lengths(self) -> list[int]:
        return [test.steps for test in self.tests]

    @cached_property
    def truth(self) -> Array:
        """The series to be forecast, one test after the other."""
        return np.concatenate([test.rest.series for test in self.tests])

    @cached_property
    def measured(self) -> Mask:
        """The rows of `truth` on which a free run may be scored."""
        return np.concatenate([test.rest.measured for test in self.tests])

    @cached_property
    def predictable(self) -> Mask:
        """The rows on which a one-step forecast may be scored.

        A filled input would give its sequel away.
        """
        lag = self.roles.lag
        before = (test.trajectory[test.start - lag :].measured[: test.steps] for test in self.tests)
        return self.measured & np.concatenate(list(before))

    def by_test(self, rows: Indices) -> list[tuple[Split, Indices]]:
        """Part rising rows of `truth` by their test, and count them from its start."""
        edges = np.cumsum([0, *self.lengths])
        parts = np.split(rows, np.searchsorted(rows, edges[1:-1]))
        found = zip(self.tests, parts, edges, strict=False)
        return [(test, own - edge) for test, own, edge in found if len(own)]
