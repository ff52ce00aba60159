"""How the size and the skew of a forecast's errors depend on the conditions at its start."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, stdtrit

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Scaler, Summary
from kernel_ngrc.data.trajectory import Trajectory

# What is known, when a forecast is made, of how large its errors will be.


KEPT_ROWS = 2400  # of a past, at most, that are looked at
LAGS = 3  # of the inputs whose leverage is measured


class Forecasts(NamedTuple):
    """Forecasts from some starts in one trajectory. Paths have the shape (starts, steps, d)."""

    rows: Trajectory
    starts: Indices
    paths: Array
    others: Array  # the paths of each of some good models
    size: Array  # the unit of each start's errors, of shape (starts, 1, d)

    def signs(
        self, usual: Array, noise: Array, season: int, recent: int, linear: "Leverage | None"
    ) -> Array:
        """Give sizes with which the errors may grow, along a last axis.

        They are the models' disagreement, with the `noise` that remains however well they agree, in
        units of the `usual` error; the forecast's level and its slope; how much the series moved in
        its `recent` rows, in the long run, and at the same phase of the `season`; and how far a
        `linear` model has lately missed it.
        """
        rows, starts, paths, others, size = self
        known = rows.as_known

        def moved(back: Indices, cycle: int = 1) -> Array:
            """Average the change over a cycle, so many rows back. A short past is used again."""
            past = np.minimum(starts, KEPT_ROWS)[:, None, None] - cycle
            past = np.maximum(1, np.where(past < cycle, past, past - past % cycle))
            places = starts[:, None, None] - 1 - back % past
            return np.abs(known[places] - known[np.maximum(places - cycle, 0)]).mean(axis=2)

        steps = np.arange(paths.shape[1])
        phases = season - 1 - steps[:season, None]
        of_past = [
            np.abs(np.diff(paths, axis=1, prepend=known[starts - 1, None])),
            moved(np.arange(recent)),
            moved(np.arange(200)),
            moved(phases + season * np.arange(12), season)[:, steps % season],
        ]
        if linear:
            of_past.append(linear.misses(self))
        apart = (np.abs(others - paths).mean(axis=0) + noise * size) / usual
        each = np.broadcast_arrays(apart, np.abs(paths), *(of_past if rows.feedback else []))
        found = np.stack(each, axis=-1)
        found /= size[..., None]
        return np.nan_to_num(found, copy=False)

    def windows(self) -> Array:
        """Give the last few inputs of each step, side by side. The forecast is among them."""
        rows, starts, paths, _, size = self
        places = starts[:, None] + np.arange(-LAGS, paths.shape[1])
        places = places.clip(0, len(rows) - 1)
        series = np.concatenate([rows.as_known[places[:, :LAGS]], paths], axis=1) / size
        inputs = np.dstack([series[:, :-1, : rows.roles.fed], rows.drivers[places[:, 1:]]])
        return sliding_window_view(inputs, LAGS, axis=1).reshape(*paths.shape[:2], -1)


class Leverage(NamedTuple):
    """How unlike the training inputs X an input x is: h = x' (X'X + ridge I)^-1 x.

    A linear model's error there has 1 + h times its usual variance.
    """

    scaler: Scaler
    inverse: NDArray[Any]
    weights: Array  # these two are that linear model
    bias: Array

    @classmethod
    def of(cls, windows: Array, targets: Array, noise: Any) -> Self:
        """Take the training rows, and the share of the variance that one step leaves."""
        scaler = Summary.of(windows).scaler("standard")
        scaled = scaler.transform(windows)
        # Where the data cannot show a weight, it has a variance of 100.
        ridge = noise / 100 + 1e-12 * len(windows)
        inverse = np.linalg.inv(scaled.T @ scaled + ridge * np.eye(scaled.shape[1]))
        return cls(scaler, inverse, inverse @ (scaled.T @ targets), targets.mean(axis=0))

    def misses(self, forecasts: Forecasts) -> Array:
        """Give the linear model's mean error over the rows before each start."""
        rows, starts, _, _, size = forecasts
        places = starts[:, None] + np.arange(-50, 0)
        truth = rows.as_known[places.clip(0)]
        windows = Forecasts(rows, places[:, 0], truth, truth, size).windows()
        errors = truth - size * (self.scaler.transform(windows) @ self.weights + self.bias)
        whole = places[..., None] >= np.minimum(LAGS, starts - 1)[:, None, None]
        return np.abs(errors).mean(axis=1, keepdims=True, where=whole)

    def factors(self, forecasts: Forecasts) -> Array:
        """Give the factor on each step's errors. An error that is fed back stays.

        It is that of the member whose path is the least unusual. Their blend would not do, as it
        jumps where the weights change, and smooth data hold no jumps.
        """
        each = []
        for paths in forecasts.others:
            scaled = self.scaler.transform(forecasts._replace(paths=paths).windows())
            each.append((scaled @ self.inverse * scaled).sum(axis=-1, keepdims=True))
        leverages = np.fmin.reduce(each)
        if forecasts.rows.feedback:
            leverages = np.fmax.accumulate(leverages, axis=1)
        return np.sqrt(1 + np.fmax(leverages, 0))


# Quantiles are tabulated by the standard normal's at the same level. These are the upper ones.
NORMAL = ndtri((1 + np.r_[0.0, np.arange(0.05, 0.96, 0.05), 0.975, 0.99, 0.995, 0.999]) / 2)
_SIGNED = np.r_[-NORMAL[:0:-1], NORMAL]
_FLOOR = 0.05  # of their mean, is added to signs and to errors, which may be exactly 0
_POWER_ERRORS = 20  # independent errors, which the prior that every power is 0 is worth
_SHAPE_ERRORS = 80  # and those at which their own shape counts as much as Student's


def interpolated(x: Any, grid: Array, table: Array) -> Array:
    """Read a table between its rows, which lie along its last axis but one, at the `grid`."""
    places: Any = np.interp(x, grid, np.arange(len(grid)))
    below, above = (table.take(end(places).astype(int), -2) for end in (np.floor, np.ceil))
    return below + (places % 1)[..., None] * (above - below)


def _logs(signs: Array, means: Array, most: Array) -> Array:
    logs = np.log(_FLOOR + np.minimum(signs, most) / means)
    return np.concatenate([logs, np.ones_like(logs[..., :1])], axis=-1)


class Conditions(NamedTuple):
    """An error's size is a product of powers of its signs. Its shape depends on the level."""

    noise: Array  # the geometric mean of each column's errors at the first lead
    season: int  # these two are as `Forecasts.signs` takes them
    recent: int
    means: Array  # of each column's signs
    most: Array  # at which they are cut off
    powers: Array  # which all the columns share. The last is the log of a constant factor
    levels: Array  # the middles of the lowest, the middle and the highest third of the forecasts
    shapes: Array  # the quantiles of the scaled errors in each third

    @classmethod
    def of(
        cls,
        noise: Array,
        season: int,
        recent: int,
        signs: Array,
        levels: Array,
        errors: Array,
        evidence: float,
    ) -> Self:
        """Fit it to errors of shape (n, d), in units of their mean size at their lead.

        The powers maximise Laplace's likelihood, by Fisher's scoring. The errors are worth
        `evidence` independent ones in each column.
        """
        means = signs.mean(axis=0) + 1e-300
        most = 2 * signs.max(axis=0)
        logs = _logs(signs, means, most)
        design = logs.reshape(errors.size, -1)
        powers = np.zeros(design.shape[1])
        ridge = _POWER_ERRORS / evidence * len(errors)
        inverse = np.linalg.inv(design.T @ design + ridge * np.eye(len(powers)))
        for _ in range(12):
            ratios = np.minimum((_FLOOR + np.abs(errors).ravel()) / np.exp(design @ powers), 20)
            powers = powers + 0.7 * inverse @ (design.T @ (ratios - 1) - ridge * powers)

        scaled = errors / np.exp(logs @ powers)
        order = np.argsort(levels, axis=0, kind="stable").repeat(3, axis=0)
        thirds = np.take_along_axis(scaled, order, 0).reshape(3, *errors.shape)
        measured = np.quantile(thirds, ndtr(_SIGNED), axis=1).swapaxes(0, 1) / np.sqrt(np.pi / 2)
        student = stdtrit(evidence, ndtr(_SIGNED))[:, None] * np.abs(scaled).mean(axis=0)
        share = evidence**2 / (evidence**2 + _SHAPE_ERRORS**2)
        shapes = share * measured + (1 - share) * student
        middles = np.quantile(levels, [1 / 6, 1 / 2, 5 / 6], axis=0)
        return cls(noise, season, recent, means, most, powers, middles, shapes)

    def quantiles(self, normal: Array, signs: Array, levels: Array) -> Array:
        """Give the errors' quantiles, in their usual deviations, in place of the `normal` ones."""
        shapes = interpolated(normal, _SIGNED, self.shapes)
        shapes *= np.maximum(1, np.abs(normal) / NORMAL[-1])[:, None]
        low, middle, high = shapes[:, :, None, None]
        lower, upper = (
            (levels - start).clip(0, stop - start) / (stop - start + 1e-300)
            for start, stop in (self.levels[:2], self.levels[1:])
        )
        # All the steps at once would take several times the signs' memory.
        blocks = np.array_split(signs, 1 + signs.size // 10**6, axis=1)
        sizes = np.exp(
            np.hstack([_logs(own, self.means, self.most) @ self.powers for own in blocks])
        )
        return sizes * (low + lower * (middle - low) + upper * (high - middle))
