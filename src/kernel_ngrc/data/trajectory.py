"""The one description of a task's data: trajectories, each of a series and its drivers.

The series is forecast and the drivers are given. The driver of row t may act on row t itself.

    path continuation   the series is fed back, and there are no drivers
    input/output        nothing is fed back: the inputs are drivers, and the targets the series
    a driven system     the series is fed back, and there are drivers

The series' columns may be the sites of a lattice. A driver that is constant within each trajectory,
and differs between them, is a parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.storage.files import nest, unnest

# The times of a trajectory as the numbers that its equations use.


@dataclass(frozen=True)
class Clock:
    """Rising `times` that lie one `step` apart. If they are `uneven`, that is their median step."""

    times: Array
    step: float
    uneven: bool = False

    def cut(self, start: int | None, stop: int | None = None) -> "Clock":
        return Clock(self.times[start:stop], self.step, self.uneven)

    def after(self, count: int) -> Self:
        """Return the next `count` times."""
        return replace(self, times=self.times[-1] + self.step * np.arange(1, count + 1))

    def continued(self, count: int, times: Array | None = None) -> Self:
        """Add so many `times`, which are by default the next ones."""
        later = self.after(count).times if times is None else times
        return replace(self, times=np.concatenate([self.times, later]))


NARROW = 16  # columns, past which a lattice is too wide for a model that takes them all at once


class Roles(NamedTuple):
    """The number of columns of each kind, and whether the series is an input too."""

    series: int
    drivers: int
    feedback: bool
    lattice: Lattice | None = None  # of the series
    uneven: bool = False  # the rows are not one step apart
    parameters: tuple[int, ...] = ()  # the places of those among the drivers

    @property
    def fed(self) -> int:
        """The number of columns that are fed back."""
        return self.series if self.feedback else 0

    @property
    def lag(self) -> int:
        """The rows by which a target follows the last row of the series in its input."""
        return 1 if self.feedback else 0

    @property
    def inputs(self) -> int:
        return self.fed + self.drivers

    @property
    def wide(self) -> Lattice | None:
        """The lattice, if it has too many columns for any model that takes them all at once."""
        return self.lattice if self.series > NARROW else None

    def starts(self, usual: int) -> int:
        """Count the forecasts that show as much as the `usual` number would.

        On a wide lattice, a few do.
        """
        if not self.wide:
            return usual
        return min(usual, max(4, usual * 40 // self.series))

    @property
    def driven(self) -> bool:
        return self.feedback and self.drivers > 0

    @property
    def forcing(self) -> int:
        """The number of drivers that change with time."""
        return self.drivers - len(self.parameters)

    @property
    def forced(self) -> bool:
        """Whether it is driven by more than parameters, so that no run outlasts its drivers."""
        return self.feedback and self.forcing > 0


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Rows that follow each other in time. Nothing ever reaches from one trajectory to another."""

    series: Array
    drivers: Array
    feedback: bool
    name: str = ""
    filled: Mask | None = None  # the values of series and drivers, side by side, not measured
    lattice: Lattice | None = None
    clock: Clock | None = None  # in numbers, if the rows' times are known
    parameters: tuple[int, ...] = ()  # as in `Roles`. Only all the trajectories can show them
    dates: Array | None = None  # days since 1970 on the local clock, of its rows and of later ones

    @classmethod
    def of(cls, series: Array) -> "Trajectory":
        """Make a trajectory that is fed back and has no drivers."""
        return cls(series, np.empty((len(series), 0)), True)

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, rows: slice) -> "Trajectory":
        filled = None if self.filled is None else self.filled[rows]
        clock = self.clock and self.clock.cut(rows.start, rows.stop)
        dates = None if self.dates is None else self.dates[rows.indices(len(self))[0] :]
        return self._with_rows(self.series[rows], self.drivers[rows], filled, clock, dates)

    def _with_rows(
        self,
        series: Array,
        drivers: Array,
        filled: Mask | None,
        clock: Clock | None,
        dates: Array | None,
    ) -> "Trajectory":
        same = self.feedback, self.name
        return Trajectory(
            series, drivers, *same, filled, self.lattice, clock, self.parameters, dates
        )

    def held_drivers(self, steps: int) -> Array:
        """Continue the drivers at their last values, as parameters go on."""
        return np.repeat(self.drivers[-1:], steps, axis=0)

    @property
    def setting(self) -> tuple[float, ...]:
        """The values of its parameters."""
        return tuple(float(self.drivers[-1, place]) for place in self.parameters)

    @property
    def dated(self) -> bool:
        """Whether its rows have dates."""
        return self.dates is not None

    def days(self, count: int, local: bool = True) -> Array:
        """Give the dates of so many rows from its first. Past those that are known, they go evenly.

        Unless they are `local`, they are those of its clock, which counts evenly and in UTC.
        """
        known = self.dates if local and self.dates is not None else self.times()
        step = self.clock.step if self.clock else 1.0
        later = known[-1:] + step * np.arange(1, count - len(known) + 1)
        return np.concatenate([known[:count], later])

    def before(self, days: Array | None) -> "Trajectory":
        """Note the dates of the rows that will follow it, if both have any."""
        if days is None or not self.dated:
            return self
        return replace(self, dates=np.concatenate([self.days(len(self)), days]))

    def times(self, step: float = 1.0) -> Array:
        """Return the time of each row. Without a clock, they are one `step` apart from 0 on."""
        return self.clock.times if self.clock else step * np.arange(float(len(self)))

    @property
    def roles(self) -> Roles:
        columns = self.series.shape[1], self.drivers.shape[1]
        uneven = bool(self.clock and self.clock.uneven)
        return Roles(*columns, self.feedback, self.lattice, uneven, self.parameters)

    @property
    def inputs(self) -> Array:
        """The input for each of `targets`.

        It is the row before, if that is fed back, beside the target's own drivers.
        """
        if not self.feedback:
            return self.drivers
        if not self.drivers.shape[1]:
            return self.series[:-1]  # with no copy
        return np.hstack([self.series[:-1], self.drivers[1:]])

    @property
    def targets(self) -> Array:
        return self.series[self.roles.lag :]

    @property
    def filled_mask(self) -> Mask:
        """The values that are `filled`, as a mask even if none is."""
        if self.filled is None:
            return np.zeros((len(self), self.roles.series + self.roles.drivers), bool)
        return self.filled

    @property
    def measured(self) -> Mask:
        """The rows in which nothing was filled. Every gap before such a row has closed by then."""
        if self.filled is None:
            return np.ones(len(self), bool)
        return np.asarray(~self.filled.any(axis=1))

    @property
    def as_known(self) -> Array:
        """Its series as it was known at each row: in a gap, the last value that was measured."""
        if self.filled is None:
            return self.series
        filled = self.filled[:, : self.roles.series]
        latest = np.maximum.accumulate(np.where(filled, 0, np.arange(len(self))[:, None]))
        return np.take_along_axis(self.series, latest, 0)

    def until(self, stop: int) -> "Trajectory":
        """Return the first rows as they were known then.

        A gap that was still open holds the last value.
        """
        cut = self[:stop]
        if cut.filled is None or not cut.filled[-1:].any():
            return cut
        values = np.hstack([cut.series, cut.drivers])
        for column, filled in zip(values.T, cut.filled.T, strict=True):
            last = np.flatnonzero(~filled).max(initial=0)
            column[last:] = column[last]
        series, drivers = map(np.ascontiguousarray, np.hsplit(values, [cut.roles.series]))
        return replace(cut, series=series, drivers=drivers)

    def then(self, later: "Trajectory") -> "Trajectory":
        """Add the rows of another trajectory after its own."""
        joined = self.extended(
            later.drivers, later.series, later.clock.times if later.clock else None
        )
        if later.dated:
            joined = replace(joined, dates=self.before(later.dates).dates)
        if self.filled is None and later.filled is None:
            return joined
        return replace(joined, filled=np.concatenate([self.filled_mask, later.filled_mask]))

    def extended(
        self, drivers: Array, series: Array | None = None, times: Array | None = None
    ) -> "Trajectory":
        """Add a row for each of `drivers`, by default at the clock's next times.

        Where `series` gives no value for a row, it is NaN.
        """
        added = np.full((len(drivers), self.series.shape[1]), np.nan)
        if series is not None:
            added[: len(series)] = series
        joined = np.concatenate([self.series, added]), np.concatenate([self.drivers, drivers])
        filled = None if self.filled is None else np.pad(self.filled, [(0, len(drivers)), (0, 0)])
        clock = self.clock and self.clock.continued(len(drivers), times)
        dates = None if self.dates is None else self.days(max(len(self.dates), len(joined[0])))
        return self._with_rows(*joined, filled, clock, dates)


def find_parameters(drivers: Sequence[Array]) -> tuple[int, ...]:
    """Find the drivers that are constant within each trajectory, and differ between them."""
    if len(drivers) < 2 or not all(map(len, drivers)):
        return ()
    lows, highs = ([bound.reduce(driver) for driver in drivers] for bound in (np.fmin, np.fmax))
    constant = np.equal(lows, highs).all(axis=0)
    differing = np.ptp(lows, axis=0) > 0
    return tuple(np.flatnonzero(constant & differing).tolist())


class Extent(NamedTuple):
    """The size of some trajectories, which is often known before their values are."""

    roles: Roles
    lengths: Sequence[int]
    names: Sequence[str] = ("",)
    warmup: int | None = None  # the true rows that start the forecast of a held-out trajectory
    settings: Sequence[tuple[float, ...]] = ()  # the values of each trajectory's parameters

    @classmethod
    def of(cls, trajectories: Sequence[Trajectory], warmup: int | None = None) -> "Extent":
        names = [trajectory.name for trajectory in trajectories]
        settings = [trajectory.setting for trajectory in trajectories]
        return cls(trajectories[0].roles, list(map(len, trajectories)), names, warmup, settings)

    @property
    def pairs(self) -> list[int]:
        """The number of pairs of an input and a target, in each trajectory."""
        return [length - self.roles.lag for length in self.lengths]

    @property
    def parameter_values(self) -> list[Array]:
        """The distinct values of each parameter, in rising order."""
        return [np.unique(values) for values in zip(*self.settings, strict=True)]

    @property
    def shortest(self) -> int:
        """The index of the shortest trajectory."""
        return int(np.argmin(self.lengths))

    def blame(self, index: int) -> str:
        """Start a message about a trajectory that is too short.

        It is empty if there is only one.
        """
        return f"Trajectory {self.names[index]} is too short. " if len(self.lengths) > 1 else ""


def pack(trajectories: Sequence[Trajectory]) -> dict[str, Any]:
    """Lay trajectories end to end, as the entries of an .npz file."""
    roles = trajectories[0].roles
    series, drivers = ("series", "drivers") if roles.feedback else ("targets", "inputs")
    masks = [trajectory.filled_mask for trajectory in trajectories]
    clocks = [trajectory.clock for trajectory in trajectories if trajectory.clock]
    times = np.concatenate([clock.times for clock in clocks]) if clocks else None
    timing = nest("timing", clocks[0]) | {"timing.times": times} if clocks else {}
    return (
        nest("lattice", roles.lattice or {})
        | timing
        | {
            series: np.concatenate([trajectory.series for trajectory in trajectories]),
            drivers: np.concatenate([trajectory.drivers for trajectory in trajectories]),
            "trajectories": [trajectory.name for trajectory in trajectories],
            "lengths": list(map(len, trajectories)),
            "filled": np.concatenate(masks)[:, : roles.series].any(axis=1),
            "filled_values": np.concatenate(masks),
            "parameters": np.array(roles.parameters, int),
        }
    )


def unpack(arrays: dict[str, Any]) -> list[Trajectory]:
    """Undo `pack`."""
    feedback = "series" in arrays
    lengths = arrays["lengths"]
    names = arrays["trajectories"]
    keys = ("series", "drivers") if feedback else ("targets", "inputs")
    joined = (arrays[key] for key in (*keys, "filled_values"))
    pieces = (part(values, lengths) for values in joined)
    clocks: list[Clock | None] = [None] * len(lengths)
    if timing := unnest("timing", arrays):
        same = timing["step"], timing["uneven"]
        clocks = [Clock(times, *same) for times in part(timing["times"], lengths)]
    lattice = Lattice(**fields) if (fields := unnest("lattice", arrays)) else None
    parameters = tuple(map(int, arrays["parameters"]))
    return [
        Trajectory(
            s, d, feedback, str(name), filled if filled.any() else None, lattice, clock, parameters
        )
        for name, s, d, filled, clock in zip(names, *pieces, clocks, strict=True)
    ]


def join(pieces: list[Array]) -> Array:
    """Lay the pieces end to end. A single piece is not copied."""
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def part(joined: NDArray[Any], lengths: ArrayLike) -> list[NDArray[Any]]:
    """Split an array back into the pieces of these lengths that were laid end to end."""
    return np.split(joined, np.cumsum(lengths)[:-1])


# Trajectories parted into given rows and forecast rows, as in a test or a fold.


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
