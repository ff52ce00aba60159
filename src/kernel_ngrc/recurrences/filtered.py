"""The monomials of a hidden state, which an extended Kalman filter follows through noisy inputs.

In closed loop each input is the filter's own prediction and corrects nothing, so a forecast is the
bare map, run from the filtered state.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Loops
from kernel_ngrc.recurrences.delays import push
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.storage.compiled import compiled

_LOST = 15.0  # standard deviations: an input this far from its prediction restarts the filter
_CONTEXT = 1000  # rows that are filtered before a forecast


@compiled
def linearize(
    window: Array, parents: Indices, factors: Indices, law: Array, features: Array, slopes: Array
) -> None:
    """Compute a window's monomials, and the slopes of law @ (1, monomials) in its entries."""
    for k in range(len(parents)):
        features[k] = window[factors[k]] * (features[parents[k]] if parents[k] >= 0 else 1.0)
    slopes[:] = 0.0
    for i in range(len(law)):
        weights = law[i, 1:].copy()
        for k in range(len(parents) - 1, -1, -1):
            if parents[k] < 0:
                slopes[i, factors[k]] += weights[k]
            else:
                slopes[i, factors[k]] += weights[k] * features[parents[k]]
                weights[parents[k]] += weights[k] * window[factors[k]]


@compiled
def _observe(hidden: Array, covariance: Array, z: Array, noise: Array, misses: Array) -> bool:
    """Correct the state by one variable after the other. False if the input is beyond belief."""
    for i in range(len(noise)):
        misses[0, i] += (z[i] - hidden[i]) ** 2
        misses[1, i] += covariance[i, i] + noise[i]
    for i in range(len(noise)):
        miss, variance, row = z[i] - hidden[i], covariance[i, i] + noise[i], covariance[i].copy()
        if not miss**2 <= _LOST**2 * variance:
            return False
        for j in range(len(hidden)):
            hidden[j] += row[j] * miss / variance
            for k in range(len(hidden)):
                covariance[j, k] -= row[j] * row[k] / variance
    return True


@compiled
def _predict(
    hidden: Array, covariance: Array, values: Array, slopes: Array, process: float
) -> None:
    """Put `values` in front of the state, and carry its covariance along."""
    size, fed = len(hidden), len(values)
    crossed = np.zeros((fed, size))
    for i in range(fed):
        for k in range(size):
            for j in range(size):
                crossed[i, j] += slopes[i, k] * covariance[k, j]
    for j in range(size - 1, fed - 1, -1):
        hidden[j] = hidden[j - fed]
        for k in range(size - 1, fed - 1, -1):
            covariance[j, k] = covariance[j - fed, k - fed]
    for i in range(fed):
        hidden[i] = values[i]
        for j in range(fed, size):
            covariance[i, j] = covariance[j, i] = crossed[i, j - fed]
        for j in range(i + 1):
            total = process if i == j else 0.0
            for k in range(size):
                total += crossed[i, k] * slopes[j, k]
            covariance[i, j] = covariance[j, i] = total


@compiled
def _filtered(state: Any, z: Array, wanted: bool) -> Array:
    line, parents, factors, law, noise, process, hidden, covariance = state[:8]
    slopes, values, wait, misses, features = state[8:]
    window, fed = push(line, z), len(noise)
    wait[0] -= 1
    if wait[0] >= 0 or not _observe(hidden, covariance, z, noise, misses):
        covariance[:] = 0.0
        for j in range(len(hidden)):
            hidden[j], covariance[j, j] = window[j], noise[j % fed]
    for j in range(len(hidden)):
        window[j] = hidden[j]
    linearize(window, parents, factors, law, features, slopes)
    for i in range(fed):
        values[i] = law[i, 0]
        for k in range(len(features)):
            values[i] += law[i, 1 + k] * features[k]
    _predict(hidden, covariance, values, slopes, process)
    return features  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Filtered(Monomials):
    """The next hidden value is law @ (1, monomials), plus noise of variance `process`.

    The window starts with the series at lags 0, 1, ... Each variable is seen through its `noise`,
    which is a variance too. All of these are in the inputs' scaled units.
    """

    law: Array
    noise: Array
    process: float

    loops = Loops.around(_filtered)

    def __post_init__(self) -> None:
        if self.law.shape != (len(self.noise), 1 + self.size):
            raise ValueError("the law does not fit the monomials")

    @property
    def context(self) -> int:
        return self.span + _CONTEXT

    @property
    def hidden(self) -> int:
        """The size of the state."""
        return int((self.columns < len(self.noise)).sum())

    @property
    def remark(self) -> str:
        return f", filtering noise of {np.sqrt(self.noise.mean()):.2g}"

    def state(self, dimension: int) -> tuple[Any, ...]:
        size, fed = self.hidden, len(self.noise)
        return (
            *(self.delay_line(dimension), self.parents, self.factors),
            *(self.law, self.noise, float(self.process), np.zeros(size), np.zeros((size, size))),
            *(np.zeros((fed, len(self.lags))), np.zeros(fed), np.array([self.span])),
            *(np.zeros((2, fed)), np.zeros(self.size)),
        )

    def misses(self, inputs: Array) -> Array:
        """Sum each variable's squared one-step errors.

        A second row holds the sums that the filter expected.
        """
        state = self.state(inputs.shape[1])
        self.loops.open(state, inputs, np.empty((0, self.size)))
        return state[-2]  # type: ignore[no-any-return]
