"""What is known of a row before it is measured: its date, its drivers, and their fading means.

A model may take these covariates as further drivers. Or their effect is taken off the series, and
the model continues what is left.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Cycle, smooth_terms
from kernel_ngrc.data.scaling import Scaler, Summary, TrainingSet
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.model import Model, RowModel
from kernel_ngrc.storage.compiled import compiled

SPANS = (1, 3, 10, 30, 100)  # of the fading means, in rows. The first is the driver itself


@compiled
def fading_means(values: Array, spans: Array) -> Array:
    """Follow each column by m <- m + (value - m) / span from its first value, for each span."""
    means = np.empty((len(values), len(spans), values.shape[1]))
    means[:1] = values[:1].reshape(min(1, len(values)), 1, values.shape[1])
    for t in range(1, len(values)):
        for k, span in enumerate(spans):
            for column in range(values.shape[1]):
                last = means[t - 1, k, column]
                means[t, k, column] = last + (values[t, column] - last) / span
    return means.reshape(len(values), len(spans) * values.shape[1])


@dataclass(frozen=True, eq=False)
class Covariates:
    spans: Array
    scaler: Scaler  # of the fading means
    cycles: tuple[Cycle, ...]

    @classmethod
    def of(cls, data: TrainingSet, spans: tuple[int, ...] = SPANS, weight: float = 1.0) -> Self:
        """Standardise the fading means, and then scale them to that `weight` all together."""
        rows = np.array(
            [span for span in spans if span <= max(data.extent.lengths) / 4 or span == 1]
        )
        means = np.concatenate([fading_means(run.drivers, rows) for run in data.trajectories])
        shift, scale = Summary.of(means).scaler("standard")
        return cls(rows, Scaler(shift, scale * np.sqrt(len(scale)) / weight), data.cycles)

    @property
    def context(self) -> int:
        # After eight spans, a fading mean has lost all but 0.03% of its start.
        return 8 * int(self.spans.max()) if len(self.scaler.scale) else 0

    def at(self, drivers: Array, days: Array) -> Array:
        means = self.scaler.transform(fading_means(drivers, self.spans))
        return np.hstack([means, smooth_terms(days, self.cycles)])

    def added_to(self, rows: Trajectory) -> Trajectory:
        """Give the rows their covariates in place of their drivers."""
        return with_drivers(rows, self.at(rows.drivers, rows.days(len(rows))))


def with_drivers(rows: Trajectory, drivers: Array) -> Trajectory:
    filled = rows.filled
    if filled is not None:
        filled = np.pad(filled[:, : rows.roles.series], [(0, 0), (0, drivers.shape[1])])
    return replace(rows, drivers=drivers, filled=filled, parameters=())


def gaussian_sections(points: Array, centres: Array, gamma: float) -> Array:
    """Give exp(-gamma |point - centre|^2) for each pair, by one product of matrices."""
    exponents = points @ (2 * gamma * centres.T)
    exponents -= gamma * (points**2).sum(axis=1, keepdims=True)
    exponents -= gamma * (centres**2).sum(axis=1)
    return np.exp(exponents, out=exponents)


@dataclass(frozen=True, eq=False)
class Effect:
    """The series as a function of covariates c alone: w . (1, c, exp(-gamma |c - centres|^2))."""

    centres: Array
    gamma: float
    weights: Array

    def at(self, points: Array) -> Array:
        sections = gaussian_sections(points, self.centres, self.gamma)
        bias, slopes, heights = np.hsplit(self.weights, [1, 1 + points.shape[1]])
        return bias.T + points @ slopes.T + sections @ heights.T


@lru_cache(256)
def _effect_at(effect: Effect, points: bytes) -> Array:
    """Remember its values, as all the members of a blend ask for those of the same rows."""
    return effect.at(np.frombuffer(points).reshape(-1, effect.centres.shape[1]))


@dataclass(eq=False)
class WithCovariates(RowModel):
    """Its `model` is driven by the covariates or, given their `effect`, continues the rest."""

    model: Model
    covariates: Covariates
    effect: Effect | None = None

    def __post_init__(self) -> None:
        inner = self.model
        self.context = inner.context + self.covariates.context
        self.span = inner.span
        self.leads = inner.leads
        self.batched = inner.batched
        self.dated = inner.dated or bool(self.covariates.cycles)
        self.steady = inner.steady
        self.step_flops = inner.step_flops

    def check(self, roles: Roles) -> None:
        width = self.covariates.at(np.zeros((1, roles.drivers)), np.zeros(1)).shape[1]
        self.model.check(roles._replace(drivers=0 if self.effect else width))

    def _seen(self, rows: Trajectory) -> tuple[Trajectory, Array]:
        """Return the rows as its model sees them, and what has been taken off their series."""
        if self.dated and not rows.dated:
            raise InputError("This model follows the calendar. Give a history that has dates.")
        driven = self.covariates.added_to(rows)
        if self.effect is None:
            return driven, np.zeros(rows.series.shape)
        effect = _effect_at(self.effect, driven.drivers.tobytes())
        return without_effect(rows, effect), effect

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self._run(self.model.forecast, past, drivers)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        return self._run(partial(self.model.kicked, kicks=kicks), past, drivers)

    def _run(self, run: Callable[..., Array], past: Trajectory, drivers: Array) -> Array:
        rows, effect = self._seen(past[-self.context :].extended(drivers))
        start = len(rows) - len(drivers)
        return run(rows[:start], rows.drivers[start:]) + effect[start:]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        rows, effect = self._seen(test.trajectory)
        ahead = np.minimum(test.start + skips[:, None] + np.arange(steps), len(rows) - 1)
        return self.model.runs(Split(rows, test.start, True), skips, steps) + effect[ahead]

    def predict(self, test: Split) -> Array:
        rows, effect = self._seen(test.trajectory)
        return self.model.predict(Split(rows, test.start, True)) + effect[test.start :]


def without_effect(rows: Trajectory, effect: Array) -> Trajectory:
    return replace(with_drivers(rows, rows.drivers[:, :0]), series=rows.series - effect)
