"""RK4 steps of a learned vector field, with the derivatives of those steps.

A row of inputs holds the state, then three coefficients of each driver's course over the gap to
the next row, then the time and that gap. The derivatives are further columns of the state.
"""

import math
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.equations.machine import evaluate
from kernel_ngrc.recurrences.monomials import linearize
from kernel_ngrc.storage.compiled import compiled, in_place

Field = Any  # what `Flow.field` returns

_SHARES = (0.0, 0.5, 0.5, 1.0)  # of a step, at which RK4 takes its slopes
_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
ROUNDING = 1e-3  # of a step, by which a gap may exceed whole steps without taking one more


@in_place
def _add_term_slopes(field: Field, time: float, inputs: int) -> None:
    """Add what the user's terms give to the slopes in the state, by central differences."""
    _, _, law, code, registers, outputs, nudges, window, _, slopes, sides, origin = field
    for j in range(inputs):
        window[j] += origin[j]
    for j in range(len(law)):
        middle = window[j]
        for side in range(2):
            window[j] = middle + (2 * side - 1) * nudges[j]
            evaluate(code, registers, outputs, time, window[:inputs], sides[side])
        window[j] = middle
        for k in range(len(outputs)):
            slope = (sides[1, k] - sides[0, k]) / (2 * nudges[j])
            if math.isfinite(slope):  # it is not at the edge of a root's domain
                for i in range(len(law)):
                    slopes[i, j] += slopes[i, inputs + k] * slope


@in_place
def _rates(
    field: Field, row: Array, share: float, block: Array, weights: Indices, rates: Array
) -> None:
    """Differentiate the `block` in time, at that share of the row's gap."""
    parents, factors, law, code, registers, outputs, _, window, features, slopes, _, origin = field
    fed = len(law)
    inputs = len(window) - len(outputs)
    drivers = inputs - fed
    time = row[-2] + share * row[-1]
    for i in range(fed):
        window[i] = block[i, 0]
    for j in range(fed, inputs):
        window[j] = row[j] + share * (row[j + drivers] + share * row[j + 2 * drivers])
    if len(outputs):
        evaluate(code, registers, outputs, time, window[:inputs], window[inputs:])
    for j in range(inputs):
        window[j] -= origin[j]

    if block.shape[1] == 1:
        for k in range(len(parents)):
            features[k] = window[factors[k]] * (features[parents[k]] if parents[k] >= 0 else 1.0)
    else:
        linearize(window, parents, factors, law, features, slopes)
        if len(outputs):
            _add_term_slopes(field, time, inputs)
        rates[:] = 0.0
        for i in range(fed):
            for j in range(fed):
                slope = slopes[i, j]
                for column in range(block.shape[1]):
                    rates[i, column] += slope * block[j, column]
        for place in range(len(weights)):
            i = weights[place, 0]
            k = weights[place, 1]
            rates[i, 1 + fed + place] += features[k - 1] if k else 1.0
    for i in range(fed):
        total = law[i, 0]
        for k in range(len(features)):
            total += law[i, 1 + k] * features[k]
        rates[i, 0] = total


@in_place
def advance(field: Field, row: Array, longest: float, weights: Indices, room: Array) -> None:
    """Cross a row's gap in equal RK4 steps of length h, none of them over `longest`.

        x += h (k1 + 2 k2 + 2 k3 + k4) / 6

    The result is in room[0]. Its first column is the state. If it has more, they are the
    derivatives in the row's state, and then in the `weights`, which are places in the law.
    """
    block = room[0]
    trial = room[1]
    rates = room[2]
    total = room[3]
    fed, width = block.shape
    block[:] = 0.0
    for i in range(fed):
        block[i, 0] = row[i]
        if width > 1:
            block[i, 1 + i] = 1.0
    if not 0 < row[-1] < 1e7 * longest:  # the rows have nothing to do with each other
        block[:] = np.nan
        return
    count = max(1, math.ceil(row[-1] / longest - ROUNDING))
    h = row[-1] / count
    for done in range(count):
        for stage in range(4):
            reach = h * _SHARES[stage]
            weight = h * _WEIGHTS[stage]
            for i in range(fed):
                for c in range(width):
                    trial[i, c] = block[i, c] + reach * rates[i, c] if stage else block[i, c]
            _rates(field, row, (done + _SHARES[stage]) / count, trial, weights, rates)
            for i in range(fed):
                for c in range(width):
                    total[i, c] = weight * rates[i, c] + (total[i, c] if stage else 0.0)
        for i in range(fed):
            for c in range(width):
                block[i, c] += total[i, c]


@compiled
def advance_each(field: Field, rows: Array, longest: float, weights: Indices, out: Array) -> None:
    """Write what `advance` gives for each row into `out`, whose shape says what is wanted."""
    room = np.empty((4, out.shape[1], out.shape[2]))
    for t in range(len(rows)):
        advance(field, rows[t], longest, weights, room)
        for i in range(out.shape[1]):
            for c in range(out.shape[2]):
                out[t, i, c] = room[0, i, c]


@compiled
def terms_at(field: Field, rows: Array, share: float) -> Array:
    """Return the constant and every term at each row's state, at that share of its gap."""
    law = field[2]
    features = field[8]
    found = np.ones((len(rows), law.shape[1]))
    block = np.empty((len(law), 1))
    rates = np.empty((len(law), 1))
    for t in range(len(rows)):
        for i in range(len(law)):
            block[i, 0] = rows[t, i]
        _rates(field, rows[t], share, block, np.empty((0, 2), np.int64), rates)
        for k in range(len(features)):
            found[t, 1 + k] = features[k]
    return found
