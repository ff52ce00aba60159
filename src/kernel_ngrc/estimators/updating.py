"""What `start` and `partial_fit` need of the rows that come in after a fit."""

from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import bridged
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.frames.kinds import is_pandas
from kernel_ngrc.frames.requests import Request
from kernel_ngrc.frames.rows import Rows
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.sample_paths import one_step_errors


def usual_errors(fitted: Fitted, past: Trajectory) -> Array:
    """Take the RMS of its errors in training or, if it kept none, on the past's later rows."""
    errors = getattr(fitted, "residuals", None)
    if errors is None:
        rows = max(past, fitted.history, key=len)[-2 * fitted.context - 1000 :]
        test = Split(rows, min(len(rows), max(fitted.span, len(rows) // 2)), True)
        errors = one_step_errors(fitted, test)
    return np.sqrt((errors**2).mean(axis=0)) if len(errors) else np.full(errors.shape[1], np.nan)


def is_one_row(rows: Any, width: int) -> bool:
    """A pandas Series is one column, unless its index has the names of several."""
    if is_pandas(rows):
        return bool(rows.ndim == 1 and len(rows) == width and rows.index.inferred_type == "string")
    return np.shape(rows) in ((), (width,))


def as_table(row: Any) -> Any:
    return row.to_frame().T if is_pandas(row) else np.reshape(row, (1, -1))


def after_training(request: Request, given: Rows) -> tuple[Trajectory, Timeline]:
    """Give the rows that follow a fit's history, with any gap before them, and their last time."""
    ending = request.labels.ending
    history = request.last
    absent = 0
    if ending.timed and given.timeline.timed:
        absent = _absent_rows(ending, given.timeline)
        ending = ending.at(given.timeline.ticks[-1:])
    else:
        ending = ending.after(len(given.values))[-1:]
    known = np.hstack([request.trained.series, request.trained.drivers])[len(history) - 1 :]
    values = np.concatenate([known, np.full((absent, known.shape[1]), np.nan), given.values])
    series, drivers = map(
        np.ascontiguousarray, np.hsplit(bridged(values)[1:], [history.roles.series])
    )
    filled = np.isnan(values[1:])
    return Trajectory(
        series, drivers, history.feedback, filled=filled if filled.any() else None
    ), ending


def _absent_rows(ending: Timeline, later: Timeline) -> int:
    """Count the rows between an ending and the first of some later times."""
    if not later.counts_like(ending) or later.ticks[0] <= ending.ticks[0]:
        raise InputError(
            f"rows begins at {later.show(0)}, and the model has the rows up to {ending.show(0)}. "
            "Give only later ones, or call fit."
        )
    reach = int((later.ticks[0] - ending.ticks[0]) / ending.spacing.step) + 1
    times = ending.after(min(reach, limits.VALUES // 100)).ticks
    return int(np.abs(times - later.ticks[0]).argmin())
