"""What is known, when a forecast is made, of how large its errors will be."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Scaler, Summary
from kernel_ngrc.data.trajectory import Trajectory

KEPT_ROWS = 2400  # of a past, at most, that are looked at
_OWN_ROWS = 200  # that show how much a series moves
_MISSED_ROWS = 50  # that show its own noise, which is what a linear model leaves of that
_SEASONS = 12  # that show the noise at each phase
LAGS = 3  # of the inputs whose leverage is measured
_WEIGHT_VARIANCE = 100  # of a weight on standardised inputs, where the data cannot show it


class Forecasts(NamedTuple):
    """Forecasts from some starts in one trajectory. Paths have the shape (starts, steps, d)."""

    rows: Trajectory
    starts: Indices
    paths: Array
    others: Array  # the paths of each of some good models
    size: Array  # the unit of each start's errors, of shape (starts, 1, d)

    def signs(self, usual: Array, season: int, recent: int, linear: "Leverage | None") -> Array:
        """Give sizes with which the errors may grow, along a last axis.

        They are the models' disagreement, in units of the `usual` error; the forecast's level and
        its slope; and how much the series moved in its `recent` rows, in the long run, and at the
        same phase of the `season`; and how far a `linear` model has lately missed it.
        """
        rows, starts, paths, others, size = self
        known = rows.as_known

        def moved(back: Indices, cycle: int = 1) -> Array:
            """Average the change over a cycle, so many rows back. A short past is used again."""
            past = np.minimum(starts, KEPT_ROWS)[:, None, None] - cycle
            past = np.maximum(1, np.where(past < cycle, past, past - past % cycle))
            places = starts[:, None, None] - 1 - back % past
            return np.abs(known[places] - known[np.maximum(places - cycle, 0)]).mean(axis=2)

        phases = season - 1 - np.arange(paths.shape[1])[:, None] % season
        of_past = [
            np.abs(np.diff(paths, axis=1, prepend=known[starts - 1, None])),
            moved(np.arange(recent)),
            moved(np.arange(_OWN_ROWS)),
            moved(phases + season * np.arange(_SEASONS), season),
        ]
        if linear:
            of_past.append(linear.misses(self))
        apart = np.abs(others - paths).mean(axis=0) / usual
        found = np.broadcast_arrays(apart, np.abs(paths), *(of_past if rows.feedback else []))
        return np.nan_to_num(np.stack(found, axis=-1) / size[..., None])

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
        ridge = noise / _WEIGHT_VARIANCE + 1e-12 * len(windows)
        inverse = np.linalg.inv(scaled.T @ scaled + ridge * np.eye(scaled.shape[1]))
        return cls(scaler, inverse, inverse @ (scaled.T @ targets), targets.mean(axis=0))

    def misses(self, forecasts: Forecasts) -> Array:
        """Give the linear model's mean error over the rows before each start."""
        rows, starts, _, _, size = forecasts
        places = starts[:, None] + np.arange(-_MISSED_ROWS, 0)
        truth = rows.as_known[places.clip(0)]
        windows = Forecasts(rows, places[:, 0], truth, truth, size).windows()
        errors = truth - size * (self.scaler.transform(windows) @ self.weights + self.bias)
        whole = places[..., None] >= np.minimum(LAGS, starts - 1)[:, None, None]
        return np.abs(errors).mean(axis=1, keepdims=True, where=whole)

    def factors(self, forecasts: Forecasts) -> Array:
        """Give the factor on each step's errors. An error that is fed back stays."""
        scaled = self.scaler.transform(forecasts.windows())
        leverages = (scaled @ self.inverse * scaled).sum(axis=-1, keepdims=True)
        if forecasts.rows.feedback:
            leverages = np.fmax.accumulate(leverages, axis=1)
        return np.sqrt(1 + np.fmax(leverages, 0))
