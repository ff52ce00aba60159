"""Normalisation: training data, their statistics, and the affine maps that follow from those."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask, join
from kernel_ngrc.data.calendar import CYCLES, Cycle
from kernel_ngrc.data.envelope import Envelope
from kernel_ngrc.data.labels import NO_LABELS, Labels, Past
from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.data.patterns import drifts, intermittent
from kernel_ngrc.data.trajectory import Extent, Roles, Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.errors import FitError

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
    panel: Sequence[Past] = ()  # if the trajectories are the named series of one frame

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

    @cached_property
    def description(self) -> dict[str, Any]:
        """What a fit keeps of them: the ranges of series and drivers, and the inputs' centre."""
        drivers = Envelope(self.drivers.low, self.drivers.high) if self.roles.drivers else None
        centre = np.hstack([summary[:2] for summary in self._input_summaries])
        return {"envelope": self.envelope, "driver_range": drivers, "centre": centre}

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

    @property
    def input_spread(self) -> Array:
        return np.concatenate([summary.std for summary in self._input_summaries])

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
