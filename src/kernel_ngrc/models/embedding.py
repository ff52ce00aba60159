"""A long window of the past, made into a few numbers."""

from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Calendar
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.recurrences.delays import Window
from kernel_ngrc.storage.compiled import compiled

_SAMPLED = 500  # windows, from which the components are found. Their neighbours say the same
_CACHED = 200_000  # values of the windows that are gathered at a time


@compiled
def recent_means(series: Array, times: Indices, rows: int) -> Array:
    """Average so many rows up to each of `times`. The mean of no rows is 0."""
    means = np.zeros((len(times), series.shape[1]))
    for place, time in enumerate(times):
        for column in range(series.shape[1] if rows else 0):
            means[place, column] = series[time + 1 - rows : time + 1, column].mean()
    return means


@compiled
def _gather(inputs: Array, times: Indices, lags: Indices, columns: Indices, levels: Array) -> Array:
    windows = np.empty((len(times), len(lags)))
    for place, time in enumerate(times):
        for k in range(len(lags)):
            windows[place, k] = inputs[time - lags[k], columns[k]] - levels[place, columns[k]]
    return windows


class Embedding(NamedTuple):
    """Scales the inputs, gathers a window of them, and keeps its weighted entries or components.

    A lag may be negative, for the drivers of rows that are yet to be forecast.
    """

    scaler: Scaler
    window: Window
    weights: Array  # of each entry or, as a matrix, of each entry in each component
    calendar: Calendar | None = None
    level: int = 0  # the last rows from whose mean the series is measured, if any
    fed: int = 0  # the columns of the series

    @property
    def span(self) -> int:
        return int(self.window.lags.max()) + 1

    def faded(self, fading: float) -> Self:
        """Weigh each entry by its age, down to exp(-fading) at the longest lag."""
        ages = np.maximum(self.window.lags, 0) / max(1, self.span - 1)
        weights = np.exp(-fading * ages)
        return self._replace(weights=weights / np.sqrt(np.mean(weights**2)))

    def reduced(self, count: int, inputs: Array, times: Indices) -> Self:
        """Keep the leading principal components of the windows at those times.

        They are scaled to the mean variance of the entries, so a kernel's width keeps its meaning.
        """
        drawn = np.random.default_rng(0).permutation(times)[: max(_SAMPLED, 2 * count)]
        windows = self.at(inputs, drawn)
        windows -= windows.mean(axis=0)
        if len(windows) < self.window.width:
            axes = windows.T @ np.linalg.eigh(windows @ windows.T)[1][:, ::-1][:, :count]
            axes = np.linalg.qr(axes)[0]
        else:
            axes = np.linalg.eigh(windows.T @ windows)[1][:, ::-1][:, :count]
        scale = np.sqrt(axes.shape[1] / self.window.width)
        return self._replace(weights=scale * self.weights[:, None] * axes)

    def at(self, inputs: Array, times: Indices, days: Array | None = None) -> Array:
        """Embed raw inputs at those rows. `days` has the date of the row that each forecasts."""
        scaled = self.scaler.transform(inputs)
        parts = []
        levels = np.zeros((len(times), inputs.shape[1]))
        levels[:, : self.fed] = recent_means(scaled[:, : self.fed], times, self.level)
        rows = max(1, _CACHED // self.window.width)
        for first in range(0, max(1, len(times)), rows):
            own = slice(first, first + rows)
            windows = _gather(scaled, times[own], *self.window, levels[own])
            parts.append(
                windows * self.weights if self.weights.ndim == 1 else windows @ self.weights
            )
        if self.calendar is None or days is None:
            return np.concatenate(parts)
        return self.calendar.add_to(np.concatenate(parts), days)
