"""What `start` returns: a model's state, which its caller steps."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from math import isfinite
from typing import Any, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.door import Expected
from kernel_ngrc.data.gaps import CODE_VALUES
from kernel_ngrc.data.rows import placed
from kernel_ngrc.data.scaling import ROUNDING, Transform
from kernel_ngrc.data.tables import Columns, is_named_row, is_pandas, is_xarray, table
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.limits import require_whole
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fit import Fit, answer, answer_each, repaired_past
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.models.reduced import Reduced
from kernel_ngrc.recurrences.stepping import stepping
from kernel_ngrc.storage.compiled import direct

# A model in a loop: it takes in one row after another, and looks ahead under many plans.
#
# `observe` takes in a row and returns its forecast, which stands in for any NaN in the row. `plans`
# runs free under drivers of shape (plans, steps, k), and changes nothing. Their arguments must be
# C-ordered arrays of float64, of the right shapes.


class OnMemory:
    """Keeps the memory of a basis, so that each call is one compiled loop."""

    def __init__(self, model: LinearReadout, past: Trajectory) -> None:
        self._origin = model, past[-model.context :]
        self.state = model.memory(past)
        self.last = past.series[-1].copy()
        self.readout = tuple(model.readout)
        self.radius = model.basis.radius
        loops = stepping(model.basis.loops.closed)
        memory = (self.state, self.last)
        fixed = self.readout, self.radius
        self._observe: Callable[..., Array] = direct(
            loops.observe, *memory, self.last, self.last, *fixed
        )
        self._plans: Callable[..., Array] = direct(
            loops.plans, *memory, np.empty((0, 0, 0)), *fixed
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out the compiled loops, which cannot be pickled."""
        return type(self), self._origin, deepcopy({"state": self.state, "last": self.last})

    def observe(self, row: Array, drivers: Array) -> Array:
        return self._observe(self.state, self.last, row, drivers, self.readout, self.radius)

    def plans(self, plans: Array) -> Array:
        return self._plans(self.state, self.last, plans, self.readout, self.radius)


class OnRows:
    """Keeps the last rows, which is all that any model needs."""

    def __init__(self, fit: Fit, past: Trajectory) -> None:
        self.fit = fit
        # In the further rows, a repair sees what is usual.
        self.kept = fit.model.context + 200
        self.past = past if len(past) <= self.kept else past[-self.kept :]

    def observe(self, row: Array, drivers: Array) -> Array:
        expected = answer(self.fit, self.past, drivers[None]).values[0]
        stand_in = np.where(np.isnan(expected), self.past.series[-1], expected)
        known = np.where(np.isnan(row), stand_in, row)
        self.past = self.past.extended(drivers[None], known[None])[-self.kept :]
        return np.asarray(expected)

    def plans(self, plans: Array) -> Array:
        paths = [answer(self.fit, self.past, plan).values for plan in plans]
        return np.reshape(paths, (*plans.shape[:2], self.fit.roles.series))


def running(fit: Fit, past: Trajectory) -> OnMemory | OnRows:
    model = fit.model
    if isinstance(model, LinearReadout) and model.basis.stepwise and not fit.repair:
        return OnMemory(model, past)
    return OnRows(fit, past)


def _numbers(given: Any, columns: Columns, what: str) -> Array:
    """Make an array of plain numbers quickly, and match anything that has names by those."""
    if not isinstance(given, np.ndarray | list | float):
        import pandas as pd

        if columns.grid and is_xarray(given):
            return columns.grid.columns(given, what).ravel()
        if is_xarray(given) and given.ndim == 1:
            given = given.to_pandas()
        if is_named_row(given) or isinstance(given, Mapping):
            given = pd.DataFrame({name: np.ravel(value) for name, value in dict(given).items()})
        if is_pandas(given) and (given.ndim == 2 or columns.width == 1):
            return placed(table(given, what, columns)).values
    try:
        return np.asarray(given, np.float64, "C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be real numbers: {error}") from None


def _usual_errors(fit: Fit, past: Trajectory) -> Array:
    """Take the RMS of its errors in training or, if those will not do, on the past's later rows."""
    errors = fit.residuals
    if errors is None or fit.repair or isinstance(fit.model, Reduced):
        rows = max(past, fit.given_history, key=len)[-2 * fit.model.context - 1000 :]
        test = Split(rows, min(len(rows), max(fit.model.span, len(rows) // 2)), True)
        level = fit.model.transform.level
        errors = level(test.rest.series) - level(answer_each(fit, test).values)
    return np.sqrt((errors**2).mean(axis=0)) if len(errors) else np.full(errors.shape[1], np.nan)


class Live:
    """The state of a model, which `start` returns and its caller steps.

    A step costs the same however many came before it, and never changes the model. Values and
    drivers are numbers in the order of the fit, or a dict or pandas object with their names.
    """

    def __init__(
        self, fitted: Fit, expected: Expected, past: Trajectory, spread: Spread | None
    ) -> None:
        self._running = running(fitted, past)
        self._form = Transform(spread.sqrt) if spread else fitted.model.transform
        if spread:
            size = self._form.level(np.asarray(repaired_past(fitted, past)[1].size))
            usual = size * spread.reach(np.ones(1), np.ones(1))[0, 0]
        else:
            usual = _usual_errors(fitted, past)
        least = ROUNDING**1.5 * np.abs(past.series).max(axis=0) + np.finfo(float).tiny
        self._usual = np.maximum(usual, least)
        self._labels = fitted.labels
        self._range = fitted.driver_range
        self._width = fitted.roles.series
        self._given = fitted.roles.drivers
        self._held: Array | None = None if fitted.roles.forced else past.drivers[-1].copy()
        self._most = limits.VALUES // self._width
        self._expected = expected

    def __copy__(self) -> Self:
        """Give a state of its own, which shares only the model."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _running=copy(self._running))
        return other

    def _drivers(self, drivers: Any) -> Array:
        if drivers is None:
            if self._held is None:
                raise InputError("This model was fitted with drivers. Give `drivers`.")
            return self._held
        if not self._given:
            raise InputError("This model was fitted without `drivers`. Leave them out.")
        values = _numbers(drivers, self._expected.drivers, "drivers")
        if not isfinite(values.dot(values) if values.ndim == 1 else values.sum()):
            raise InputError("drivers has a NaN or an infinity. Give every driver a value.")
        return values

    def _one_row(self, values: Array, width: int, what: str) -> Array:
        if values.size != width:
            raise InputError(f"{what} has the shape {values.shape}. Give one row, of {width}.")
        return values if values.ndim == 1 else values.ravel()

    def observe(self, row: Any, drivers: Any = None) -> Array:
        """Take in the next time step.

        Parameters
        ----------
        row : array_like or dict of shape (d,)
            Its values. A NaN has not come in, and the forecast stands in for it.
        drivers : array_like or dict of shape (k,), optional
            Its covariates.

        Returns
        -------
        ndarray of shape (d,)
            The errors of its forecast, in units of the usual one-step error. That of a NaN is NaN.

        Examples
        --------
        >>> from scipy.signal import lfilter
        >>> from kernel_ngrc import NGRC
        >>> force = np.random.default_rng(0).normal(size=50)
        >>> position = lfilter([2], [1, -0.5], force)
        >>> state = NGRC(delays=1, degree=1, ridge=0).fit(position, drivers=force).start()
        >>> state.observe(np.nan, drivers=1.0)
        array([nan])
        """
        values = _numbers(row, self._expected.series, "row")
        if values.size != self._width and (grid := self._labels.grid):
            values = values[grid.cells] if values.shape == grid.cells.shape else values
        values = self._one_row(values, self._width, "row")
        numbers = values.tolist()
        if not (isfinite(sum(numbers)) and CODE_VALUES.isdisjoint(numbers)):
            values = table(values[None], "row", self._expected.series._replace(grid=None)).values[0]
        given = self._one_row(self._drivers(drivers), self._given, "drivers")
        expected = self._running.observe(values, given)
        return (self._form.level(values) - self._form.level(expected)) / self._usual

    def forecast(self, steps: int, drivers: Any = None) -> Array:
        """Look ahead, and leave the state as it is.

        Parameters
        ----------
        steps : int
            The number of time steps.
        drivers : array_like or dict of shape (steps, k), (k,) or (plans, steps, k), optional
            The covariates of each step, those that are held throughout, or many plans for them.

        Returns
        -------
        ndarray of shape (steps, d) or (plans, steps, d)
            A path is NaN from where it diverges, and gives no warning.

        Examples
        --------
        >>> from scipy.signal import lfilter
        >>> from kernel_ngrc import NGRC
        >>> force = np.random.default_rng(0).normal(size=50)
        >>> position = lfilter([2], [1, -0.5], force)
        >>> state = NGRC(delays=1, degree=1, ridge=0).fit(position, drivers=force).start()
        >>> state.forecast(5, drivers=np.zeros((20, 5, 1))).shape
        (20, 5, 1)
        """
        if type(steps) is not int or not 0 <= steps <= self._most:
            require_whole("steps", steps, 0, self._most)
        given = self._drivers(drivers)
        shape = (steps, self._given)
        if given.ndim == 3 and given.shape[1:] == shape:
            return self._running.plans(given)
        if given.shape == shape or (given.ndim < 2 and given.size == steps * self._given):
            plan = given.reshape(1, *shape)
        elif given.size == self._given:
            plan = np.tile(given.ravel(), (1, steps, 1))
        else:
            raise InputError(
                f"drivers has the shape {given.shape}. Give {shape}, or (plans, {steps}, "
                f"{self._given}) for many plans."
            )
        return self._labels.array(self._running.plans(plan)[0])

    def jacobian(self, drivers: Any = None) -> Array:
        """Give the slopes of the next values in the drivers of their own time step.

        Parameters
        ----------
        drivers : array_like or dict of shape (k,), optional
            The covariates at which the slopes are taken.

        Returns
        -------
        ndarray of shape (d, k)
            In the units of the data.

        Examples
        --------
        >>> from scipy.signal import lfilter
        >>> from kernel_ngrc import NGRC
        >>> force = np.random.default_rng(0).normal(size=50)
        >>> position = lfilter([2], [1, -0.5], force)
        >>> state = NGRC(delays=1, degree=1, ridge=0).fit(position, drivers=force).start()
        >>> state.jacobian(drivers=0.0).round(6)
        array([[2.]])
        """
        given = self._one_row(self._drivers(drivers), self._given, "drivers")
        sizes = 1e-4 * (self._range.widths if self._range else 1 + np.abs(given))
        plans = given + np.concatenate([np.diag(sizes), -np.diag(sizes)])
        above, below = np.split(self._running.plans(plans[:, None].copy())[:, 0], 2)
        return (above - below).T / (2 * sizes)
