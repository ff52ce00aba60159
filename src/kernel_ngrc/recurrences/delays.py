"""Delay windows: some columns of the inputs, each at a few lags, side by side."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.storage.compiled import compiled

# The recent inputs, the newest first, in a ring that is written out twice so that no read wraps
# round. Then the place at which they begin, which of them to pick, and the window that is picked.
DelayLine = tuple[Array, Indices, Indices, Array]


def empty_line(length: int, picks: Indices) -> DelayLine:
    """Make a line that remembers `length` numbers, as after a past of zeros."""
    return np.zeros(2 * length), np.zeros(1, np.int64), picks, np.empty(len(picks))


class Window(NamedTuple):
    """Entry k of the window at time t is inputs[t - lags[k], columns[k]]."""

    lags: Indices
    columns: Indices

    @classmethod
    def over(cls, *blocks: tuple[Indices, int]) -> "Window":
        """Build a window from blocks.

        Each block is some lags, and the number of next columns that are taken at them.
        """
        lags = []
        columns = []
        done = 0
        for taken, count in blocks:
            lags.append(np.repeat(taken, count))
            columns.append(np.tile(np.arange(done, done + count), len(taken)))
            done += count
        return cls(np.concatenate(lags), np.concatenate(columns))

    @property
    def width(self) -> int:
        return len(self.lags)

    def at(self, inputs: Array, times: Indices) -> Array:
        """Return the window at each of `times`, as a row."""
        return inputs[times[:, None] - self.lags, self.columns]


@compiled
def push(line: DelayLine, z: Array) -> Array:
    """Take in one input and return the window that ends with it."""
    ring, head, picks, window = line
    length = len(ring) // 2
    head[0] = (head[0] if head[0] else length) - len(z)
    recent = ring[head[0] :]
    for i in range(len(z)):
        recent[i] = recent[length + i] = z[i]
    for i in range(len(picks)):
        window[i] = recent[picks[i]]
    return window


@dataclass(frozen=True)
class WindowBasis(Basis):
    """A basis that is a function of a delay window."""

    lags: Indices
    columns: Indices

    @property
    def window(self) -> Window:
        return Window(self.lags, self.columns)

    @property
    def span(self) -> int:
        return int(self.lags.max()) + 1

    def delay_line(self, dimension: int) -> DelayLine:
        picks = self.lags * dimension + self.columns
        return empty_line(self.span * dimension, picks)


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
    def at(cls, inputs: Array, window: Window, times: Indices, *rest: Any) -> Self:
        """Centre the features on the windows at the ascending `times`."""
        if times[-1] - times[0] == len(times) - 1:
            values = inputs
            offsets = times[0] - window.lags + len(inputs) * window.columns
        else:
            values = window.at(inputs, times)
            offsets = len(times) * np.arange(window.width)
        return cls(window.lags, window.columns, values.T.flatten(), offsets, len(times), *rest)

    def __post_init__(self) -> None:
        if self.offsets.min() < 0 or self.offsets.max() + self.count > len(self.values):
            raise ValueError("the centres lie outside their values")

    @property
    def size(self) -> int:
        return self.count

    @property
    def step_flops(self) -> float:
        return (20.0 + 2 * len(self.lags)) * self.count

    def centres(self) -> Array:
        """Return the centres as the columns of a matrix."""
        return np.lib.stride_tricks.sliding_window_view(self.values, self.count)[self.offsets]
