"""How the size and the skew of a forecast's errors depend on the conditions at its start."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from kernel_ngrc.data.arrays import Array

# Quantiles are tabulated by the standard normal's at the same level. These are the upper ones.
NORMAL = ndtri((1 + np.r_[0.0, np.arange(0.05, 0.96, 0.05), 0.975, 0.99, 0.995, 0.999]) / 2)
_SIGNED = np.r_[-NORMAL[:0:-1], NORMAL]
_FLOOR = 0.05  # of their mean, is added to signs and to errors, which may be exactly 0
_POWER_ERRORS = 20  # independent errors, which the prior that every power is 0 is worth
_SHAPE_ERRORS = 80  # and those at which their own shape counts as much as Student's
_ROUNDS = 12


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

    season: int  # these two are as `Forecasts.signs` takes them
    recent: int
    means: Array  # of each column's signs
    most: Array  # at which they are cut off
    powers: Array  # which all the columns share. The last is the log of a constant factor
    levels: Array  # the middles of the lowest, the middle and the highest third of the forecasts
    shapes: Array  # the quantiles of the scaled errors in each third

    @classmethod
    def of(
        cls, season: int, recent: int, signs: Array, levels: Array, errors: Array, evidence: float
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
        for _ in range(_ROUNDS):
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
        return cls(season, recent, means, most, powers, middles, shapes)

    def quantiles(self, normal: Array, signs: Array, levels: Array) -> Array:
        """Give the errors' quantiles, in their usual deviations, in place of the `normal` ones."""
        shapes = interpolated(normal, _SIGNED, self.shapes)
        shapes *= np.maximum(1, np.abs(normal) / NORMAL[-1])[:, None]
        low, middle, high = shapes[:, :, None, None]
        lower, upper = (
            (levels - start).clip(0, stop - start) / (stop - start + 1e-300)
            for start, stop in (self.levels[:2], self.levels[1:])
        )
        sizes = np.exp(_logs(signs, self.means, self.most) @ self.powers)
        return sizes * (low + lower * (middle - low) + upper * (high - middle))
