"""A hidden state with a linear part and tanh units, and the filter that follows it.

    [next state, outputs] = mixing @ [z, tanh(hidden @ z)],  where z = [state, drivers, 1]

The units are bounded, so the state is bounded whenever the linear part is stable.
"""

from dataclasses import dataclass
from math import exp
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.recurrences.basis import Basis, Loops
from kernel_ngrc.recurrences.hidden import CONTEXT
from kernel_ngrc.storage.compiled import compiled, reduction


@reduction
def _respond(mixing: Array, hidden: Array, features: Array, values: Array) -> None:
    """Fill in the units of `features`, which start with z, and the `values` that follow."""
    units, width = hidden.shape
    for j in range(units):
        total = 0.0
        for k in range(width):
            total += hidden[j, k] * features[k]
        features[width + j] = 1 - 2 / (exp(2 * total) + 1)  # tanh, in a third of its time
    for i in range(len(values)):
        total = 0.0
        for k in range(len(features)):
            total += mixing[i, k] * features[k]
        values[i] = total


@compiled
def _linearize(mixing: Array, hidden: Array, features: Array, gains: Array, slopes: Array) -> None:
    """Find the values' `gains` in what each unit takes in, and their `slopes` in the state."""
    units, width = hidden.shape
    for i in range(len(slopes)):
        for k in range(slopes.shape[1]):
            slopes[i, k] = mixing[i, k]
        for j in range(units):
            gain = gains[i, j] = mixing[i, width + j] * (1 - features[width + j] ** 2)
            for k in range(slopes.shape[1]):
                slopes[i, k] += gain * hidden[j, k]


@compiled
def run_free(mixing: Array, hidden: Array, first: Array, drivers: Array, path: Array) -> None:
    """Fill each row of `path` with that row's state, and then its outputs."""
    states = len(first)
    given = drivers.shape[1]
    features = np.ones(mixing.shape[1])
    values = np.empty(len(mixing))
    for k in range(states):
        features[k] = first[k]
    for t in range(len(drivers)):
        for k in range(given):
            features[states + k] = drivers[t, k]
        _respond(mixing, hidden, features, values)
        for k in range(states):
            path[t, k] = features[k]
            features[k] = values[k]
        for k in range(states, len(values)):
            path[t, k] = values[k]


@compiled
def _carry(slopes: Array, before: Array, after: Array) -> None:
    """Set after = slopes @ before."""
    after[:] = 0.0
    for k in range(len(before)):
        row = before[k]
        slope = slopes[k]
        for q in range(len(after)):
            after[q] += slope * row[q]


@compiled
def sensitivities(
    mixing: Array, hidden: Array, first: Array, drivers: Array, weights: Array, rows: Array
) -> None:
    """Fill `rows` with the slopes of each output of a free run, times that output's weight.

    They have a column for each entry of `mixing`, then of `hidden`, and then of the `first` state.
    """
    states = len(first)
    given = drivers.shape[1]
    units, width = hidden.shape
    count = len(mixing)
    features = np.ones(mixing.shape[1])
    values = np.empty(count)
    gains = np.empty((count, units))
    slopes = np.empty((count, states))
    before = np.zeros((count, rows.shape[1]))
    after = np.zeros((count, rows.shape[1]))
    for k in range(states):
        features[k] = first[k]
        before[k, mixing.size + hidden.size + k] = 1.0
    for t in range(len(drivers)):
        for k in range(given):
            features[states + k] = drivers[t, k]
        _respond(mixing, hidden, features, values)
        _linearize(mixing, hidden, features, gains, slopes)
        for i in range(count):
            row = after[i]
            _carry(slopes[i], before[:states], row)
            own = row[i * len(features) :]
            for k in range(len(features)):
                own[k] += features[k]
            for j in range(units):
                own = row[mixing.size + j * width :]
                gain = gains[i, j]
                for k in range(width):
                    own[k] += gain * features[k]
            if i >= states:
                out = rows[t * (count - states) + i - states]
                weight = weights[t, i - states]
                for q in range(len(out)):
                    out[q] = weight * row[q]
        for k in range(states):
            features[k] = values[k]
        before, after = after, before


@compiled
def _correct(state: Any, measured: Array) -> None:
    """Correct the state x and its covariance P by each output y of the last row that is not NaN.

    s = c P c' + noise,  where c is the output's slope in x
    x += P c' (y - predicted y) / s
    P -= P c' c P / s
    """
    mixing, hidden, noise, _, features, values, covariance, gains, slopes, spare, _ = state
    states = len(covariance)
    pull = spare[0]
    for output in range(len(measured)):
        if np.isnan(measured[output]):
            continue
        _linearize(mixing, hidden, features, gains, slopes)
        slope = slopes[states + output]
        variance = noise[output]
        _carry(slope, covariance, pull)
        for k in range(states):
            variance += slope[k] * pull[k]
        miss = measured[output] - values[states + output]
        for j in range(states):
            features[j] += pull[j] * miss / variance
            for k in range(states):
                covariance[j, k] -= pull[j] * pull[k] / variance
        _respond(mixing, hidden, features, values)


@compiled
def _state_space(state: Any, z: Array, wanted: bool) -> Array:
    """Take a step of the extended Kalman filter. Fed its own outputs, it runs free."""
    mixing, hidden, _, process, features, values, covariance, gains, slopes, spare, begun = state
    states = len(covariance)
    fed = len(z) - (hidden.shape[1] - states - 1)
    if begun[0]:
        if fed:
            _correct(state, z[:fed])
            _linearize(mixing, hidden, features, gains, slopes)
            for j in range(states):
                _carry(slopes[j], covariance, spare[j])
            for j in range(states):
                for k in range(j + 1):
                    total = process if j == k else 0.0
                    for i in range(states):
                        total += spare[j, i] * slopes[k, i]
                    covariance[j, k] = covariance[k, j] = total
        for k in range(states):
            features[k] = values[k]
    begun[0] = 1.0
    for k in range(fed, len(z)):
        features[states + k - fed] = z[k]
    _respond(mixing, hidden, features, values)
    return values[states:]


@dataclass(frozen=True)
class StateSpace(Basis):
    """Its features are the outputs, in standard units. The state starts at 0, give or take 1."""

    mixing: Array
    hidden: Array
    noise: Array  # the variance of each output's
    process: float  # the variance that each step adds to every entry of the state

    loops = Loops.around(_state_space)

    def __post_init__(self) -> None:
        if self.mixing.shape[1] != sum(self.hidden.shape) or not 0 < self.states < self.width:
            raise ValueError("the matrices' shapes disagree")

    @property
    def size(self) -> int:
        return len(self.noise)

    @property
    def states(self) -> int:
        return len(self.mixing) - self.size

    @property
    def width(self) -> int:
        """That of z."""
        return int(self.hidden.shape[1])

    span = 1

    context = CONTEXT

    @property
    def step_flops(self) -> float:
        return 10.0 * self.mixing.size * (1 + self.size) + 4 * self.states**3

    def raw_inputs(self, trajectory: Trajectory) -> Array:
        fed = trajectory.roles.fed
        if fed and trajectory.filled is not None:
            trajectory.inputs[:, :fed][trajectory.filled[:-1, :fed]] = np.nan
        return trajectory.inputs

    def state(self, dimension: int) -> tuple[Any, ...]:
        states = self.states
        count = len(self.mixing)
        if dimension - (self.width - states - 1) not in (0, self.size):
            raise ValueError("the matrices do not suit the columns")
        features = np.r_[np.zeros(states), np.ones(self.mixing.shape[1] - states)]
        work = np.empty((count, len(self.hidden))), np.empty((count, states)), np.eye(states)
        law = self.mixing, self.hidden, self.noise, float(self.process)
        return *law, features, np.zeros(count), np.eye(states), *work, np.zeros(1)
