"""What a model is: it starts a state from a history, and advances it.

Forecasts, one-step predictions, sample paths, exponents and sweeps are all written on those two
methods. A model is immutable and silent, takes checked arrays, and does not know how it was fitted.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import UNCHANGED, Envelope, Transform
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import InputError


class State(NamedTuple):
    """All that a model keeps of the past."""

    values: Array  # the numbers that evolve, in any shape. Exponents and sweeps nudge these
    scale: Array | float = 1.0  # their usual range
    given: Any = None  # whatever else it needs, which only the drivers and the time decide

    def after(self, drivers: Array, path: Array, times: Array | None) -> "State":
        """Move on along a path, where `given` is the rows whose series the `values` are."""
        rows = replace(self.given, series=self.values)
        later = rows.extended(drivers, path, times)[-len(rows) :]
        return State(later.series, self.scale, later)


class Attempt(NamedTuple):
    path: Array
    note: str = ""  # if it is not the answer that was meant
    held: int | None = None  # the step from which it is held, where its system has tipped


class Noise(NamedTuple):
    """The standard deviations of two kinds of noise, for a model that can tell them apart."""

    observation: Array
    dynamics: Array


class Model(ABC):
    """A subclass is a dataclass, which a model file stores field by field."""

    context: int  # the rows before its start that a forecast depends on
    span: int = 1  # the fewest rows from which a forecast can start
    timed: bool = False  # whether it takes rows at any times, and not just one step apart
    step_flops: float = 1e6  # which bounds its long runs. This is about a step of Python's
    remark: str = ""  # what the tables should say of it, beyond what was known before the fit
    doubt: str = ""  # why it does not describe its training data, if it knows that it does not
    batched: bool = False  # whether `runs` from many starts take little longer than from one
    steady: bool = False  # whether it cannot blow up, and so need not be tested for that
    dated: bool = False  # whether it needs the dates of a history
    leads: int = 1  # the rows that it forecasts at once. With more than one, it is no trajectory
    noise: Noise | None = None  # if it knows a hidden path. It can then also smooth
    transform: Transform = UNCHANGED  # the form in which its `core` sees the series

    @abstractmethod
    def start(self, past: Trajectory) -> State:
        """Return the state after those rows."""

    @abstractmethod
    def advance(self, state: State, drivers: Array, times: Array | None) -> tuple[State, Array]:
        """Take a step for each row of `drivers`, and return the new state and the outputs.

        Those are NaN from where they diverge. A model that is `timed` steps to the given `times`.
        """

    # What follows from those. A model may have a quicker way.

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.advance(self.start(past[-self.context :]), drivers, times)[1]

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        """Return the forecast, with anything that should be said of it."""
        return Attempt(self.forecast(past, drivers, times))

    def can_start(self, past: Trajectory) -> bool:
        """Where nothing is fed back, the first step has an input of its own."""
        return self.span <= len(past) + (not past.feedback) and (past.dated or not self.dated)

    def run(self, test: Split) -> Array:
        """Run free through a test, seeing only the drivers of the rows that are forecast."""
        return self.forecast(test.past, test.rest.drivers, test.times)

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        """Run free after so many of a test's rows, for each of `skips`. Past its end is NaN."""
        paths = np.full((len(skips), steps, test.trajectory.series.shape[1]), np.nan)
        for path, skip in zip(paths, skips.tolist(), strict=True):
            part = test.cut(steps, skip)
            path[: part.steps] = self.run(part)
        return paths

    def predict(self, test: Split) -> Array:
        """Predict each row of a test from the true rows before it."""
        return self.runs(test, np.arange(test.steps), 1)[:, 0]

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        """Run free, and add a row of `kicks` to each step's output before it is fed back."""
        rows = past.extended(drivers)
        for row, kick in enumerate(kicks, len(past)):
            rows.series[row] = self.forecast(rows[:row], rows.drivers[row : row + 1])[0] + kick
            if not np.isfinite(rows.series[row]).all():
                break
        return rows.series[len(past) :]

    # What only some models have

    @property
    def bare(self) -> "Model":
        """Its dynamics alone, which take every row for the true state."""
        return self

    @property
    def core(self) -> "Model":
        """The model inside all the wrappers."""
        return self

    def check(self, roles: Roles) -> None:
        """Raise ValueError if its arrays do not suit such columns. They may come from a file."""
        return

    def count_outside(self, rows: Trajectory) -> int:
        """Count the inputs of these rows that lie outside its domain."""
        return 0

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        """Write it as equations in those names. An InputError says in a clause why it cannot."""
        raise InputError("it is not a polynomial")

    def smoothed(self, rows: Trajectory) -> Attempt:
        """Return the hidden path behind these rows."""
        raise NotImplementedError


class RowModel(Model):
    """A model whose state is its last rows. It only has to forecast from those."""

    @abstractmethod
    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array: ...

    def start(self, past: Trajectory) -> State:
        rows = past[-self.context :]
        return State(rows.series, Envelope.of(past.series).widths, rows)

    def advance(self, state: State, drivers: Array, times: Array | None) -> tuple[State, Array]:
        path = self.forecast(replace(state.given, series=state.values), drivers, times)
        return state.after(drivers, path, times), path


# A model around a model.


class Wrapper(RowModel):
    """It is as its `model` is, in all that a subclass does not change. That gives `attempt`."""

    model: Model

    def __post_init__(self) -> None:
        inner = self.model
        self.context = inner.context
        self.span = inner.span
        self.timed = inner.timed
        self.noise = inner.noise
        self.transform = inner.transform
        self.batched = inner.batched
        self.dated = inner.dated
        self.leads = inner.leads
        self.remark = inner.remark

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times).path

    @property
    def bare(self) -> Model:
        return self.model.bare

    @property
    def core(self) -> Model:
        return self.model.core

    def check(self, roles: Roles) -> None:
        self.model.check(roles)

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        return self.model.law(names, roles, transform)


# A model of the series' square root or log, or of its change.


@dataclass(eq=False)
class Transformed(Wrapper):
    model: Model
    form: Transform

    def __post_init__(self) -> None:
        super().__post_init__()
        self.transform = self.form
        self.span += self.form.difference
        self.context += self.form.difference

    @property
    def bare(self) -> Model:
        return replace(self, model=self.model.bare)

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        path = self.model.forecast(self.form.apply(past[-self.context :]), drivers, times)
        return Attempt(self.form.continued(past.series, path))

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        rows = self.form.difference
        seen = Split(self.form.apply(test.trajectory), test.start - rows, True)
        paths = self.model.runs(seen, skips, steps)
        if not rows:
            return self.form.unlevel(paths)
        pasts = (test.cut(0, skip).past.series for skip in skips.tolist())
        return np.array(list(map(self.form.continued, pasts, paths)))

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        path = self.model.kicked(self.form.apply(past[-self.context :]), drivers, kicks)
        return self.form.continued(past.series, path)

    def predict(self, test: Split) -> Array:
        outputs = self.model.predict(self.form.apply_to_test(test, self.context))
        return self.form.predicted(test.trajectory.series, outputs)

    def count_outside(self, rows: Trajectory) -> int:
        return self.model.count_outside(self.form.apply(rows))

    def smoothed(self, rows: Trajectory) -> Attempt:
        found = self.model.smoothed(self.form.apply(rows))
        return found._replace(path=self.form.unlevel(found.path))
