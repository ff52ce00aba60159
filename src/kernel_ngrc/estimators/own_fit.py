"""The user's own fitted object, made to answer as our fits do.

It is called as docs/library.md says that ours are, on arrays in raw units. Whatever it raises, and
any answer of the wrong shape, becomes a FitError that names the cause.
"""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import near
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.fitted import BLOW_UP, Fitted, Predictor
from kernel_ngrc.storage.user_code import takes


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn whatever the user's code raises inside this block into a FitError."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = frames[2:]  # the first two are this function and its block
        where = f" in {Path(theirs[0].filename).name}, line {theirs[0].lineno}" if theirs else ""
        message = " ".join(str(error).split()).rstrip(".")
        raise FitError(f"{culprit} raised {type(error).__name__}{where}: {message}.") from error


def _one_or_list(arrays: list[Array]) -> Array | list[Array]:
    """Copy the arrays of some trajectories, since the user's code may write to them."""
    copies = [array.copy() for array in arrays]
    return copies if len(copies) > 1 else copies[0]


def fit_object(model: Any, data: TrainingSet) -> None:
    if not (data.roles.feedback or hasattr(model, "predict")):
        raise FitError(
            f"{type(model).__name__} has no `predict`, which input/output needs. Add it."
        )
    series = _one_or_list(data.paths)
    drivers = _one_or_list([trajectory.drivers for trajectory in data.trajectories])
    with blaming(f"{type(model).__name__}.fit"):
        if not data.roles.feedback:
            model.fit(drivers, series)
        elif data.roles.drivers:
            model.fit(series, drivers=drivers)
        else:
            model.fit(series)


class OwnFit(Predictor):
    """It needs `forecast` or `predict`. Where it lacks one, the other stands in, step by step."""

    caution, repair = "", None

    def __init__(self, model: Any, data: TrainingSet) -> None:
        self.model, self.history = model, data.trajectories[-1]
        self.method = f"{sum(data.extent.lengths):,} rows"
        self.labels, self.ranges = data.labels, data.ranges
        self.extremes = np.vstack([data.ranges.series, data.series.high + 1])  # never of width 0

    @property
    def span(self) -> int:
        return 1

    @property
    def context(self) -> int:
        """Its memory is unknown, so it is given all the rows before a start."""
        return limits.VALUES

    @property
    def timed(self) -> bool:
        return False

    @property
    def members(self) -> Sequence[Fitted]:
        """It has none whose weights could be read."""
        return []

    def count_outside(self, inputs: Array) -> int:
        return 0

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        whole = past.extended(drivers)
        if not past.feedback:
            return self.predict(Split(whole, len(past), True))
        if hasattr(self.model, "forecast"):
            path = self._forecast(whole, len(past))
        else:
            path = self._feed_back(whole, len(past))
        path[~np.logical_and.accumulate(near(self.extremes, path, BLOW_UP))] = np.nan
        return path

    def predict(self, test: Split) -> Array:
        rows = test.trajectory
        if hasattr(self.model, "predict"):
            return self._predict(rows, test.start)
        each = (self._forecast(rows[: row + 1], row) for row in range(test.start, len(rows)))
        return np.concatenate(list(each))

    def _feed_back(self, rows: Trajectory, start: int) -> Array:
        """Fill in the rows from `start` on, each with the prediction from those before it."""
        for row in range(start, len(rows)):
            rows.series[row] = self._predict(rows[: row + 1], row)[0]
            if not near(self.extremes, rows.series[row], BLOW_UP):
                break
        return rows.series[start:]

    def _forecast(self, rows: Trajectory, start: int) -> Array:
        """Call its `forecast` for the rows from `start` on."""
        steps, given = len(rows) - start, {"history": rows.series[:start].copy()}
        if rows.roles.driven:
            given["drivers"] = rows.drivers.copy()
        return self._call("forecast", steps, steps, given)

    def _predict(self, rows: Trajectory, start: int) -> Array:
        """Call its `predict` for the rows from `start` on."""
        known = rows.series[:-1] if rows.feedback else rows.drivers
        history, inputs = np.split(known.copy(), [start - rows.roles.lag])
        given = {"history": history}
        if rows.roles.driven:
            given["drivers"] = rows.drivers.copy()
        if not rows.feedback and not takes(self.model.predict, "history"):
            given = {}  # a plain regressor, such as scikit-learn's, has no memory
        return self._call("predict", inputs, len(inputs), given)

    def _call(self, method: str, first: Any, steps: int, given: dict[str, Array]) -> Array:
        name, shape = f"{type(self.model).__name__}.{method}", (steps, self.roles.series)
        with blaming(name):
            answer = getattr(self.model, method)(first, **given)
        needed = f"It must return an array of shape {shape}, with a row for each step."
        try:
            values = np.array(answer, float)
        except (TypeError, ValueError):
            raise FitError(f"{name} returned a {type(answer).__name__}. {needed}") from None
        if values.shape == (steps,) and self.roles.series == 1:
            values = values[:, None]
        if values.shape != shape:
            got = "None" if answer is None else f"shape {values.shape}"
            raise FitError(f"{name} returned {got}. {needed}")
        return values
