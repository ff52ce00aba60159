"""A first linear state-space model, from regressions alone, and how one is kept stable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Mask

RADIUS = 1 - 1e-6  # of the poles, at most. An integrator lies as near to 1 as that


class Record(NamedTuple):
    """Successive rows, in standard units."""

    outputs: Array
    drivers: Array
    measured: Mask  # of the outputs. The others are filled in


def stabilized(mixing: Array, states: int) -> Array:
    """Pull any poles of the linear part that lie outside the unit circle just inside it."""
    poles, modes = np.linalg.eig(mixing[:states, :states])
    if np.abs(poles).max() <= RADIUS:
        return mixing
    shrunk = poles / np.maximum(1, np.abs(poles) / RADIUS)
    mixing = mixing.copy()
    moved = ((modes * shrunk) @ np.linalg.pinv(modes)).real
    # Where poles nearly coincide their modes are inexact, and this makes sure.
    mixing[:states, :states] = moved / max(1, np.abs(np.linalg.eigvals(moved)).max() / RADIUS)
    return mixing


def _regress(inputs: Array, targets: Array) -> Array:
    squares = inputs.T @ inputs
    squares[np.diag_indices_from(squares)] += 1e-12 * np.trace(squares)
    return np.asarray(np.linalg.solve(squares, inputs.T @ targets))


def subspace_fit(records: Sequence[Record], states: int, reach: int) -> Array:
    """Return the `mixing` of a stable linear model. Some record must be over 2 * `reach` rows long.

    The next `reach` outputs are regressed on as many past rows, and on the coming drivers. The
    state is the leading components of what the past adds.
    """
    pasts = []
    drivers = []
    outputs = []
    for record in (record for record in records if len(record.outputs) > 2 * reach):
        y, u = (sliding_window_view(part, 2 * reach, axis=0) for part in record[:2])
        pasts.append(np.hstack([y[..., :reach], u[..., :reach]]).reshape(len(y), -1))
        drivers.append(u[..., reach:])
        outputs.append(y[..., reach:])
    ends = np.cumsum(list(map(len, pasts))) - 1
    past, coming, wanted = map(np.concatenate, (pasts, drivers, outputs))
    count = len(past)
    inputs = np.c_[past, coming.reshape(count, -1), np.ones(count)]
    foreseen = past @ _regress(inputs, wanted.reshape(count, -1))[: past.shape[1]]
    foreseen -= foreseen.mean(axis=0)
    variances, axes = np.linalg.eigh(foreseen.T @ foreseen / count)
    spreads = np.sqrt(np.maximum(variances, 1e-14 * variances[-1] + 1e-300))
    path = foreseen @ (axes / spreads)[:, ::-1][:, :states]
    now = np.setdiff1d(np.arange(count), ends)
    inputs = np.c_[path[now], coming[now, :, 0], np.ones(len(now))]
    mixing = _regress(inputs, np.c_[path[now + 1], wanted[now, :, 0]]).T
    return stabilized(np.ascontiguousarray(mixing), states)
