"""A fitted model's answers about the caller's rows, which are repaired as its training data were.

A `Predictor` works in its own units, on rows that have no flaws. These functions lead there and
back. For a model whose training data were not repaired, they change nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.repairs.bridges import REACH
from kernel_ngrc.data.repairs.flaws import Flaw
from kernel_ngrc.data.repairs.repair import Mended, Units
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.estimators.fitted import Predictor


class Answer(NamedTuple):
    values: Array  # in the caller's units
    seen: Trajectory  # the rows whose inputs may lie outside the model's domain
    flaws: list[Flaw]  # of the caller's rows, that bear on the values
    note: str = ""  # if it is not the answer that was meant
    runaway: str = ""  # if it has gone far from all that is known


def mend(model: Predictor, past: Trajectory, rows: int, size: Array | None = None) -> Mended:
    """Return the last `rows` of a past as the model should see them."""
    if model.repair is None or not past.feedback:
        return Mended(past[-rows:], Units(), [])
    whole, units, flaws = model.repair.mend(past, rows, size)
    first = len(past) - rows
    telling = [own for own in flaws if own.row >= first or own.kind != "spike"]
    return Mended(whole[-rows:], units, telling)


def training_end(model: Predictor) -> Mended:
    """Return the last training rows, which have been repaired already."""
    units = Units(model.repair.last_size) if model.repair else Units()
    return Mended(model.history, units, [])


def forecast_after(
    model: Predictor, past: Trajectory | None, drivers: Array, times: Array | None = None
) -> Answer:
    """Run free after `past`, or else after the training data, for a step with each of `drivers`."""
    start = training_end(model) if past is None else mend(model, past, model.context)
    return forecast_from(model, start, drivers, times)


def forecast_from(model: Predictor, start: Mended, drivers: Array, times: Array | None) -> Answer:
    """Run free from rows that have been mended already."""
    rows, units, flaws = start
    path, note = model.attempt(rows, drivers, times)
    # A path stops at the edge of a kernel's domain, so only drivers can take it outside.
    steps = len(drivers) if model.roles.drivers else 1
    seen = rows.extended(drivers[:steps], path[:steps])
    return Answer(units.restore(path), seen, flaws, note, model.runaway(rows, path))


def predict_each(model: Predictor, test: Split, size: Array | None = None) -> Answer:
    """Predict each row of a test from the true rows before it, and from no later one."""
    if model.repair is None or not model.roles.feedback:
        return Answer(model.predict(test), test.trajectory, [])
    known, last_drivers = test.trajectory[:-1], test.trajectory.drivers[-1:]
    size = model.repair.size_of(test.past.series) if size is None else size
    rows, units, flaws = mend(model, known, model.context + test.steps, size)
    seen = rows.extended(last_drivers)
    values = units.restore(model.predict(Split(seen, len(seen) - test.steps, True)))
    targets = np.arange(test.start, test.start + test.steps)
    unsure = np.zeros(test.steps, bool)
    for flaw in flaws:
        if flaw.kind == "shift":
            values[targets <= flaw.row, flaw.column] -= flaw.size
        if flaw.kind != "level":
            unsure |= (flaw.row < targets) & (targets <= flaw.row + model.context + REACH)

    # The rows after a flaw helped to repair it, so those are predicted again without them.
    for step in np.flatnonzero(unsure).tolist():
        row = test.start + step
        rows, units, _ = mend(model, test.trajectory.until(row), model.context, size)
        one = Split(rows.extended(test.trajectory.drivers[row : row + 1]), len(rows), True)
        values[step] = units.restore(model.predict(one))[0]
    return Answer(values, seen, flaws)


def predict_after(model: Predictor, past: Trajectory | None, new: Trajectory) -> Answer:
    """Predict the targets of `new` rows, which follow `past` or else the training data.

    Where the series is fed back, the last of them is only a target. Flaws count from the first.
    """
    size = None
    if past is None:
        rows, units, _ = training_end(model)
        past = replace(rows, series=units.restore(rows.series))
        size = model.repair.last_size if model.repair else None
    answer = predict_each(model, Split(past.then(new), len(past) + model.roles.lag, True), size)
    return answer._replace(flaws=[own._replace(row=own.row - len(past)) for own in answer.flaws])
