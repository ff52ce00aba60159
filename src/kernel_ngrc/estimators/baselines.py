"""Forecasts that learn nothing, for a model to beat. The linear baseline is NG-RC of degree 1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost, Estimator
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.estimators.windowed import Windowed
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.recurrences.delays import WindowBasis, windows
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.solvers import Solution, Solutions


@dataclass(eq=False, kw_only=True)
class Mean(Estimator):
    """Always the training mean."""

    name = "mean"
    bases = (Monomials,)

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        """The readout's bias, and whether the input is added to it."""
        return data.target_summary.mean, False

    def _cost(self, rows: int, dimension: int) -> Cost:
        return Cost(f"{rows:,} rows", 0, rows, "")

    def _solve(
        self, inputs: Array, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        nothing = Solution(np.empty((targets.shape[1], 0)), np.zeros(targets.shape[1]))
        return Monomials.up_to(0, np.zeros(1, np.int64), inputs.shape[1]), [nothing] * len(ridges)

    def fit_ridges(self, data: TrainingSet, ridges: Sequence[float]) -> list[Fitted | FitError]:
        bias, increments = self._level(data)
        return [
            replace(model, readout=model.readout._replace(bias=bias, increments=increments))
            for model in super().fit_ridges(data, ridges)
            if isinstance(model, Fitted)
        ]


@dataclass(eq=False, kw_only=True)
class Persistence(Mean):
    """The last value seen: the latest input of a series, or else the last training target."""

    name = "persistence"

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        if data.targets is None:
            return np.zeros(data.inputs.shape[1]), True
        return data.targets[-1].copy(), False


@dataclass(frozen=True)
class Replay(WindowBasis):
    """The features are the target that followed the closest of the training windows."""

    centres: Array
    sequels: Array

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
            yield self.sequels[tree.query(windows(inputs, self.lags, times))[1]]

    def roll(self, past: Array, last: Array, readout: Readout, steps: int) -> Array:
        path = np.empty((0, self.size))
        while len(path) < steps:  # when the training data run out, look for a match again
            seen = np.vstack([past, (path[-self.span :] - readout.shift) / readout.scale])
            window = windows(seen, self.lags, np.array([len(seen) - 1]))
            # The newest windows are left out: they match best, and have next to nothing to replay.
            older = self.centres[: -min(self.span, len(self.centres) - 1)]
            closest = ((older - window) ** 2).sum(axis=1).argmin()
            path = np.vstack([path, self.sequels[closest:][: steps - len(path)] + readout.bias])
        return path


@dataclass(eq=False, kw_only=True)
class Analogue(Windowed):
    """Replay what followed the training window that is closest to the present one."""

    name = "analogue"
    bases = (Replay,)

    def fit_ridges(self, data: TrainingSet, ridges: Sequence[float]) -> list[Fitted | FitError]:
        return Estimator.fit_ridges(replace(self, increments=False), data, ridges)

    def _cost(self, rows: int, dimension: int) -> Cost:
        size = rows * len(self.window_lags) * dimension
        return Cost(f"{rows:,} rows", 32 * size, 1000 * size, "Lower `delays`.")

    def _solve(
        self, inputs: Array, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        centres = windows(inputs, self.window_lags, np.arange(self.first_row, len(inputs)))
        identity = Solution(np.eye(targets.shape[1]), np.zeros(targets.shape[1]))
        return Replay(self.window_lags, centres, targets), [identity] * len(ridges)
