"""Delay windows: the inputs at a few lags, side by side, in the order of the lags."""

from dataclasses import dataclass

import numpy as np

from kernel_ngrc.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.recurrences.compiled import compiled

DelayLine = tuple[Array, Indices, Array]  # the recent inputs, which of them to pick, the window


def windows(inputs: Array, lags: Indices, times: Indices) -> Array:
    """The window at each of `times`, of shape (len(times), len(lags) * d)."""
    return inputs[times[:, None] - lags].reshape(len(times), -1)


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
