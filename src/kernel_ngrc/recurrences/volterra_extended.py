"""The recursion of `volterra.py` in double-double arithmetic, for E = D / g:

E[i, j] = lambda^2 (E[i-1, j-1] + u) / (1 - u).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Loops, steps_to_forget
from kernel_ngrc.recurrences.double_double import (
    Extended,
    Wide,
    add,
    add_product,
    multiply,
    over,
    times,
    two_product,
)
from kernel_ngrc.recurrences.volterra import VolterraSections
from kernel_ngrc.storage.compiled import unfused

_SHORT = 100  # steps: the longest memory for which a column is cheap to compute on its own


@unfused
def _next(previous: Wide, u: Wide, lambda2: float) -> Wide:
    return times(over(add(previous, u), add((1.0, 0.0), (-u[0], -u[1]))), (lambda2, 0.0))


@unfused
def _volterra_extended(state: Any, z: Array, wanted: bool) -> Array:
    support, positions, starts, theta2, lambda2, columns, turn, features = state
    turn[0] = 1 - turn[0]
    old_high = columns[1 - turn[0], 0]
    old_low = columns[1 - turn[0], 1]
    high = columns[turn[0], 0, 1:]
    low = columns[turn[0], 1, 1:]
    for start in starts:
        old_high[start] = old_low[start] = 0.0
    high[:] = 0.0
    low[:] = 0.0
    for k in range(len(z)):
        weight = two_product(theta2, z[k])
        row = support[k]
        for i in range(len(high)):
            high[i], low[i] = add_product((high[i], low[i]), weight, (row[i], 0.0))
    for i in range(len(high)):
        high[i], low[i] = _next((old_high[i], old_low[i]), (high[i], low[i]), lambda2)
    if wanted:
        for i in range(len(positions)):
            features[i] = high[positions[i]]
            features[len(positions) + i] = low[positions[i]]
    return features


@unfused
def _diagonal(support: Array, starts: Indices, theta2: float, lambda2: float) -> Array:
    diagonal = np.empty((2, support.shape[1]))
    value = (0.0, 0.0)
    begun = 0
    for t in range(support.shape[1]):
        if begun < len(starts) and t == starts[begun]:
            value = (0.0, 0.0)
            begun = begun + 1
        u = (0.0, 0.0)
        for z in support[:, t]:
            u = add_product(u, two_product(theta2, z), (z, 0.0))
        value = _next(value, u, lambda2)
        diagonal[0, t], diagonal[1, t] = value
    return diagonal


def holds_gram(rows: int, memory: float) -> bool:
    """Tell whether the Gram matrix is computed whole, and not one pivot's column at a time.

    That is far quicker, so it is done where the matrix is small or the memory is long.
    """
    long = steps_to_forget(memory**2, ExtendedVolterra.remainder) > _SHORT
    return rows <= limits.RANK * (8 if long else 2)


@dataclass(frozen=True)
class ExtendedVolterra(Extended, VolterraSections):
    loops = Loops.around(_volterra_extended, multiply)
    remainder = 1e-32

    @property
    def unit(self) -> float:
        return self.constant

    @property
    def size(self) -> int:
        return 2 * len(self.positions)

    def state(self, dimension: int) -> tuple[Any, ...]:
        *constants, columns, turn, features = super().state(dimension)
        return *constants, np.zeros((2, *columns.shape)), turn, features

    def diagonal(self) -> Array:
        whole = _diagonal(self.support, self.starts, self.theta**2, self.lambda2)
        return whole[:, self.positions].ravel()

    def gram_columns(self) -> Callable[[int], Array]:
        inputs = np.ascontiguousarray(self.support.T)
        count = len(self.positions)
        begins = self.starts[np.searchsorted(self.starts, self.positions, side="right") - 1]
        if holds_gram(count, self.memory):
            gram = np.empty((count, self.size))
            done = 0
            for index, position in enumerate(self.positions):
                if index == 0 or begins[index] != begins[index - 1]:
                    state = self.state(inputs.shape[1])
                    done = begins[index]
                self.loops.open(state, inputs[done : position + 1], gram[index : index + 1])
                done = position + 1
            return gram.__getitem__
        length = steps_to_forget(self.memory**2, self.remainder)

        def column(index: int) -> Array:
            end = self.positions[index] + 1
            past = inputs[max(begins[index], end - length) : end]
            return next(self.rows(past, len(past) - 1))[0]

        return column
