"""Whether the series of a panel are alike but for their size, as shops of all sizes are.

Each is then measured in its own size. Runs of one physical system obey one law in shared units,
however large each run is, and must keep those.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.trajectory import Trajectory

_UNLIKE = 10  # the largest series is at least this many times the smallest
_STEADY = 3  # the two halves of a typical series differ in size by less, unlike a decaying run's
_NOISE_POWERS = (0.3, 1.3)  # of the size, as which the noise grows. Counts have 0.5, and shares 1
_ROUGH = 0.1  # of its size is noise, in a series that swings about zero and is no physical run
_INEXACT = 1e-4  # the same for one that keeps its sign, as amounts do
_LAGS = 4  # of the autoregression whose errors are the noise
_FEWEST_ROWS = 4 * _LAGS


def without_extremes(series: Array) -> Array:
    """Pull in any value that lies more than its own width outside the bulk of its column."""
    low, high = np.quantile(series, [0.05, 0.95], axis=0)
    width = np.where(high > low, high - low, np.inf)
    return np.asarray(series.clip(low - width, high + width))


def mean_size(series: Array, relative: Mask) -> Array:
    """Return the mean magnitude of each `relative` column. Others, and any of zeros, get 1."""
    if not relative.any() or not len(series):
        return np.ones(series.shape[1])
    sizes = np.abs(without_extremes(series)).mean(axis=0)
    return np.where(relative & (sizes > 0), sizes, 1.0)


def _noise(values: Array) -> float:
    windows = sliding_window_view(values - values.mean(), _LAGS + 1)
    lags = np.c_[windows[:, :-1], np.ones(len(windows))]
    errors = windows[:, -1] - lags @ np.linalg.lstsq(lags, windows[:, -1])[0]
    return float(errors.std())


def _differ_only_in_size(columns: list[Array]) -> bool:
    columns = [column for column in columns if len(column) >= _FEWEST_ROWS and np.ptp(column) > 0]
    sizes = np.array([np.abs(column).mean() for column in columns])
    if len(columns) < 2 or sizes.max() < _UNLIKE * sizes.min():
        return False
    halves = np.array(
        [[np.abs(half).mean() for half in np.array_split(column, 2)] for column in columns]
    )
    steady = (halves.max(axis=1) < _STEADY * halves.min(axis=1)).mean() > 0.5
    noise = np.array(list(map(_noise, columns)))
    amounts = np.mean([column.min() * column.max() >= 0 for column in columns]) > 0.5
    if not steady or np.median(noise / sizes) < (_INEXACT if amounts else _ROUGH):
        return False
    power = np.polyfit(np.log(sizes), np.log(np.maximum(noise, _INEXACT * sizes)), 1)[0]
    return bool(_NOISE_POWERS[0] < power < _NOISE_POWERS[1])


def relative_columns(trajectories: Sequence[Trajectory]) -> Mask:
    """Mark the columns of the series that each trajectory should measure in its own size."""
    roles = trajectories[0].roles
    shared = np.zeros(roles.series, bool)
    if len(trajectories) < 2 or not roles.feedback or roles.lattice:
        return shared
    forces = np.array([np.abs(trajectory.drivers).max(axis=0) for trajectory in trajectories])
    weakest = np.where(forces > 0, forces, np.inf).min(axis=0)
    if (forces.max(axis=0) > _STEADY * weakest).any():  # the drivers may be why they differ
        return shared
    tamed = [without_extremes(trajectory.series) for trajectory in trajectories]
    return np.array(
        [_differ_only_in_size([series[:, k] for series in tamed]) for k in range(roles.series)]
    )
