"""Delay windows: the inputs at a few lags, side by side, in the order of the lags."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.recurrences.compiled import compiled

DelayLine = tuple[Array, Indices, Array]  # the recent inputs, which of them to pick, the window


def windows(inputs: Array, lags: Indices, times: Indices) -> Array:
    """The window at each of `times`, of shape (len(times), len(lags) * d)."""
    return np.reshape(inputs[times[:, None] - lags], (len(times), -1))


@compiled
def push(line: DelayLine, z: Array) -> Array:
    """Take in one input and return the window that ends with it."""
    recent, picks, window = line
    for i in range(len(recent) - 1, len(z) - 1, -1):
        recent[i] = recent[i - len(z)]
    for i in range(len(z)):
        recent[i] = z[i]
    for i in range(len(picks)):
        window[i] = recent[picks[i]]
    return window


@dataclass(frozen=True)
class WindowBasis(Basis):
    """A basis that is a function of a delay window."""

    lags: Indices

    @property
    def span(self) -> int:
        return int(self.lags.max()) + 1

    def delay_line(self, dimension: int) -> DelayLine:
        picks = (self.lags[:, None] * dimension + np.arange(dimension)).ravel()
        return np.zeros(self.span * dimension), picks, np.empty(len(picks))


@dataclass(frozen=True)
class CentredBasis(WindowBasis):
    """One feature for each of `count` windows, the centres.

    Entry k of centre i is values[offsets[k] + i]. Consecutive windows overlap, so they take no more
    room than their series, and a step reads them from the processor's cache.
    """

    values: Array
    offsets: Indices
    count: int

    @classmethod
    def at(cls, inputs: Array, lags: Indices, times: Indices, *rest: Any) -> Self:
        """Centred on the windows at the ascending `times`."""
        if times[-1] - times[0] == len(times) - 1:
            starts = times[0] - lags[:, None] + len(inputs) * np.arange(inputs.shape[1])
            return cls(lags, inputs.T.flatten(), starts.ravel(), len(times), *rest)
        centres = windows(inputs, lags, times).T
        return cls(lags, centres.flatten(), len(times) * np.arange(len(centres)), len(times), *rest)

    def __post_init__(self) -> None:
        if self.offsets.min() < 0 or self.offsets.max() + self.count > len(self.values):
            raise ValueError("the centres lie outside their values")

    @property
    def size(self) -> int:
        return self.count

    def centres(self) -> Array:
        """As the columns of a matrix."""
        return np.lib.stride_tricks.sliding_window_view(self.values, self.count)[self.offsets]
