"""Sections of the Volterra kernel, without its constant part g = 1 / (1 - lambda^2).

With u = theta^2 <z_i, z_j>, the remainder D = K - g obeys

    D[i, j] = lambda^2 (D[i-1, j-1] + g u) / (1 - u),

and is 0 on a past of zeros. Nothing in it cancels, so far smaller ridges stay solvable than with K.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Basis, Loops, inner_products, steps_to_forget
from kernel_ngrc.storage.compiled import compiled


@compiled
def _advance(
    support: Array, z: Array, theta2: float, lambda2: float, previous: Array, current: Array
) -> None:
    """Compute the next column of D from the last.

    previous[i] is the entry diagonally before current[i].
    """
    g = 1 / (1 - lambda2)
    if len(z) <= 3:
        # One pass over memory in place of three. Missing coordinates get a weight of zero.
        first = support[0]
        second = support[1 % len(z)]
        third = support[2 % len(z)]
        a = theta2 * z[0]
        b = theta2 * z[1] if len(z) > 1 else 0.0
        c = theta2 * z[2] if len(z) > 2 else 0.0
        for i in range(len(current)):
            u = a * first[i] + b * second[i] + c * third[i]
            current[i] = lambda2 * (previous[i] + g * u) / (1 - u)
    else:
        inner_products(support.reshape(-1), np.arange(len(z)) * len(current), 0, z, current)
        for i in range(len(current)):
            u = theta2 * current[i]
            current[i] = lambda2 * (previous[i] + g * u) / (1 - u)


@compiled
def _select(column: Array, positions: Indices, out: Array) -> Array:
    """Return column[positions], without a copy if those are all of the column's end."""
    if positions[0] + len(positions) == len(column):
        return column[positions[0] :]
    for i in range(len(positions)):
        out[i] = column[positions[i]]
    return out


@compiled
def _volterra(state: Any, z: Array, wanted: bool) -> Array:
    """Return the new input's column of D, at the centres, by the recursion above."""
    support, positions, starts, theta2, lambda2, columns, turn, features = state
    turn[0] = 1 - turn[0]
    previous = columns[1 - turn[0]]
    current = columns[turn[0], 1:]
    for start in starts:  # the boundary: before each trajectory lies a past of zeros
        previous[start] = 0.0
    _advance(support, z, theta2, lambda2, previous, current)
    return _select(current, positions, features)


@compiled
def _gram(state: Any, gram: Array) -> None:
    """Fill the upper triangle of `gram` with D between the centres, one column after another."""
    support, positions, starts, _, _, columns, _, _ = state
    row = begun = 0
    for t in range(support.shape[1]):
        if begun < len(starts) and t == starts[begun]:
            columns.fill(0.0)
            begun += 1
        wanted = t >= 0  # always. For a literal True, Numba would compile the step once more
        features = _volterra(state, support[:, t].copy(), wanted)
        if t == positions[row]:
            upper = gram[row, row:]
            found = features[row:]
            for i in range(len(upper)):
                upper[i] = found[i]
            row += 1


@dataclass(frozen=True)
class VolterraSections(Basis):
    """One feature for each prefix of the sequence `support`, shape (d, n), ending at `positions`.

    A prefix reaches back only to the latest of `starts`, where a trajectory begins. `bound` is the
    paper's M, the largest norm in `support`. The last position is n - 1.
    """

    support: Array
    positions: Indices
    starts: Indices
    memory: float
    theta: float
    bound: float

    loops = Loops.around(_volterra)
    remainder = 1e-12  # the weight at which a centre's past may be cut off

    @property
    def lambda2(self) -> float:
        return self.memory**2 * (1 - (self.theta * self.bound) ** 2)

    @property
    def constant(self) -> float:
        return 1 / (1 - self.lambda2)

    @property
    def size(self) -> int:
        return len(self.positions)

    span = 1

    @property
    def context(self) -> int:
        # Inputs beyond the training range are forgotten more slowly than memory^2 a step.
        return 1 + steps_to_forget(self.memory)

    @property
    def radius(self) -> float:
        return (1 - self.lambda2) / (self.theta**2 * self.bound)

    def state(self, dimension: int) -> tuple[Any, ...]:
        columns = np.zeros((2, self.support.shape[1] + 1))
        turn = np.zeros(1, np.int64)
        sequence = self.support, self.positions, self.starts
        return *sequence, self.theta**2, self.lambda2, columns, turn, np.empty(self.size)

    def gram(self) -> Array:
        gram = np.zeros((self.size, self.size))
        _gram(self.state(len(self.support)), gram)
        return gram
