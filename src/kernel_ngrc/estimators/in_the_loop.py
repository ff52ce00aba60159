"""The methods for a model that runs beside its system, while the rows come in."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import ROUNDING
from kernel_ngrc.data.labels import Ending, is_pandas
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.errors import InputError, warn
from kernel_ngrc.estimators.holder import Data, Holder
from kernel_ngrc.estimators.live import Live
from kernel_ngrc.estimators.parameters import require_real
from kernel_ngrc.frames.arguments import one_trajectory
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.sample_paths import one_step_errors
from kernel_ngrc.models.updates import require_updatable, updated

_ONE_DEVIATION = 0.6827  # the share of normal errors that lie within it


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
    return row.to_frame().T.reset_index(drop=True) if is_pandas(row) else np.reshape(row, (1, -1))


def _warn_unless_next(first: Any, last: Ending) -> None:
    expected, second = last.after(2)
    with suppress(TypeError):  # another kind of time cannot be compared
        if not expected - (second - expected) / 2 < first < expected + (second - expected) / 2:
            warn(
                f"rows begins at {first}, and the next row is of {expected}. They are taken to "
                "follow at once. Give the rows between too, or fit a list of trajectories."
            )


@dataclass(eq=False, kw_only=True)
class InTheLoop(Holder):
    def start(self, history: Data = None, drivers: Data = None) -> Live:
        """Return the state after `history`, or after the training data, for the caller to step.

        `drivers` has a row for each row of `history`. The state has `observe`, `forecast` and
        `jacobian`, and keeps the weights that the model has now.
        """
        suited, history, drivers = self._for(history, drivers)
        fitted = suited._require_feedback()
        if history is None and drivers is not None:
            raise InputError("`drivers` are those of `history`. Give both, or neither.")
        rows = suited._history(history, fitted.span)
        past = suited._start(rows, drivers, 0)[0] if rows else fitted.history
        if spread := suited._spread:
            usual = spread.one_step(_ONE_DEVIATION, fitted.view(past).units.size)
            transform = Transform(spread.sqrt)
        else:
            usual, transform = _usual_errors(fitted, past), fitted.transform
        least = ROUNDING**1.5 * np.abs(past.series).max(axis=0) + np.finfo(float).tiny
        return Live(fitted, past, np.maximum(usual, least), transform)

    def partial_fit(self, rows: Data, drivers: Data = None, forgetting: float = 1.0) -> Self:
        """Learn from `rows` too, which continue those that were fitted. `drivers` has one for each.

        With each row, all the rows before it count for `forgetting` times as much as they did. The
        scaling and any landmarks stay those of `fit`. Where nothing is fed back, give the inputs
        and the targets. After an error the model is as it was.
        """
        fitted, _ = require_updatable(self._require_fitted())
        if forgetting != 1:
            require_real("forgetting", forgetting, 1)
        request, roles, labels = self._request, fitted.roles, fitted.labels
        if not roles.feedback and drivers is None:
            raise InputError(
                "This model maps inputs to targets: call partial_fit(inputs, targets)."
            )
        if _is_one_row(rows, self._width):
            rows = _as_table(rows)
            drivers = _as_table(drivers) if np.ndim(drivers) == 1 else drivers
        checked = request.rows(rows, "rows")
        if roles.feedback:
            new = request.trajectory(checked, request.drivers(drivers, [checked], 0, "each row"))
        else:
            targets = one_trajectory(drivers, "targets", labels.series, roles.series)
            if len(targets) != len(checked.values):
                raise InputError(f"There are {len(checked.values)} inputs. Give as many targets.")
            new = Trajectory(targets, checked.values, False)
        if len(new):
            ending, last = checked.ending, request.trained_until
            if not (ending.timed and last.timed):
                ending = last.later(len(new))  # whatever the numbers of these rows
            elif (index := checked.timeline.index) is not None:
                _warn_unless_next(index[0], last)
            fitted = updated(fitted, new, float(forgetting))
            self.fitted_ = replace(fitted, labels=labels._replace(ending=ending))
        return self

    @property
    def _width(self) -> int:
        """The number of columns in the first argument of `fit`."""
        roles = self.fitted_.roles
        return roles.series if roles.feedback else roles.drivers
