"""Chebyshev polynomials of each entry of a delay window, with no products between entries."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import Loops, WindowBasis, push
from kernel_ngrc.storage.compiled import compiled


@compiled
def _chebyshev(state: Any, z: Array, wanted: bool) -> Array:
    """Return T_1 to T_p of each entry u of the window, scaled to [-1, 1].

        T_k = 2 u T_{k-1} - T_{k-2}

    Outside that range, u is clipped for every order but the first.
    """
    line, middle, reach, values = state
    window = push(line, z)
    for i in range(len(window)):
        values[0, i] = 1.0
        values[1, i] = (window[i] - middle[i]) / reach[i]
        window[i] = min(max(values[1, i], -1.0), 1.0)
    for order in range(2, len(values)):
        current = values[order]
        before = values[order - 2] if order != 3 else window
        previous = values[order - 1] if order != 2 else window
        for i in range(len(window)):
            current[i] = 2 * window[i] * previous[i] - before[i]
    return values.reshape(-1)[len(window) :]


@compiled
def _with_excess(state: Any, z: Array, wanted: bool) -> Array:
    _chebyshev(state, z, wanted)
    values = state[-1]
    for i in range(values.shape[1]):  # T_0 is no longer needed, and gives up its place
        values[0, i] = values[1, i] - min(max(values[1, i], -1.0), 1.0)
    return values.reshape(-1)


@dataclass(frozen=True)
class Chebyshev(WindowBasis):
    """T_1 to T_degree of (entry - middle) / reach.

    Outside [-1, 1] only the linear term moves on. The others hold their value at the edge, since a
    polynomial of high degree would explode there.
    """

    degree: int
    middle: Array
    reach: Array

    loops = Loops.around(_chebyshev)

    @property
    def size(self) -> int:
        return self.degree * len(self.middle)

    def state(self, dimension: int) -> tuple[Any, ...]:
        values = np.empty((self.degree + 1, len(self.middle)))
        return self.delay_line(dimension), self.middle, self.reach, values


@dataclass(frozen=True)
class ContinuedChebyshev(Chebyshev):
    """How far each entry lies outside [-1, 1], and then the features of `Chebyshev`.

    Those first features are zero on the training rows. Their weights set the slopes beyond them.
    """

    loops = Loops.around(_with_excess)

    @property
    def size(self) -> int:
        return (self.degree + 1) * len(self.middle)
