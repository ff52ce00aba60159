"""A fitted model as a sweep of one of its parameters runs it."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.analysis.sweep import Diagram, Known, sweep
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import suggest
from kernel_ngrc.estimators.answers import mend
from kernel_ngrc.estimators.fitted import Fitted


def unsweepable(name: str, drivers: list[str], roles: Roles) -> str:
    """Say why the driver of that name cannot be swept, if it cannot."""
    parameters = [drivers[place] for place in roles.parameters]
    if not parameters:
        return (
            "the training data have no parameter. List several values of one under the source's "
            "`parameters`, or name `drivers` that are constant in each trajectory, and differ."
        )
    if name not in parameters:
        return f"it is not a parameter of the training data. {suggest(name, parameters)}"
    if roles.forced:
        return "other drivers change with time, so no run could outlast the data. Remove them."
    if roles.wide:
        return "a lattice this wide cannot be swept. Remove the key, or take fewer sites."
    return ""


def learned_diagram(
    model: Fitted, known: Known, start: Trajectory, driver: int, values: list[float]
) -> Diagram:
    """Sweep one driver from where a training trajectory ends. The others keep their values."""
    (past, units, _), bare = mend(model, start, model.context), model.bare
    first = model.forecast(past, past.held_drivers(bare.context))  # without noise, if it filters

    def run(value: float, state: Array, done: int, steps: int) -> tuple[Array, Array]:
        if not np.isfinite(state).all():
            return state, np.full((steps, state.shape[1]), np.nan)
        drivers = past.held_drivers(len(state) + steps)
        drivers[:, driver] = value
        clock = past.clock and past.clock.after(len(state))
        clock = clock and replace(clock, times=clock.times + done * clock.step)
        rows = replace(past, series=state, drivers=drivers[: len(state)], filled=None, clock=clock)
        path = bare.forecast(rows, drivers[len(state) :])
        return np.concatenate([state, path])[-len(state) :], units.restore(path)

    return sweep(run, known, float(start.drivers[-1, driver]), first, values)
