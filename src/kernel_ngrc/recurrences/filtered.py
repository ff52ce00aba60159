"""The monomials of a hidden state, which an extended Kalman filter follows through noisy inputs.

In closed loop each input is the filter's own prediction and corrects nothing, so a forecast is the
bare map, run from the filtered state.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import Loops, Window, push
from kernel_ngrc.recurrences.hidden import CONTEXT, Hidden, Steps, observe, predict
from kernel_ngrc.recurrences.monomials import Monomials, linearize
from kernel_ngrc.storage.compiled import compiled


@compiled
def _linearize_all(
    windows: Array, parents: Indices, factors: Indices, law: Array
) -> tuple[Array, Array]:
    features = np.ones((len(windows), 1 + len(parents)))
    slopes = np.empty((len(windows), len(law), windows.shape[1]))
    for t in range(len(windows)):
        linearize(windows[t], parents, factors, law, features[t, 1:], slopes[t])
    return features, slopes


@compiled
def _filtered(state: Any, z: Array, wanted: bool) -> Array:
    """Take one step of the filter, and return the monomials m(h) of its corrected state h.

    The input z corrects h (`observe`). The next state is then predicted as law @ [1, m(h)]. A
    filter that has not started, or has lost the data, starts again from the window of inputs.
    """
    line, parents, factors, law, noise, process, hidden, covariance = state[:8]
    slopes, values, wait, misses, features = state[8:]
    window = push(line, z)
    fed = len(noise)
    wait[0] -= 1
    if wait[0] >= 0 or not observe(hidden, covariance, z, noise, misses):
        covariance[:] = 0.0
        for j in range(len(hidden)):
            hidden[j] = window[j]
            covariance[j, j] = noise[j % fed]
    for j in range(len(hidden)):
        window[j] = hidden[j]
    linearize(window, parents, factors, law, features, slopes)
    for i in range(fed):
        values[i] = law[i, 0]
        for k in range(len(features)):
            values[i] += law[i, 1 + k] * features[k]
    predict(hidden, covariance, values, slopes, process)
    return features


@dataclass(frozen=True)
class Filtered(Monomials, Hidden):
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
        return self.span + CONTEXT

    @property
    def hidden(self) -> int:
        """The size of the state."""
        return int((self.columns < len(self.noise)).sum())

    @property
    def bare(self) -> Monomials:
        return Monomials(self.lags, self.columns, self.parents, self.factors, self.decays)

    @property
    def remark(self) -> str:
        return f", filtering noise of {np.sqrt(self.noise.mean()):.2g}"

    def state(self, dimension: int) -> tuple[Any, ...]:
        size = self.hidden
        fed = len(self.noise)
        return (
            *(self.delay_line(dimension), self.parents, self.factors),
            *(self.law, self.noise, np.full(fed, float(self.process))),
            *(np.zeros(size), np.zeros((size, size))),
            *(np.zeros((fed, len(self.lags))), np.zeros(fed), np.array([self.span])),
            *(np.zeros((2, fed)), np.zeros(self.size)),
        )

    def steps(self, path: Array) -> Steps:
        windows = self.window.at(path, np.arange(self.span - 1, len(path) - 1))
        features, slopes = _linearize_all(windows, self.parents, self.factors, self.law)
        size = self.hidden
        durations = np.ones(len(windows))
        hidden = Window(self.lags[:size], self.columns[:size])
        return Steps(features @ self.law.T, slopes[:, :, :size], hidden, durations, features)
