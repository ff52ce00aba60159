"""Intervals around a forecast, from the sizes of validation errors at each horizon."""

from itertools import pairwise
from math import ceil
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.repair import mean_size
from kernel_ngrc.data.transform import root
from kernel_ngrc.metrics.independence import count_independent, widening
from kernel_ngrc.models.quantities import Quantities
from kernel_ngrc.models.reduced import Reduction

_LEVELS = np.r_[0.0, np.arange(0.05, 0.96, 0.05), 0.975, 0.99, 0.995, 0.999]
_NORMAL = np.array([NormalDist().inv_cdf((1 + level) / 2) for level in _LEVELS])
_LEAST_ERRORS = 30  # in a band of horizons, where there are that many
_DOUBLING = 100  # steps, at least, in which a width must double once nothing is known of it
_BAND = 1.25  # the ratio of a band's last horizon to its first, at least


def _quantiles(sizes: Array) -> Array:
    """Take the quantiles at `_LEVELS`, rounding up. Past the largest size, the tails are normal."""
    count = len(sizes)
    ordered = np.sort(sizes, axis=0)
    ranks = np.ceil((count + 1) * _LEVELS).astype(np.int64)
    stretch = np.maximum(1, _NORMAL / NormalDist().inv_cdf(1 - 0.5 / (count + 1)))
    stretch[ranks == 0] = 0.0  # an interval that need hold nothing has no width
    return ordered[ranks.clip(1, count) - 1] * stretch[:, None]


def _sizes(errors: Array, band: Mask, starts: Indices, most: Array) -> Array:
    """Widen the errors' quantiles for how few they are, but not past the `most`."""
    measured = _quantiles(np.abs(errors[band]))
    widened = measured * widening(_LEVELS, count_independent(errors, band, starts))
    return np.minimum(widened, np.maximum(measured, most))


def _own_spread(values: Array) -> Array:
    """Measure how far a steady series lies from its mean. No forecast need err by more."""
    centred = values - values.mean(axis=0)
    memory = ((centred[1:] * centred[:-1]).sum(axis=0) / ((centred**2).sum(axis=0) + 1e-300)) ** 2
    independent = len(values) * (1 - memory) / (1 + memory)
    return _quantiles(np.abs(centred)) * widening(_LEVELS, independent)


def _bands(counts: Array) -> list[int]:
    """Choose edges among the horizons, such that each band has enough errors."""
    edges = [0]
    sums = np.r_[0, np.cumsum(counts)]
    while True:
        enough = int(np.searchsorted(sums, sums[edges[-1]] + _LEAST_ERRORS))
        edge = max(enough, ceil(edges[-1] * _BAND))
        if edge >= len(counts) or sums[-1] - sums[edge] < _LEAST_ERRORS:
            return [*edges, len(counts)]
        edges.append(edge)


class Spread(NamedTuple):
    """How far a forecast may be from the truth. It never narrows with the horizon."""

    horizons: Array  # the middle of each band
    sizes: Array  # shape (bands, levels, d): quantiles of the absolute error
    validated: int  # the longest horizon with errors
    ignorance: Array  # shape (levels, d): those of taking any training row for the forecast
    drifting: bool
    sqrt: bool  # errors are those of square roots
    stops: Array  # a floor and a ceiling that no bound passes, unless the forecast does
    relative: Mask = np.zeros(1, bool)  # the columns whose errors are in units of the series' size
    quantities: Quantities | None = None  # to which the bounds are held, as the forecast is
    reduction: Reduction | None = None  # if the errors are those of its components
    driven: bool = False  # drivers hold a run on its course, so its errors at most add up

    @classmethod
    def of(
        cls,
        truth: Array,
        paths: Array,
        values: Array,
        *,
        drifting: bool,
        sqrt: bool,
        stops: Array,
        starts: Indices | None = None,
    ) -> Self:
        """Measure it on forecasts of shape (starts, horizon, d), and the training `values`.

        `truth` is NaN where it is not known. A forecast that is NaN errs by the values' range.
        `starts` gives each forecast's first row. By default, no two of them overlap.
        """
        if sqrt:
            truth = root(truth)
            paths = root(paths)
            values = root(values)
        random = np.random.default_rng(0)
        known = np.isfinite(truth).all(axis=2)
        first, second = values[random.integers(len(values), size=(2, 2000))]
        errors = np.where(np.isfinite(paths), paths - truth, np.ptp(values, axis=0))
        errors[~known] = 0.0
        if starts is None:
            starts = 2 * truth.shape[1] * np.arange(len(truth))
        steps = np.broadcast_to(np.arange(1, known.shape[1] + 1), known.shape)
        bands = [
            known & (low < steps) & (steps <= high)
            for low, high in pairwise(_bands(known.sum(axis=0)))
        ]
        own = np.array(np.inf) if drifting else _own_spread(values)
        sizes = np.maximum.accumulate([_sizes(errors, band, starts, own) for band in bands])
        middles = np.array([steps[band].mean() for band in bands])
        ignorance = _quantiles(np.abs(first - second))
        validated = int(steps[known].max())
        return cls(middles, sizes, validated, ignorance, drifting, sqrt, stops)

    def reach(self, steps: int, level: float) -> Array:
        """Return the half width at each horizon, shape (steps, d).

        Past the validated horizon it grows at the exponential rate of that horizon's second half,
        and never slower than `_DOUBLING` allows, until it spans the training data. If those drift,
        it goes on growing in proportion.
        """

        def at_level(table: Array) -> Array:
            quantile = NormalDist().inv_cdf((1 + level) / 2)
            found = np.apply_along_axis(lambda s: np.interp(quantile, _NORMAL, s), -2, table)
            return found * max(1, quantile / _NORMAL[-1])

        def at_horizons(ahead: Array) -> Array:
            return np.transpose([np.interp(ahead, self.horizons, column) for column in sizes.T])

        sizes = at_level(self.sizes)
        ahead = np.arange(1.0, steps + 1)
        end = self.horizons[-1]
        half, last = at_horizons(np.array([end / 2, end])) + 1e-300
        beyond = np.maximum(ahead - end, 0)[:, None] / end
        slowest = np.log(2) * min(1, end / _DOUBLING) if self.validated > 1 else 0
        rate = np.maximum(2 * np.log(last / half), slowest)
        grown = np.exp(np.minimum(np.log(last) + beyond * rate, 700))
        if self.driven:
            grown = last * np.sqrt(1 + beyond)
        least = last * (1 + beyond) if self.drifting else last
        grown = np.maximum(np.minimum(grown, at_level(self.ignorance)), least)
        return np.where(beyond > 0, grown, at_horizons(ahead))

    def _column_reach(self, steps: int, level: float) -> Array:
        """Return `reach` for the caller's columns, even if the errors are those of components."""
        reach = self.reach(steps, level)
        if self.reduction:
            return self.reduction.widths(reach, NormalDist().inv_cdf((1 + level) / 2))
        return reach

    def one_step(self, level: float, size: Array | float) -> Array:
        """Return the half width one step ahead. With `sqrt` it is that of the roots."""
        reach = self._column_reach(1, level)
        return reach[0] * (np.sqrt(size) if self.sqrt else size)

    def size_of(self, past: Array) -> Array:
        """Return the unit of the errors of a forecast from those rows."""
        return mean_size(past, self.relative)

    def around(
        self, paths: Array, level: float, size: Array | float = 1.0, ahead: Indices | None = None
    ) -> tuple[Array, Array]:
        """Return the lower and the upper bounds of forecasts of shape (..., steps, d).

        Their rows lie so many steps `ahead`, which are by default 1, 2, 3 and so on.
        """
        if ahead is None:
            ahead = np.arange(1, paths.shape[-2] + 1)
        reach = self._column_reach(int(ahead.max(initial=0)), level)[ahead - 1]
        if self.reduction:
            return paths - reach * size, paths + reach * size
        lower, upper = self._around(paths / size, reach)
        return np.minimum(lower * size, paths), np.maximum(upper * size, paths)

    def held(self, bounds: tuple[Array, Array] | Array, past: Array) -> Array:
        """Keep both bounds to what the quantities can do after the `past` rows."""
        return self.quantities.held(np.array(bounds), past) if self.quantities else np.array(bounds)

    def after(self, past: Array, path: Array, level: float) -> Array:
        """Return the lower and the upper bounds of one forecast from those rows."""
        return self.held(self.around(path, level, self.size_of(past)), past)

    def _around(self, paths: Array, reach: Array) -> tuple[Array, Array]:
        if self.sqrt:
            lower = np.maximum(root(paths) - reach, 0) ** 2
            upper = (root(paths) + reach) ** 2
        else:
            lower = paths - reach
            upper = paths + reach
        floor = np.minimum(self.stops[0], paths)
        ceiling = np.maximum(self.stops[1], paths)
        return lower.clip(floor, paths), upper.clip(paths, ceiling)
