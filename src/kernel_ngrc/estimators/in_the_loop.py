"""The methods for a model that runs beside its system, while the rows come in."""

from dataclasses import replace
from typing import Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import ROUNDING
from kernel_ngrc.data.gaps import bridged
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.holder import Data, Holder
from kernel_ngrc.estimators.live import Live
from kernel_ngrc.estimators.parameters import require_real
from kernel_ngrc.frames.kinds import is_pandas
from kernel_ngrc.frames.requests import Request
from kernel_ngrc.frames.rows import Rows
from kernel_ngrc.frames.tables import table
from kernel_ngrc.frames.training import together
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.sample_paths import one_step_errors
from kernel_ngrc.models.updates import require_updatable, updated


def _usual_errors(fitted: Fitted, past: Trajectory) -> Array:
    """Take the RMS of its errors in training or, if it kept none, on the past's later rows."""
    errors = getattr(fitted, "residuals", None)
    if errors is None:
        rows = max(past, fitted.history, key=len)[-2 * fitted.context - 1000 :]
        test = Split(rows, min(len(rows), max(fitted.span, len(rows) // 2)), True)
        errors = one_step_errors(fitted, test)
    return np.sqrt((errors**2).mean(axis=0)) if len(errors) else np.full(errors.shape[1], np.nan)


def _is_one_row(rows: Data, width: int) -> bool:
    """A pandas Series is one column, unless its index has the names of several."""
    if is_pandas(rows):
        return bool(rows.ndim == 1 and len(rows) == width and rows.index.inferred_type == "string")
    return np.shape(rows) in ((), (width,))


def _as_table(row: Data) -> Data:
    return row.to_frame().T if is_pandas(row) else np.reshape(row, (1, -1))


def _after_training(request: Request, given: Rows) -> tuple[Trajectory, Timeline]:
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


class InTheLoop(Holder):
    def start(self, history: Data = None, drivers: Data = None) -> Live:
        """Return the state after `history`, or after the training data, for the caller to step.

        `drivers` has a row for each row of `history`. The state has `observe`, `forecast` and
        `jacobian`, and keeps the weights that the model has now.
        """
        if history is None and drivers is not None:
            raise InputError("`drivers` are those of `history`. Give both, or neither.")
        if history is None and self._require_feedback().roles.driven:
            drivers = self.fitted_.history.drivers[:0]
        fitted, start = self._start(0, history, drivers)
        past = start.past
        if spread := self._spread:
            transform = Transform(spread.sqrt)
            size = transform.level(np.asarray(fitted.view(past).units.size))
            usual = size * spread.reach(np.ones(1), np.ones(1))[0, 0]
        else:
            usual = _usual_errors(fitted, past)
            transform = fitted.transform
        least = ROUNDING**1.5 * np.abs(past.series).max(axis=0) + np.finfo(float).tiny
        return Live(
            fitted,
            self._suited(history)._request.expected,
            past,
            np.maximum(usual, least),
            transform,
        )

    def partial_fit(self, rows: Data, drivers: Data = None, forgetting: float = 1.0) -> Self:
        """Learn from `rows` too, which continue those that were fitted. `drivers` has one for each.

        With each row, all the rows before it count for `forgetting` times as much as they did. The
        scaling and any landmarks stay those of `fit`. Where nothing is fed back, give the inputs
        and the targets. After an error the model is as it was.

        Rows whose times leave a gap, or that have a NaN, are taken with that gap. Nothing is
        learned from a window that reaches into it. Rows at times that it has passed are refused.
        """
        fitted, _ = require_updatable(self._require_fitted())
        if forgetting != 1:
            require_real("forgetting", forgetting, 1)
        request = self._request
        roles = fitted.roles
        labels = fitted.labels
        if not roles.feedback and drivers is None:
            raise InputError(
                "This model maps inputs to targets: call partial_fit(inputs, targets)."
            )
        if _is_one_row(rows, self._width):
            rows = _as_table(rows)
            drivers = _as_table(drivers) if np.ndim(drivers) == 1 else drivers
        expected = request.expected
        if roles.feedback:
            first = table(rows, "rows", expected.series)
            second = request.driver_table(drivers, len(first.values))
        else:
            first = table(drivers, "targets", expected.series)
            second = table(rows, "inputs", expected.drivers)
        given = together(first, second, "even", labels.ending)
        if len(given.values):
            new, ending = _after_training(request, given)
            fitted = updated(fitted, new, float(forgetting))
            marks = labels.marks
            if marks is not None:  # the marked rows now lie further from the end
                marks = np.vstack([marks[0] + len(new), marks[1:]])
            self.fitted_ = replace(
                fitted, labels=labels._replace(ending=ending, late=None, marks=marks)
            )
        return self

    @property
    def _width(self) -> int:
        """The number of columns in the first argument of `fit`."""
        roles = self.fitted_.roles
        return roles.series if roles.feedback else roles.drivers
