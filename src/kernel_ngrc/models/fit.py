"""A fit, which is a plain record, and its answers in the caller's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.door import Request
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.repair import SPIKE_ROWS, Repair
from kernel_ngrc.data.scaling import ROUNDING, STRAYED, Envelope, TrainingSet, Units
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.parser import symbols
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, warn
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.quantities import Quantities


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and what it keeps of its training data. It is an estimator's `fitted_`.

    With a `repair`, the model, the history and the envelope are all of repaired rows.
    """

    model: Model
    history: Trajectory  # the last training rows
    labels: Labels
    method: str  # in words, for tables
    caution: str = ""  # why it should not be trusted
    envelope: Envelope | None = None  # the range of the training series
    driver_range: Envelope | None = None
    centre: Array | None = None  # the mean and the standard deviation of each input
    residuals: Array | None = None  # some one-step errors on the training rows, once transformed
    quantities: Quantities | None = None  # to which its answers are held
    repair: Repair | None = None
    last_size: Array | float = 1.0  # the unit in which that has measured the last trajectory
    repairs: str = ""  # says which training values were masked

    @classmethod
    def of(cls, model: Model, data: TrainingSet, method: str) -> "Fit":
        drivers = Envelope(data.drivers.low, data.drivers.high) if data.roles.drivers else None
        history = data.last_rows(model.context)
        return cls(model, history, data.labels, method, "", data.envelope, drivers, data.centre)

    @property
    def roles(self) -> Roles:
        return self.history.roles

    @property
    def timed(self) -> bool:
        """Whether it takes rows at any times."""
        return self.model.timed or self.roles.uneven

    @property
    def units(self) -> Units:
        return Units(self.last_size, self.repair and self.repair.angles)

    @cached_property
    def given_history(self) -> Trajectory:
        """The history in the caller's units."""
        if self.repair is None:
            return self.history
        return replace(self.history, series=self.units.restore(self.history.series))


class Answer(NamedTuple):
    values: Array
    seen: Trajectory  # the rows whose inputs may lie outside the model's domain
    notes: Sequence[str] = ()  # what the values alone would hide


def repaired_past(
    fit: Fit, past: Trajectory, rows: int | None = None, units: Units | None = None
) -> tuple[Trajectory, Units]:
    """Repair the last `rows` of a past as the training data were. Give the way back too."""
    if fit.repair is None or not past.feedback:
        return past, fit.units
    if past.series is fit.given_history.series:
        return replace(past, series=fit.history.series), fit.units
    rows = rows or fit.model.context
    units = units or fit.repair.units(past.series)
    return fit.repair.mend(past[-rows - SPIKE_ROWS :], units)[-rows:], units


def held(fit: Fit, paths: Array, rows: Trajectory, starts: Indices) -> Array:
    """Hold paths to what their quantities can do after those starts among the rows."""
    return fit.quantities.held(paths, rows, starts) if fit.quantities else paths


def answer(fit: Fit, past: Trajectory, drivers: Array, times: Array | None = None) -> Answer:
    """Run free after `past`, for a step with each of `drivers`."""
    rows, units = repaired_past(fit, past)
    path, note, _ = fit.model.attempt(rows, drivers, times)
    # A path stops at the edge of a kernel's domain, so only drivers can take it outside.
    steps = len(drivers) if fit.roles.drivers else 1
    seen = rows[-fit.model.context :].extended(drivers[:steps], path[:steps])
    values = held(fit, units.restore(path), past, np.array([len(past)]))
    return Answer(values, seen, [note, runaway(fit, rows, path), strange_drivers(fit, drivers)])


def answer_to(fit: Fit, test: Split) -> Answer:
    """Run free through a test."""
    return answer(fit, test.past, test.rest.drivers, test.times)


def answers(fit: Fit, test: Split, skips: Indices, steps: int) -> Array:
    """Run free after so many of a test's rows, for each of `skips`. Past its end is NaN."""
    rows = test.trajectory
    starts = test.start + skips
    if fit.repair is None:
        return held(fit, fit.model.runs(test, skips, steps), rows, starts[:, None])
    paths = np.full((len(skips), steps, fit.roles.series), np.nan)
    alone = np.ones(len(skips), bool)  # as where each start has a size of its own
    if not fit.repair.relative.any():
        mended = replace(test, trajectory=fit.repair.mend(rows, fit.units))
        paths = fit.units.restore(fit.model.runs(mended, skips, steps))
        alone = fit.repair.unsettled(rows.series)[starts - 1]
    for place in np.flatnonzero(alone):
        part = test.cut(steps, skips[place])
        paths[place, : part.steps] = answer_to(fit, part).values
    return held(fit, paths, rows, starts[:, None])


def answer_each(fit: Fit, test: Split, trained: bool = False) -> Answer:
    """Predict each row of a test from the true rows before it, and from no later one.

    If it is `trained` on, the test's past is the end of the training data.
    """
    rows = test.trajectory
    units = fit.units if trained or not fit.repair else fit.repair.units(test.past.series)

    def repaired_test(stop: int, steps: int) -> Split:
        """Make a test of the last `steps` rows before `stop`."""
        past, _ = repaired_past(fit, rows.until(stop - 1), fit.model.context + steps, units)
        return Split(past.extended(rows.drivers[stop - 1 : stop]), len(past) + 1 - steps, True)

    if fit.repair and rows.feedback:
        seen = repaired_test(len(rows), test.steps)
        values = fit.model.predict(seen)
        # The rows after a jump told whether it was a spike, so those are predicted without them.
        unsettled = fit.repair.unsettled(rows.series / units.size)[test.start - 1 : -1]
        for step in np.flatnonzero(unsettled).tolist():
            values[step] = fit.model.predict(repaired_test(test.start + step + 1, 1))[0]
    else:
        seen = test
        values = fit.model.predict(test)
    values = held(fit, units.restore(values), rows, test.start + np.arange(test.steps))
    return Answer(values, seen.trajectory, [strange_drivers(fit, test.rest.drivers)])


def with_late_values(fit: Fit, past: Trajectory) -> Trajectory:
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
        path = answer(fit, past[:row], past.drivers[rows], times).values
        stand_in = np.where(np.isnan(path), past.series[row - 1], path)
        past.series[rows] = np.where(late[rows], stand_in, past.series[rows])
        row = rows.stop
    return past


def one_step_errors(model: Model, test: Split) -> Array:
    """Return its errors on a test's rows. With `sqrt` they are those of the roots."""
    return model.transform.level(test.rest.series) - model.transform.level(model.predict(test))


def residuals(model: Model, data: TrainingSet, first_row: int) -> Array | None:
    """Return the one-step errors on the last training rows, if its sample paths need them."""
    if not data.roles.feedback or model.noise:
        return None
    found = []
    wanted = int(np.clip(100_000 // data.roles.series, 50, 2000))  # fewer of many columns
    first = max(model.span, 1 + first_row + model.transform.difference)
    for trajectory in reversed(data.trajectories):
        if wanted > 0 and len(trajectory) > first:
            test = Split(trajectory, max(first, len(trajectory) - wanted), True)
            errors = one_step_errors(model, test)
            found.append(errors[test.rest.measured & np.isfinite(errors).all(axis=1)])
            wanted -= test.steps
    return np.concatenate([np.empty((0, data.roles.series)), *found])


# What a caller is warned of


def runaway(fit: Fit, past: Trajectory, path: Array) -> str:
    """Say so if a path has gone far from both the training data and its past."""
    if fit.envelope is None or np.isnan(path[-1:]).any():
        return ""
    return fit.envelope.including(past.series[-fit.model.context :]).runaway(path)


def strange_drivers(fit: Fit, drivers: Array) -> str:
    """Name the drivers that lie further outside their training range than it is wide."""
    if not (fit.driver_range and drivers.size and fit.roles.feedback):
        return ""
    low, high, _ = fit.driver_range
    beyond = np.maximum(low - drivers, drivers - high)
    far = beyond.max(axis=0) > STRAYED * (high - low) + ROUNDING * np.abs(high)
    names = fit.labels.drivers or symbols(fit.labels, fit.roles)[fit.roles.series :]
    said = "".join(
        f"The driver '{names[k]}' reaches {drivers[beyond[:, k].argmax(), k]:.6g}, and in "
        f"training lay between {low[k]:.6g} and {high[k]:.6g}. "
        for k in np.flatnonzero(far).tolist()
    )
    return said and f"{said}Its effect so far out is a guess: train on data that go as far."


def warn_of(*notes: str) -> None:
    for note in filter(None, notes):
        warn(note)


def warn_of_inputs(fit: Fit, found: Answer) -> None:
    """Give an answer's notes, and count its inputs that lay outside the model's domain."""
    warn_of(*found.notes)
    if count := fit.model.count_outside(found.seen):
        message = (
            f"{count} of {len(found.seen.inputs)} inputs lay outside the kernel's domain and were "
            "pulled back to its edge. A smaller `theta` or `memory` widens it."
        )
        warn(message, DomainWarning)


def warn_of_path(fit: Fit, found: Answer) -> None:
    warn_of_inputs(fit, found)
    lost = np.isnan(found.values[:, 0])
    if lost.any():
        message = (
            f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
            "is NaN from there on. A larger `ridge` or some `noise` may steady it."
        )
        warn(message, DivergenceWarning)


def warn_of_many(paths: Array, what: str) -> None:
    if lost := np.isnan(paths).any(axis=(1, 2)).sum():
        message = (
            f"{lost} of {len(paths)} {what} blew up, and are NaN from there on. A larger `ridge` "
            "or a lower `degree` may steady them."
        )
        warn(message, DivergenceWarning)


def request_of(fit: Fit) -> Request:
    """Give what checks a caller's arguments against its training data."""
    return Request(fit.labels, fit.given_history, fit.timed, fit.model.dated)
