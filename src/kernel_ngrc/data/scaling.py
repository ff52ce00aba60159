"""The scales of training data: their range, their statistics, and the forms in which models see"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.calendar import CYCLES, Cycle
from kernel_ngrc.data.gaps import TURN
from kernel_ngrc.data.labels import NO_LABELS, Labels
from kernel_ngrc.data.patterns import drifts, intermittent
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.trajectory import Extent, Roles, Split, Trajectory, join
from kernel_ngrc.errors import FitError

# The one judge of whether a path has left the data, and by how far.


# How far outside a path is, in widths of the data's range
OUTSIDE = 0.2  # it has left the attractor
WELL_OUTSIDE = 0.25  # none of the data support it
STRAYED = 1.0  # it is no longer like the data
RUNAWAY = 2.0  # beyond what a steady drift would add, it gets a warning
GONE = 10.0  # it is not coming back
BLOWN_UP = 1e6  # it is NaN from there on

LINGERING = 10  # steps, at least, from `OUTSIDE` to `GONE` in a departure that is no blow-up
ROUNDING = 1e-9  # of a column's size. A narrower range is no more than that


class Envelope(NamedTuple):
    """The range of each column of some data."""

    low: Array
    high: Array
    rows: int = 1  # of the longest trajectory, in which a drift has crossed that range

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls(values.min(axis=0), values.max(axis=0), len(values))

    def including(self, values: Array) -> Self:
        low = values.min(axis=0, initial=np.inf)
        high = values.max(axis=0, initial=-np.inf)
        return self._replace(low=np.minimum(self.low, low), high=np.maximum(self.high, high))

    @property
    def widths(self) -> Array:
        """A constant has no range, and is judged by its own size."""
        size = np.abs(self.high)
        spread = self.high - self.low
        return np.where(spread > 0, np.maximum(spread, ROUNDING * size), 1 + size)

    def bounds(self, widths: float) -> tuple[Array, Array]:
        margin = widths * self.widths
        return self.low - margin, self.high + margin

    def holds(self, paths: Array, widths: float = STRAYED) -> Mask:
        """Mark the steps that lie within so many widths of the range. A NaN does not."""
        floor, ceiling = self.bounds(widths)
        return np.asarray(((paths >= floor) & (paths <= ceiling)).all(axis=-1))

    def distance(self, paths: Array) -> Array:
        """Measure how far each step's furthest column lies outside, in widths."""
        with np.errstate(over="ignore"):
            beyond = np.maximum(self.low - paths, paths - self.high) / self.widths
        return beyond.max(axis=-1)

    def departure(
        self, path: Array, lingering: float = LINGERING
    ) -> Literal["leaves", "diverges"] | None:
        """Say how a path leaves the range, if it does.

        A system that tips goes at its own pace. A model that blows up is gone within a few steps.
        """
        inside = self.holds(path, OUTSIDE)
        sound = self.holds(path, GONE)
        if inside.all():
            return None
        slow = sound.all() or sound.argmin() - inside.argmin() >= lingering
        return "leaves" if slow else "diverges"

    def runaway(self, path: Array) -> str:
        """Write a warning if a path goes further than a steady drift would take it."""
        ends = [bound.reduce(path, initial=np.nan) for bound in (np.fmin, np.fmax)]
        furthest = self.distance(np.array(ends)).max()
        if not furthest > RUNAWAY:
            return ""
        away = self.distance(path) > RUNAWAY + np.arange(1, len(path) + 1) / self.rows
        if not away.any():
            return ""
        return (
            f"The forecast runs away from the data at step {away.argmax()}, by up to "
            f"{furthest:.2g} times their range. Nothing that was fitted supports it there: "
            "forecast fewer steps, or train on data that go as far."
        )


# The form in which a model sees the series, and the way back from its outputs.


def root(values: Array) -> Array:
    return np.sqrt(np.maximum(values, 0))


class Transform(NamedTuple):
    """The square root or the log, and then the change over `difference` rows.

    `log` has an offset for each column, which keeps the log of 0 finite. It is empty for no log.
    """

    sqrt: bool = False
    difference: int = 0
    log: tuple[float, ...] = ()

    @classmethod
    def of(cls, series: "Summary", sqrt: bool, log: bool, difference: int) -> "Transform":
        if (sqrt or log) and series.low.min() < 0:
            name, what = ("sqrt", "root") if sqrt else ("log", "logarithm")
            raise FitError(
                f"The series falls to {series.low.min():g}, which has no {what}. Unset `{name}`."
            )
        offsets = np.where(series.mean > 0, series.mean / 10, 1.0)
        return cls(bool(sqrt), difference, tuple(offsets.tolist()) if log else ())

    def level(self, series: Array) -> Array:
        if self.log:
            return np.log(np.maximum(series, 0) + self.log)
        return root(series) if self.sqrt else series

    def unlevel(self, levels: Array) -> Array:
        if self.log:
            # The squares of values up to exp(230) do not overflow.
            return np.maximum(np.exp(np.minimum(levels, 230.0)) - self.log, 0)
        return np.maximum(levels, 0) ** 2 if self.sqrt else levels

    def series(self, series: Array) -> Array:
        levels = self.level(series)
        rows = self.difference
        return levels[rows:] - levels[:-rows] if rows else levels

    def apply(self, trajectory: Trajectory) -> Trajectory:
        if not any(self):
            return trajectory
        return replace(trajectory[self.difference :], series=self.series(trajectory.series))

    def apply_to_test(self, test: Split, context: int) -> Split:
        """Transform the rows of a test, and so many of those before it."""
        seen = self.apply(test.trajectory[max(0, test.start - 1 - context) :])
        return Split(seen, len(seen) - test.steps, True)

    def continued(self, past: Array, outputs: Array) -> Array:
        """Turn the outputs of a free run into the series that follows `past`."""
        if rows := self.difference:
            padding = np.zeros((-len(outputs) % rows, past.shape[1]))
            seasons = np.vstack([self.level(past[-rows:]), outputs, padding])
            sums = seasons.reshape(-1, rows, past.shape[1]).cumsum(axis=0).reshape(seasons.shape)
            outputs = sums[rows : rows + len(outputs)]
        return self.unlevel(outputs)

    def predicted(self, series: Array, outputs: Array) -> Array:
        """Turn one-step outputs into forecasts of the last rows of `series`."""
        if rows := self.difference:
            outputs = outputs + self.level(series[len(series) - len(outputs) - rows : -rows])
        return self.unlevel(outputs)


UNCHANGED = Transform()


class Units(NamedTuple):
    """The way back from a model's values to the caller's."""

    size: Array | float = 1.0
    angles: Array | None = None  # the least value of each column that is an angle, or else NaN

    def restore(self, values: Array) -> Array:
        if np.any(self.size != 1):  # a long forecast is not copied without need
            values = values * self.size
        if self.angles is None:
            return values
        return np.where(np.isnan(self.angles), values, (values - self.angles) % TURN + self.angles)


# Normalisation: training data, their statistics, and the affine maps that follow from those.


Normalize = Literal["none", "standard", "minmax", "unit_ball", "standard_ball"]
Result = TypeVar("Result")


class Scaler(NamedTuple):
    """The map x -> (x - shift) / scale, column by column."""

    shift: Array
    scale: Array

    def transform(self, values: Array) -> Array:
        return (values - self.shift) / self.scale


class Summary(NamedTuple):
    """The statistics of a training window. `radius` is the largest distance from the mean."""

    mean: Array
    std: Array
    low: Array
    high: Array
    radius: float

    @classmethod
    def of(cls, values: Array) -> Self:
        low = values.min(axis=0)
        high = values.max(axis=0)
        # The computed mean of a constant can miss it by rounding, which scaling would blow up.
        mean = np.where(low == high, low, values.mean(axis=0))
        squares = (values - mean) ** 2
        radius = float(np.sqrt(squares.sum(axis=1).max()))
        return cls(mean, np.sqrt(squares.mean(axis=0)), low, high, radius)

    def shared(self, lattice: Lattice) -> "Summary":
        """Give every site its variable's statistics over all the sites."""
        means, stds, lows, highs = map(lattice.fields, self[:4])
        low = lows.min(axis=1)
        high = highs.max(axis=1)
        mean = np.where(low == high, low, means.mean(axis=1))
        std = np.sqrt((stds**2 + (means - mean[:, None]) ** 2).mean(axis=1))
        radius = float(np.linalg.norm(np.maximum(high - mean, mean - low)))  # of one site
        return Summary._make([*map(lattice.spread, (mean, std, low, high)), radius])

    def scaler(self, kind: Normalize) -> Scaler:
        ones = np.ones_like(self.mean)
        shift, scale = {
            "none": (np.zeros_like(ones), ones),
            "standard": (self.mean, self.std),
            "standard_ball": (self.mean, self.std),
            "minmax": (self.low, self.high - self.low),
            "unit_ball": (self.mean, self.radius * ones),
        }[kind]
        return Scaler(shift, np.where(scale > 0, scale, 1.0))


@dataclass(frozen=True)
class TrainingSet:
    """Raw trajectories, with the statistics that normalise their series and their drivers."""

    trajectories: Sequence[Trajectory]
    series: Summary
    drivers: Summary
    warmup: int | None = None  # as in `Extent`
    labels: Labels = NO_LABELS
    expected: Sequence[Array] = ()  # a prior's forecast of each one's targets, which a fit corrects

    @classmethod
    def of(
        cls,
        trajectories: Sequence[Trajectory],
        warmup: int | None = None,
        labels: Labels = NO_LABELS,
    ) -> Self:
        series = Summary.of(join([trajectory.series for trajectory in trajectories]))
        drivers = Summary.of(np.concatenate([trajectory.drivers for trajectory in trajectories]))
        return cls(trajectories, series, drivers, warmup, labels)

    @property
    def roles(self) -> Roles:
        return self.trajectories[0].roles

    @cached_property
    def extent(self) -> Extent:
        return Extent.of(self.trajectories, self.warmup)

    @property
    def paths(self) -> list[Array]:
        """The series of each trajectory."""
        return [trajectory.series for trajectory in self.trajectories]

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(self.series.low, self.series.high, max(self.extent.lengths))

    @property
    def score_scale(self) -> Array:
        """The unit of each column's error in a score. It is infinite if that does not count."""
        scale = self.series.scaler("standard").scale
        with np.errstate(divide="ignore"):
            return scale if self.labels.weights is None else scale / self.labels.weights

    @property
    def centre(self) -> Array:
        """The mean and the standard deviation of each input, as two rows."""
        return np.hstack([summary[:2] for summary in self._input_summaries])

    @cached_property
    def intermittent(self) -> bool:
        return intermittent(self.paths)

    @cached_property
    def confined(self) -> bool:
        """Whether the series should keep to its range, as nothing forces it and it has no drift."""
        return not (self.roles.forcing or drifts(self.paths))

    @cached_property
    def _results(self) -> dict[Any, Any]:
        return {}

    def once(self, key: Any, compute: Callable[[], Result]) -> Result:
        """Compute something of these data that several fits need, unless one has done so."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    @property
    def day_step(self) -> float:
        """The days from one row to the next, leaving out any closures."""
        last = self.trajectories[-1]
        if not all(trajectory.dated for trajectory in self.trajectories):
            raise FitError("The rows have no dates, so there is no calendar. Give them dates.")
        return float(np.median(np.diff(last.days(max(2, len(last))))))

    @cached_property
    def cycles(self) -> tuple[Cycle, ...]:
        """Those of the calendar that the rows resolve, and that have come round twice."""
        if self.roles.uneven or not all(trajectory.dated for trajectory in self.trajectories):
            return ()
        days = max(np.ptp(run.days(len(run))) for run in self.trajectories)
        step = self.day_step
        return tuple(name for name, length in CYCLES.items() if 3 * step < length < days / 2)

    def last_rows(self, count: int) -> Trajectory:
        """Copy the last training rows, for a model to keep without keeping all the others."""
        rows = self.trajectories[-1][-count:]
        clock = rows.clock and replace(rows.clock, times=rows.clock.times.copy())
        filled = None if rows.measured.all() else rows.filled
        arrays = {"series": rows.series, "drivers": rows.drivers, "filled": filled}
        arrays["dates"] = rows.dates
        copies: dict[str, Any] = {name: copy(values) for name, values in arrays.items()}
        return replace(rows, **copies, lattice=None, clock=clock)

    def on(self, lattice: Lattice | None) -> "TrainingSet":
        return replace(self, trajectories=[replace(t, lattice=lattice) for t in self.trajectories])

    def with_columns(self, kept: Mask, labels: Labels) -> "TrainingSet":
        """Keep only some of the series' columns, and name all anew."""
        values = np.r_[kept, np.ones(self.roles.drivers, bool)]
        narrowed = [
            replace(
                t, series=t.series.compress(kept, 1), filled=t.filled_mask[:, values], lattice=None
            )
            for t in self.trajectories
        ]
        return TrainingSet.of(narrowed, self.warmup, labels)

    def transformed(self, transform: Transform) -> "TrainingSet":
        if not any(transform):
            return self
        return self.once(transform, lambda: self.with_rows(map(transform.apply, self.trajectories)))

    def with_rows(self, trajectories: Iterable[Trajectory]) -> "TrainingSet":
        """Make the training set of other trajectories with the same columns."""
        return TrainingSet.of(list(trajectories), self.warmup, self.labels)

    @property
    def _input_summaries(self) -> list[Summary]:
        summaries = [self.series] if self.roles.feedback else []
        if self.roles.drivers:
            summaries.append(self.drivers)
        return summaries

    def input_scaler(self, kind: Normalize, parameter_scale: float = 1.0) -> Scaler:
        """Return the scaler of the inputs. It multiplies any parameters by `parameter_scale`.

        With `unit_ball`, series and drivers get equal shares of the ball, in any units. With
        `standard_ball`, all the standardised columns shrink alike, until every row lies within it.
        """
        scalers = [summary.scaler(kind) for summary in self._input_summaries]
        shift, scale = map(np.concatenate, zip(*scalers, strict=True))
        if kind == "unit_ball":
            scale *= np.sqrt(len(scalers))
        if kind == "standard_ball":
            inputs = np.concatenate([trajectory.inputs for trajectory in self.trajectories])
            scale *= np.linalg.norm((inputs - shift) / scale, axis=1).max() or 1.0
        scale[[self.roles.fed + place for place in self.roles.parameters]] /= parameter_scale
        return Scaler(shift, scale)
