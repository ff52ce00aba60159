"""A model in a loop: it takes in one row after another, and looks ahead under many plans.

`observe` takes in a row and returns its forecast, which stands in for any NaN in the row. `plans`
runs free under drivers of shape (plans, steps, k), and changes nothing. Their arguments must be
C-ordered arrays of float64, of the right shapes.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.stepping import stepping
from kernel_ngrc.storage.compiled import direct

_SPARE_ROWS = 200  # beyond a model's context, in which the repairs see what is usual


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

    def __init__(self, fitted: Fitted, past: Trajectory) -> None:
        self.fitted = fitted
        self.kept = fitted.context + _SPARE_ROWS
        self.past = past if len(past) <= self.kept else past[-self.kept :]

    def observe(self, row: Array, drivers: Array) -> Array:
        expected = self.fitted.answer(self.past, drivers[None]).values[0]
        stand_in = np.where(np.isnan(expected), self.past.series[-1], expected)
        known = np.where(np.isnan(row), stand_in, row)
        self.past = self.past.extended(drivers[None], known[None])[-self.kept :]
        return np.asarray(expected)

    def plans(self, plans: Array) -> Array:
        paths = [self.fitted.answer(self.past, plan).values for plan in plans]
        return np.reshape(paths, (*plans.shape[:2], self.fitted.roles.series))


def running(fitted: Fitted, past: Trajectory) -> OnMemory | OnRows:
    model = fitted.model
    if isinstance(fitted, SingleFit) and isinstance(model, LinearReadout) and model.basis.stepwise:
        return OnMemory(model, past)
    return OnRows(fitted, past)


def with_late_values(fitted: Fitted, past: Trajectory) -> Trajectory:
    """Put the model's own forecasts in place of the NaNs in a past's last rows."""
    late = np.isnan(past.series)
    if not late[-1:].any():
        return past
    past = past.extended(past.drivers[:0])  # a copy
    row = int(late.any(axis=1).argmax())
    while row < len(past):
        # Once nothing more has come in, one run gives all the rest.
        rows = slice(row, len(past) if late[row].all() else row + 1)
        times = past.clock.times[rows] if past.clock and past.clock.uneven else None
        path = fitted.answer(past[:row], past.drivers[rows], times).values
        stand_in = np.where(np.isnan(path), past.series[row - 1], path)
        past.series[rows] = np.where(late[rows], stand_in, past.series[rows])
        row = rows.stop
    return past
