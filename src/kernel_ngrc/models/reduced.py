"""A model of the leading components of many columns, which also carries on what those leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_toeplitz

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.data.scaling import TrainingSet, Transform
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.model import Attempt, Model, Wrapper

_ROUNDING = 1e-6  # of the largest component's spread. A smaller one is left to the rest


def _thinned(values: Array, axis: int) -> Array:
    count = values.shape[axis]
    return values.take(np.sort(np.random.default_rng(0).permutation(count)[:1000]), axis)


class Reduction(NamedTuple):
    """The columns are centre + scale * (components @ axes + the rest)."""

    centre: Array
    scale: Array
    axes: Array  # shape (components, columns), orthonormal
    memory: Array  # the rest's weight on its last rows, oldest first. Every column shares it
    noise: Array  # the spread of what that misses one step ahead, in each column

    @classmethod
    def of(cls, data: TrainingSet, count: int) -> Self:
        """Find up to so many components. Cells count by their area, and other columns alike."""
        grid = data.labels.grid
        centre = data.series.mean
        scale = 1 / np.sqrt(grid.areas) if grid else data.series.scaler("standard").scale
        rows = (_thinned(np.concatenate(data.paths), 0) - centre) / scale
        variances, mixtures = np.linalg.eigh(rows @ rows.T)  # whose cost is linear in the columns
        count = max(1, min(count, int((variances > _ROUNDING**2 * variances[-1]).sum())))
        axes = np.linalg.qr(rows.T @ mixtures[:, ::-1][:, :count])[0].T
        return cls(centre, scale, np.ascontiguousarray(axes), np.zeros(1), np.zeros(len(centre)))

    def with_rest(self, paths: Sequence[Array], lags: int) -> Self:
        """Fit an autoregression to the rest. Yule and Walker's equations keep it stable."""
        rests = list(map(self.rest, paths))
        likeness = autocorrelation([_thinned(rest, 1) for rest in rests])[: lags + 1]
        likeness[0] = 1 + _ROUNDING
        memory = solve_toeplitz(likeness[:-1], likeness[1:])
        left = max(0.0, 1 - memory @ likeness[1:]) * np.mean(np.concatenate(rests) ** 2, axis=0)
        return self._replace(memory=memory[::-1].copy(), noise=np.sqrt(left))

    def components(self, series: Array) -> Array:
        return (series - self.centre) / self.scale @ self.axes.T

    def rest(self, series: Array) -> Array:
        return (series - self.centre) / self.scale - self.components(series) @ self.axes

    def reduce(self, rows: Trajectory) -> Trajectory:
        """Give its components in place of its series. A row is filled if most of it was."""
        series = self.components(rows.series)
        filled = None
        if rows.filled is not None:
            cells, drivers = np.hsplit(rows.filled, [len(self.centre)])
            lost = cells.mean(axis=1, keepdims=True) > 0.5
            filled = np.c_[np.broadcast_to(lost, series.shape), drivers]
        return replace(rows, series=series, filled=filled if np.any(filled) else None)

    def responses(self, steps: int) -> Array:
        """Weigh the rest's last rows for each of so many steps, in shape (steps, lags)."""
        lags = len(self.memory)
        weights = np.r_[np.eye(lags), np.empty((steps, lags))]
        for step in range(steps):
            weights[lags + step] = self.memory @ weights[step : lags + step]
        return weights[lags:]

    def restore(self, components: Array, pasts: Sequence[Array]) -> Array:
        """Make columns of paths of shape (starts, steps, components), after each one's rest."""
        responses = self.responses(components.shape[1])
        columns = components @ self.axes
        for path, past in zip(columns, pasts, strict=True):
            known = past[-len(self.memory) :]  # before a short history, the rest counts as zero
            path += responses[:, len(self.memory) - len(known) :] @ known
        return self.centre + self.scale * columns

    def draw_rest(self, steps: int, random: np.random.Generator) -> Array:
        """Draw what the rest's noise adds to a sample path."""
        from scipy.signal import lfilter  # slow to import

        kicks = self.scale * self.noise * random.standard_normal((steps, len(self.centre)))
        return lfilter([1], np.r_[1, -self.memory[::-1]], kicks, 0)

    def widths(self, of_components: Array) -> Array:
        """Combine the components' deviations, of shape (..., steps, components), and the rest's."""
        steps = of_components.shape[-2]
        gains = np.r_[1.0, self.responses(steps)[:-1, -1]][:steps]
        rest = np.outer(np.cumsum(gains**2), self.noise**2)
        return self.scale * np.sqrt(of_components**2 @ self.axes**2 + rest)


@dataclass(eq=False)
class Reduced(Wrapper):
    """Its `model` forecasts the components."""

    model: Model
    reduction: Reduction

    def __post_init__(self) -> None:
        super().__post_init__()
        count = len(self.reduction.axes)
        self.context = max(self.model.context, len(self.reduction.memory))
        self.noise = None
        self.remark = f", of {count} component{'s' if count > 1 else ''}"

    def check(self, roles: Roles) -> None:
        self.model.check(roles._replace(series=len(self.reduction.axes)))

    def restored(self, components: Array, past: Trajectory) -> Array:
        rest = self.reduction.rest(past.series[-len(self.reduction.memory) :])
        return self.reduction.restore(components[None], [rest])[0]

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        found = self.model.attempt(self.reduction.reduce(past[-self.context :]), drivers, times)
        return found._replace(path=self.restored(found.path, past))

    def _from_starts(self, test: Split, starts: Indices, components: Array) -> Array:
        rows = test.trajectory
        lags = len(self.reduction.memory)
        pasts = [self.reduction.rest(rows.until(start).series[-lags:]) for start in starts]
        return self.reduction.restore(components, pasts)

    def predict(self, test: Split) -> Array:
        found = self.model.predict(replace(test, trajectory=self.reduction.reduce(test.trajectory)))
        return self._from_starts(test, test.start + np.arange(test.steps), found[:, None])[:, 0]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if test.trajectory.filled is not None:
            return super().runs(test, skips, steps)
        narrow = replace(test, trajectory=self.reduction.reduce(test.trajectory))
        return self._from_starts(test, test.start + skips, self.model.runs(narrow, skips, steps))

    def count_outside(self, rows: Trajectory) -> int:
        return self.model.count_outside(self.reduction.reduce(rows))

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        raise InputError("it is a model of principal components")
