"""Sections of the Gaussian kernel in double-double arithmetic, with their constant part."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from math import factorial
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Loops, push
from kernel_ngrc.recurrences.double_double import (
    Extended,
    Wide,
    add_product,
    multiply,
    times,
    two_sum,
)
from kernel_ngrc.recurrences.gaussian import GaussianSections
from kernel_ngrc.storage.compiled import unfused

_DIGITS = Context(prec=50)
_FINE = 64
_LAST = 80  # exp(-x) is tabulated every 1/64, up to where it is below 1e-34


def _wide(values: list[Decimal]) -> Array:
    return np.array([(float(v), float(_DIGITS.subtract(v, Decimal(float(v))))) for v in values])


_WHOLE = _wide([_DIGITS.exp(-k) for k in range(_LAST + 1)])
_PART = _wide([_DIGITS.exp(Decimal(-k / _FINE)) for k in range(_FINE)])
_TAYLOR = _wide([_DIGITS.divide((-1) ** k, factorial(k)) for k in range(11, -1, -1)])


@unfused
def _exp_minus(high: Array, low: Array, work: Array) -> None:
    """Replace x by exp(-x), for x >= 0. Each pass is a loop of its own, so that it vectorises."""
    steps = work[0]
    series_high = work[1]
    series_low = work[2]
    for i in range(len(high)):
        near = high[i] < _LAST
        steps[i] = np.floor(high[i] * _FINE + 0.5) if near else _LAST * _FINE
        high[i], low[i] = two_sum(high[i] - steps[i] / _FINE, low[i]) if near else (0.0, 0.0)
        series_high[i] = 0.0
        series_low[i] = 0.0
    for term in range(len(_TAYLOR)):
        coefficient = _TAYLOR[term, 0], _TAYLOR[term, 1]
        for i in range(len(high)):
            series = add_product(coefficient, (series_high[i], series_low[i]), (high[i], low[i]))
            series_high[i], series_low[i] = series
    for i in range(len(high)):
        whole, part = divmod(np.uint32(steps[i]), np.uint32(_FINE))
        table: Wide = times((_WHOLE[whole, 0], _WHOLE[whole, 1]), (_PART[part, 0], _PART[part, 1]))
        high[i], low[i] = times(table, (series_high[i], series_low[i]))


@unfused
def _sections(
    values: Array, offsets: Indices, window: Array, gamma: float, work: Array, out: Array
) -> None:
    """Set `out` to exp(-gamma mean((centre - window)^2)): its high parts, then its low parts."""
    high = out[: len(out) // 2]
    low = out[len(out) // 2 :]
    out[:] = 0.0
    for k in range(len(window)):
        row = values[offsets[k] :]
        value = window[k]
        for i in range(len(high)):
            difference = two_sum(row[i], -value)
            high[i], low[i] = add_product((high[i], low[i]), difference, difference)
    for i in range(len(high)):
        high[i], low[i] = times((high[i], low[i]), (gamma / len(window), 0.0))
    _exp_minus(high, low, work)


@unfused
def _gaussian_extended(state: Any, z: Array, wanted: bool) -> Array:
    line, values, offsets, gamma, features, work = state
    window = push(line, z)
    if wanted:
        _sections(values, offsets, window, gamma, work, features)
    return features


@dataclass(frozen=True)
class ExtendedGaussian(Extended, GaussianSections):
    loops = Loops.around(_gaussian_extended, multiply)
    constant = 0.0

    unit = 1.0

    @property
    def size(self) -> int:
        return 2 * self.count

    def state(self, dimension: int) -> tuple[Any, ...]:
        return *super().state(dimension), np.empty((3, self.count))

    def diagonal(self) -> Array:
        return np.repeat([1.0, 0.0], self.count)

    def gram_columns(self) -> Callable[[int], Array]:
        work = np.empty((3, self.count))

        def column(index: int) -> Array:
            centre = self.values[self.offsets + index]
            out = np.empty(self.size)
            _sections(self.values, self.offsets, centre, self.gamma, work, out)
            return out

        return column
