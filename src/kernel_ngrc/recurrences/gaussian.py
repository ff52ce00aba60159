"""Sections of the Gaussian kernel, without its constant part: exp(-gamma mean((a - b)^2)) - 1."""

from dataclasses import dataclass
from math import factorial, log
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import CentredBasis, Loops, push
from kernel_ngrc.storage.compiled import compiled

_TAYLOR = tuple(1 / factorial(order) for order in range(13, 0, -1))
_HALVINGS = 0.5 ** np.arange(60)
_LOG_2 = log(2)


@compiled
def _expm1(x: float) -> float:
    """Compute exp(x) - 1 for x <= 0, to rounding. Unlike the C library's, this one vectorises."""
    x = x if x > -40.0 else -40.0
    halvings = np.uint32(0.5 - x / _LOG_2)
    rest = x + halvings * _LOG_2
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power = _HALVINGS[halvings]
    return power * (series * rest) + (power - 1.0)


@compiled
def _sections(values: Array, offsets: Indices, window: Array, gamma: float, out: Array) -> None:
    # Differences, since |a|^2 + |b|^2 - 2 <a, b> would cancel the digits of close windows.
    """Set out[i] = exp(-gamma mean((centre_i - window)^2)) - 1.

    Entry k of centre i is values[offsets[k] + i].
    """
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(window)):
        row = values[offsets[k] :]
        value = window[k]
        for i in range(len(out)):
            out[i] += (row[i] - value) * (row[i] - value)
    factor = -gamma / len(window)
    for i in range(len(out)):
        out[i] = _expm1(factor * out[i])


@compiled
def _gaussian(state: Any, z: Array, wanted: bool) -> Array:
    line, values, offsets, gamma, features = state
    window = push(line, z)
    if wanted:
        _sections(values, offsets, window, gamma, features)
    return features


@compiled
def _gram(values: Array, offsets: Indices, gamma: float, gram: Array) -> None:
    for i in range(len(gram)):
        _sections(values[i:], offsets, values[offsets + i], gamma, gram[i, i:])


@dataclass(frozen=True)
class GaussianSections(CentredBasis):
    gamma: float

    loops = Loops.around(_gaussian)
    constant = 1.0

    def state(self, dimension: int) -> tuple[Any, ...]:
        return (
            self.delay_line(dimension),
            self.values,
            self.offsets,
            self.gamma,
            np.empty(self.size),
        )

    def gram(self) -> Array:
        gram = np.zeros((self.size, self.size))
        _gram(self.values, self.offsets, self.gamma, gram)
        return gram
