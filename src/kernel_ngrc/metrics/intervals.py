"""The distribution around a forecast, from the signed errors of its validation."""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.repair import mean_size
from kernel_ngrc.data.scaling import Transform
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.metrics.conditions import NORMAL, Conditions, Forecasts, Leverage, interpolated
from kernel_ngrc.models.fit import Fit, answers
from kernel_ngrc.models.members import members
from kernel_ngrc.models.quantities import Quantities
from kernel_ngrc.models.reduced import Reduction

_LEAST_ERRORS = 8  # in a band of horizons, where there are that many
_BAND = 1.25  # the ratio of a band's last horizon to its first, at least
_DOUBLING = 100  # steps, at least, in which a width must double once nothing is known of it
_CHOSEN = 4  # independent errors that the search has spent on fitting the same ones


def central(level: float) -> Array:
    """Give the levels of the quantiles between which that share lies."""
    return np.array([1 - level, 1 + level]) / 2


def sizes_before(series: Array, starts: Indices, relative: Mask) -> Array:
    return np.array([mean_size(series[:start], relative) for start in starts])[:, None]


def _bands(counts: Indices) -> list[int]:
    """Choose the first horizon of each band, such that it has enough errors."""
    edges = [0]
    sums = np.r_[0, np.cumsum(counts)]
    while True:
        enough = int(np.searchsorted(sums, sums[edges[-1]] + _LEAST_ERRORS))
        edge = max(enough, ceil(edges[-1] * _BAND))
        if edge >= len(counts) or sums[-1] - sums[edge] < _LEAST_ERRORS:
            return edges
        edges.append(edge)


class Spread(NamedTuple):
    """An error is its usual size at that horizon, times what the conditions make of that."""

    horizons: Array  # the middle of each band
    sizes: Array  # shape (bands, levels, d): the usual half widths of central intervals
    validated: int  # the longest horizon with errors
    ignorance: Array  # shape (levels, d): those of taking any training row for the forecast
    drifting: bool
    sqrt: bool  # whether the errors are those of square roots
    stops: Array  # a floor and a ceiling that no quantile passes, unless the forecast does
    relative: Mask = np.zeros(1, bool)  # the columns whose errors are in units of the series' size
    quantities: Quantities | None = None  # to which quantiles are held, as the forecast is
    reduction: Reduction | None = None  # if the errors are those of its components
    driven: bool = False  # drivers hold a run on its course, so its errors at most add up
    conditions: Conditions | None = None
    leverage: Leverage | None = None

    @classmethod
    def of(
        cls,
        forecasts: Sequence[Forecasts],
        errors: Array,
        evidence: float,
        season: int,
        leverage: Leverage | None,
        spread: Array,
        **rest: Any,
    ) -> Self:
        """Measure it on some forecasts.

        Parameters
        ----------
        forecasts
            Those of the validation.
        errors
            Theirs, end to end and each in its `size`. They are NaN where not known.
        evidence
            The independent errors that those of one column are worth.
        season
            The rows in one.
        leverage
            That of the training inputs, if it is measured.
        spread
            The standard deviation of each column.
        **rest
            The other fields.
        """

        known = np.isfinite(errors[..., 0])
        steps = np.arange(1, known.shape[1] + 1)
        counts = known.sum(axis=0)
        edges = _bands(counts)
        totals = np.maximum(1, np.add.reduceat(counts, edges))
        horizons = np.add.reduceat(counts * steps, edges) / totals
        means = np.add.reduceat(np.nansum(np.abs(errors), axis=0), edges) / totals[:, None]
        means = np.maximum.accumulate(means) + 1e-300
        usual = interpolated(steps, horizons, means)
        to_deviation = np.sqrt(np.pi / 2 * (1 + _CHOSEN / evidence))

        noise = np.exp(np.log(np.abs(errors[known[:, 0], 0]) + 1e-300).mean(axis=0))
        recent = 1 + len(steps) // 8
        signs = [
            own.signs(to_deviation * usual, noise, season, recent, leverage) for own in forecasts
        ]
        levels = [own.paths / own.size for own in forecasts]
        scored = (
            np.concatenate(signs)[known],
            np.concatenate(levels)[known],
            (errors / usual)[known],
        )
        return cls(
            horizons,
            to_deviation * means[:, None] * NORMAL[:, None],
            len(steps),
            np.sqrt(2) * spread * NORMAL[:, None],
            conditions=Conditions.of(noise, season, recent, *scored, evidence),
            leverage=leverage,
            **rest,
        )

    def reach(self, ahead: Array, normal: Array) -> Array:
        """Give the usual deviations so many steps ahead, at the level of each `normal` quantile.

        Past the validated horizon they grow at the exponential rate of that horizon's second half,
        and never slower than `_DOUBLING` allows, until they span the training data. If those drift,
        they go on growing in proportion.
        """
        normal = np.abs(normal).clip(NORMAL[1] / 2, NORMAL[-1])
        sizes = interpolated(normal, NORMAL, self.sizes).swapaxes(0, 1)
        end = self.horizons[-1]
        half, last = np.hsplit(
            interpolated(np.array([end / 2, end]), self.horizons, sizes) + 1e-300, 2
        )
        beyond = np.maximum(ahead - end, 0)[:, None] / end
        slowest = np.log(2) * min(1, end / _DOUBLING) if self.validated > 1 else 0
        rate = np.maximum(2 * np.log(last / half), slowest)
        grown = np.exp(np.minimum(np.log(last) + beyond * rate, 700))
        if self.driven:
            grown = last * np.sqrt(1 + beyond)
        least = last * (1 + beyond) if self.drifting else last
        most = interpolated(normal, NORMAL, self.ignorance)[:, None]
        grown = np.maximum(np.minimum(grown, most), least)
        found = np.where(beyond > 0, grown, interpolated(ahead, self.horizons, sizes))
        found /= normal[:, None, None]
        return self.reduction.widths(found) if self.reduction else found

    def quantiles(
        self,
        levels: Array,
        fitted: Fit,
        test: Split,
        skips: Indices,
        paths: Array,
        ahead: Any = None,
    ) -> Array:
        """Give the quantiles around a fit's `paths`, of shape (levels, starts, steps, d).

        The paths start after so many of the test's rows. Their rows lie so many steps `ahead`,
        which are by default 1, 2, 3 and so on.
        """
        rows = test.trajectory
        starts = test.start + skips
        steps = paths.shape[1]
        if ahead is None:
            ahead = 1.0 + np.arange(steps) * rows.feedback
        size = sizes_before(rows.series, starts, self.relative)
        normal = ndtri(levels)
        reach = self.reach(ahead, normal)
        deviations = normal[:, None, None, None]
        if self.conditions and steps:
            able = (fit for fit in members(fitted, "jury") if fit.model.can_start(test.past))
            others = np.array([answers(fit, test, skips, steps) for fit in able] or [paths])
            # One that runs away says no more than one at the other end of the data would.
            furthest = self.ignorance[-1] * size
            others = np.where(np.isfinite(others), others, paths)
            others = others.clip(paths - furthest, paths + furthest)
            forecasts = Forecasts(rows, starts, paths, others, size)
            signs = forecasts.signs(reach[0], *self.conditions[:3], self.leverage)
            shaped = self.conditions.quantiles(normal, signs, paths / size)
            if self.leverage:
                # Without drivers or a drift, only the start can be unlike the training data.
                free = rows.feedback and not (self.driven or self.drifting)
                counted = 1 if free else steps
                first = forecasts._replace(others=others[:, :, :counted])
                shaped *= self.leverage.factors(first)
            # The conditions say nothing of the growth past the validated horizon.
            known = self.reach(np.minimum(ahead, self.validated), normal) / reach
            deviations = deviations + known[:, None] * (shaped - deviations)
        paths = paths / size
        form = Transform(self.sqrt and not self.reduction)
        found = form.unlevel(form.level(paths) + deviations * reach[:, None])
        if not self.reduction:
            found = found.clip(np.minimum(self.stops[0], paths), np.maximum(self.stops[1], paths))
        found *= size
        return self.quantities.held(found, rows, starts[:, None]) if self.quantities else found

    def around(self, levels: Array, fitted: Fit, test: Split, path: Array) -> Array:
        """Give the quantiles around one forecast of a whole test, of shape (levels, steps, d)."""
        ahead = None
        times = test.trajectory.times()[test.start - 1 :]
        clock = fitted.history.clock
        if fitted.timed and clock and not np.allclose(np.diff(times), clock.step):
            ahead = np.maximum(1, np.rint((times[1:] - times[0]) / np.diff(clock.times).mean()))
        return self.quantiles(levels, fitted, test, np.zeros(1, np.int64), path[None], ahead)[:, 0]
