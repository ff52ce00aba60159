"""A fitted model as a sweep of one of its parameters runs it."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.analysis.sweep import Diagram, Known, sweep
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import suggest
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.model import State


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
    fitted: Fitted, known: Known, start: Trajectory, driver: int, values: list[float]
) -> Diagram:
    """Sweep one driver from where a training trajectory ends. The others keep their values."""
    fitted, past, units = fitted.view(start)
    bare = fitted.bare
    first = fitted.forecast(past, past.held_drivers(bare.context))  # without noise, if it filters

    def state_at(value: float, done: int) -> State:
        drivers = past.held_drivers(len(first))
        clock = past.clock and past.clock.after(len(first))
        drivers[:, driver] = value
        clock = clock and replace(clock, times=clock.times + done * clock.step)
        return bare.start(replace(past, series=first, drivers=drivers, filled=None, clock=clock))

    def run(value: float, state: Array, done: int, steps: int) -> tuple[Array, Array]:
        if not np.isfinite(state).all():
            return state, np.full((steps, first.shape[1]), np.nan)
        drivers = past.held_drivers(steps)
        drivers[:, driver] = value
        later, path = bare.advance(state_at(value, done)._replace(values=state), drivers, None)
        return later.values, units.restore(path)

    trained = float(start.drivers[-1, driver])
    return sweep(run, known, trained, state_at(trained, 0).values, values)
