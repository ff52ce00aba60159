"""Sections of the Gaussian kernel, without its constant part: exp(-gamma mean((a - b)^2)) - 1."""

from dataclasses import dataclass
from math import factorial, log
from typing import Any

import numpy as np

from kernel_ngrc.arrays import Array
from kernel_ngrc.recurrences.basis import Loops
from kernel_ngrc.recurrences.compiled import compiled
from kernel_ngrc.recurrences.delays import WindowBasis, push

_TAYLOR = tuple(1 / factorial(order) for order in range(13, 0, -1))
_HALVINGS = 0.5 ** np.arange(60)
_LOG_2 = log(2)


@compiled
def _expm1(x: float) -> float:
    """exp(x) - 1 for x <= 0, to rounding. Unlike the C library's, this one vectorises."""
    x = x if x > -40.0 else -40.0
    halvings = np.uint32(0.5 - x / _LOG_2)
    rest, series = x + halvings * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power = _HALVINGS[halvings]
    return power * (series * rest) + (power - 1.0)  # type: ignore[no-any-return]


@compiled
def _sections(centres: Array, start: int, window: Array, gamma: float, out: Array) -> None:
    # Differences, since |a|^2 + |b|^2 - 2 <a, b> would cancel the digits of close windows.
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(window)):
        row, value = centres[k, start:], window[k]
        for i in range(len(out)):
            out[i] += (row[i] - value) * (row[i] - value)
    factor = -gamma / len(window)
    for i in range(len(out)):
        out[i] = _expm1(factor * out[i])


@compiled
def _gaussian(state: Any, z: Array, wanted: bool) -> Array:
    line, centres, gamma, features = state
    window = push(line, z)
    if wanted:
        _sections(centres, np.int64(0), window, gamma, features)  # type: ignore[arg-type]
    return features  # type: ignore[no-any-return]


@compiled
def _gram(centres: Array, gamma: float, gram: Array) -> None:
    for i in range(len(gram)):
        _sections(centres, i, centres[:, i].copy(), gamma, gram[i, i:])


@dataclass(frozen=True)
class GaussianSections(WindowBasis):
    """One feature for each column of `centres`."""

    centres: Array
    gamma: float

    loops = Loops.around(_gaussian)
    constant = 1.0

    @property
    def size(self) -> int:
        return int(self.centres.shape[1])

    def state(self, dimension: int) -> tuple[Any, ...]:
        return self.delay_line(dimension), self.centres, self.gamma, np.empty(self.size)

    def gram(self) -> Array:
        gram = np.zeros((self.size, self.size))
        _gram(self.centres, self.gamma, gram)
        return gram
