"""Forecasts that learn nothing, for a model to beat. The linear baseline is NG-RC of degree 1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost, Estimator, Learned
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.estimators.parameters import require_whole
from kernel_ngrc.estimators.windowed import Windowed
from kernel_ngrc.recurrences.basis import NO_KICKS, Basis, Inputs, Readout
from kernel_ngrc.recurrences.delays import Window, WindowBasis
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.recurrences.nearest import follow
from kernel_ngrc.solvers import Solution, Solutions


@dataclass(eq=False, kw_only=True)
class Mean(Estimator):
    """Always the training mean."""

    name = "mean"
    bases = (Monomials,)
    needs_even_steps = False

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        """Return the readout's bias, and whether the last value is added to it."""
        return data.series.mean, False

    def _cost(self, rows: int, roles: Roles) -> Cost:
        return Cost(f"{rows:,} rows", 0, rows, "")

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        level, increments = self._level(data)
        featureless = Monomials.up_to(0, Window.over((np.zeros(1, np.int64), 1)))
        solution = Solution(np.empty((len(level), 0)), level)
        return Learned(featureless, [solution] * len(ridges), increments)


@dataclass(eq=False, kw_only=True)
class Persistence(Mean):
    """The last value seen: the one that is fed back, or else the last training target."""

    name = "persistence"

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        if data.roles.feedback:
            return np.zeros(data.roles.series), True
        return data.trajectories[-1].series[-1].copy(), False


@dataclass(eq=False, kw_only=True)
class Seasonal(Persistence):
    """The last season, repeated. A series that has none, or is not fed back, just persists.

    Args:
        period: The rows in a season. None finds it in the training data.
    """

    name = "seasonal"
    needs_even_steps = True

    period: int | None = None

    @property
    def span(self) -> int:
        return self.period or 1

    def check(self) -> None:
        super().check()
        if self.period is not None:
            require_whole("period", self.period, 1)

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        if not data.roles.feedback:
            return super()._learn(data, ridges)
        rows = self.period or period(data.paths, min(*data.extent.pairs, data.warmup or np.inf))
        basis = Monomials.up_to(1, Window.over((np.array([rows - 1]), data.roles.fed)))
        shift, scale = data.input_scaler(self.normalize)
        solution = Solution(np.diag(scale[: basis.size]), shift[: basis.size])
        return Learned(basis, [solution] * len(ridges), False)

    def completed(self, fitted: Fitted | FitError, data: TrainingSet) -> Fitted:
        fitted = super().completed(fitted, data)
        return replace(fitted, method=f"period {fitted.span} on {fitted.method}")


@dataclass(frozen=True)
class Replay(WindowBasis):
    """The features are the target that followed the closest of the training windows.

    The windows of a trajectory begin at one of `starts`.
    """

    centres: Array
    sequels: Array
    starts: Indices

    @property
    def size(self) -> int:
        return int(self.sequels.shape[1])

    def state(self, dimension: int) -> tuple[Any, ...]:
        from scipy.spatial import KDTree  # slow to import, and only this baseline needs it

        return (KDTree(self.centres),)

    def rows(self, inputs: Array, first: int) -> Iterator[Array]:
        (tree,) = self.state(inputs.shape[1])
        if first < len(inputs):
            times = np.arange(first, len(inputs))
            yield self.sequels[tree.query(self.window.at(inputs, times))[1]]

    def roll(
        self,
        past: Array,
        last: Array,
        drivers: Array,
        readouts: Sequence[Readout],
        kicks: Array = NO_KICKS,
    ) -> list[Array]:
        """Replay the training data, whose own noise takes the place of any `kicks`."""
        if drivers.shape[1]:
            return [self._follow(past, drivers, readout) for readout in readouts]
        return [self._replay(past, len(drivers), readout) for readout in readouts]

    def _replay(self, past: Array, steps: int, readout: Readout) -> Array:
        """Repeat what followed the closest window, for as long as its trajectory goes on."""
        edges = np.r_[self.starts, len(self.centres)]
        left = np.repeat(edges[1:], np.diff(edges)) - np.arange(len(self.centres))
        # The newest windows are left out: they match best, and have next to nothing to replay.
        (older,) = np.nonzero(left > min(self.span, left.max() - 1))
        path = np.empty((0, self.size))
        while len(path) < steps:  # when a trajectory runs out, look for a match again
            seen = np.vstack([past, (path[-self.span :] - readout.shift) / readout.scale])
            window = self.window.at(seen, np.array([len(seen) - 1]))
            closest = older[((self.centres[older] - window) ** 2).sum(axis=1).argmin()]
            taken = min(left[closest], steps - len(path))
            path = np.vstack([path, self.sequels[closest:][:taken] + readout.bias])
        return path

    def _follow(self, past: Array, drivers: Array, readout: Readout) -> Array:
        """Look for a new match at every step, since a replay would ignore the drivers."""
        fed, order = self.size, np.argsort(self.centres[:, 0], kind="stable")
        inputs = np.vstack([past, np.empty((len(drivers), past.shape[1]))])
        inputs[len(past) : -1, fed:] = drivers[1:]
        values = self.sequels[order] + readout.bias
        scaled = (values - readout.shift[:fed]) / readout.scale[:fed]
        centres, matches = self.centres[order], np.empty(len(inputs) - 1, np.int64)
        row, tree, places = len(past) - 1, None, np.argsort(order)
        while (row := follow(centres, scaled, *self.window, inputs, row, matches)) < len(matches):
            # A tie is settled as one-step forecasts settle it.
            tree = tree or self.state(past.shape[1])[0]
            matches[row] = places[tree.query(inputs[row - self.lags, self.columns])[1]]
            inputs[row + 1, :fed] = scaled[matches[row]]
            row += 1
        return np.asarray(values[matches[len(past) - 1 :]])


@dataclass(eq=False, kw_only=True)
class Analogue(Windowed):
    """Replay what followed the training window that is closest to the present one."""

    name = "analogue"
    bases = (Replay,)
    scale_free = True

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        return Windowed._learn(replace(self, increments=False), data, ridges)

    def _cost(self, rows: int, roles: Roles) -> Cost:
        size = rows * self.window(roles).width
        return Cost(f"{rows:,} rows", 32 * size, 1000 * size, "Lower `delays`.")

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        window, starts = self.window(inputs.roles), np.searchsorted(inputs.times, inputs.starts)
        centres = window.at(inputs.values, inputs.times)
        identity = Solution(np.eye(targets.shape[1]), np.zeros(targets.shape[1]))
        basis = Replay(window.lags, window.columns, centres, targets, starts)
        return basis, [identity] * len(ridges)
