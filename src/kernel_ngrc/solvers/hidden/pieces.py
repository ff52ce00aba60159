"""Cuts trajectories into the pieces on which a hidden path is found."""

from math import ceil

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.recurrences.basis import BLOCK, Basis
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.hidden import Hidden
from kernel_ngrc.solvers.hidden.path import Piece
from kernel_ngrc.solvers.hidden.smoother import hidden_paths, last_state

_LONGEST_GAP = 20  # usual steps, over which a law is asked to carry a value that is not seen
_START_ROWS = 400  # of a past, whose hidden path starts a forecast


def stretches(trajectory: Trajectory, longest: int | None = BLOCK) -> list[slice]:
    """List the runs of rows that no long gap breaks, each cut to the `longest` that is wanted.

    A gap may be one in time, or a run of values of one variable that were not measured.
    """
    times = trajectory.times()
    rows = np.arange(len(trajectory))[:, None]
    step = trajectory.clock.step if trajectory.clock else 1.0
    missing = trajectory.filled_mask[:, : trajectory.roles.series]
    before = np.maximum.accumulate(np.where(missing, 0, rows), axis=0)
    after = np.minimum.accumulate(np.where(missing, len(rows) - 1, rows)[::-1], axis=0)[::-1]
    lost = (times[after] - times[before]).max(axis=1) > _LONGEST_GAP * step
    breaks = lost[1:] | lost[:-1] | (np.diff(times) > _LONGEST_GAP * step)
    found = []
    for run in np.split(rows[:, 0], 1 + np.flatnonzero(breaks)):
        if len(run) > 1:
            parts = np.array_split(run, ceil(len(run) / (longest or len(run))))
            found += [slice(int(part[0]), int(part[-1]) + 1) for part in parts]
    return found


def piece_of(basis: Hidden, trajectory: Trajectory, scaler: Scaler) -> Piece:
    """Lay a trajectory out as the basis's inputs, with one for its last row too."""
    fed = trajectory.roles.series
    start = basis.raw_inputs(trajectory.extended(trajectory.drivers[-1:]))
    start = np.c_[trajectory.series, start[:, fed:]]
    if not basis.timed:
        start = scaler.transform(start)
    seen = start.copy()
    seen[:, :fed][trajectory.filled_mask[:, :fed]] = np.nan
    return Piece(seen, start)


def refined_start(basis: Basis, past: Trajectory, inputs: Array) -> Array:
    """Replace the inputs of a past by its last hidden state, where the filter would be rough.

    That is where the filter needs more process noise than the law does, as under strong noise.
    """
    if not isinstance(basis, Flow) or (basis.allowance * basis.noise <= basis.process).all():
        return inputs
    past = past[-_START_ROWS:]
    recent = inputs[-_START_ROWS:]
    parts = stretches(past, longest=None)
    if not parts or parts[-1].stop < len(past):
        return inputs
    given = recent[parts[-1], basis.size :]
    state = last_state(basis, Piece(recent[parts[-1]], np.c_[past.series[parts[-1]], given]))
    return inputs if state is None else np.r_[state, given[-1]][None]


def smoothed_series(basis: Hidden, rows: Trajectory, scaler: Scaler) -> Array:
    """Find the hidden path of each stretch. Rows that lie in no stretch stay as they are."""
    fed = rows.roles.series
    parts = [part for part in stretches(rows, longest=None) if part.stop - part.start > basis.span]
    series = rows.series.copy()
    spread = rows.series.std(axis=0) / scaler.scale[:fed]
    pieces = [piece_of(basis, rows[part], scaler) for part in parts]
    paths = hidden_paths(basis, pieces, np.where(spread > 0, spread, 1.0)) if pieces else []
    if paths is None:
        raise InputError(
            "The model blows up on this series, so it cannot smooth it. Check the series' units "
            "and its step, or fit the model to it."
        )
    for part, path in zip(parts, paths, strict=True):
        series[part] = path * scaler.scale[:fed] + scaler.shift[:fed]
    return series
