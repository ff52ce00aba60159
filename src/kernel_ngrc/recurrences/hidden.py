"""What the models of a hidden path share. `solvers/hidden/path.py` works with any of them."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import Basis, Window
from kernel_ngrc.storage.compiled import compiled


class Steps(NamedTuple):
    """A model's step from each row of a path to the next one, linearised."""

    values: Array  # shape (steps, variables): those of the path's last rows
    slopes: Array  # shape (steps, variables, entries): their derivatives in the `window`
    window: Window  # the hidden values on which a step depends
    durations: Array  # of the steps. The process noise of each is in proportion to that
    features: Array  # what the values' derivatives in the model's weights are made from


class Hidden(Basis):
    """A basis whose inputs are a hidden path seen through noise, which a filter follows.

    The last part of its state but one holds the filter's `misses`.
    """

    noise: Array  # the variance with which each variable is seen
    process: Array | float  # and that which a step adds

    @property
    def doubt(self) -> str:
        """Why it does not describe its training data, if it knows that it does not."""
        return ""

    @abstractmethod
    def steps(self, path: Array) -> Steps:
        """Linearise it along inputs whose first columns are the hidden path."""

    def misses(self, inputs: Array) -> Array:
        """Sum each variable's squared one-step errors.

        A second row holds the sums that the filter expected.
        """
        state = self.state(inputs.shape[1])
        self.loops.open(state, inputs, np.empty((0, self.size)))
        return state[-2]


# The two halves of a step of the extended Kalman filter, for any model of a hidden state.
#
# The state starts with the variables that are seen. An input that is NaN was not measured.


CONTEXT = 1000  # rows that are filtered before a forecast
_LOST = 15.0  # standard deviations: an input this far from its prediction restarts the filter


@compiled
def observe(hidden: Array, covariance: Array, z: Array, noise: Array, misses: Array) -> bool:
    """Correct the state h and its covariance P by each measured variable i in turn.

        s = P[i, i] + noise[i]
        h += P[i] (z[i] - h[i]) / s
        P -= outer(P[i], P[i]) / s

    Returns False if the input is beyond belief. The squared errors of the prediction are added to
    misses[0], and their variances to misses[1].
    """
    for i in range(len(noise)):
        if not np.isnan(z[i]):
            misses[0, i] += (z[i] - hidden[i]) ** 2
            misses[1, i] += covariance[i, i] + noise[i]
    for i in range(len(noise)):
        if np.isnan(z[i]):
            continue
        miss = z[i] - hidden[i]
        variance = covariance[i, i] + noise[i]
        row = covariance[i].copy()
        if not miss**2 <= _LOST**2 * variance:
            return False
        for j in range(len(hidden)):
            hidden[j] += row[j] * miss / variance
            for k in range(len(hidden)):
                covariance[j, k] -= row[j] * row[k] / variance
    return True


@compiled
def predict(hidden: Array, covariance: Array, values: Array, slopes: Array, process: Array) -> None:
    """Put `values` in front of the state h, which holds the newest row first.

        P = J P J' + diag(process)

    J has the `slopes` of the values in h for its first rows, and shifts the older rows back.
    """
    size = len(hidden)
    fed = len(values)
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
            total = process[i] if i == j else 0.0
            for k in range(size):
                total += crossed[i, k] * slopes[j, k]
            covariance[i, j] = covariance[j, i] = total
