"""The Lyapunov exponents of a fitted model."""

from functools import partial

import numpy as np

from kernel_ngrc.analysis.lyapunov import largest_exponent
from kernel_ngrc.analysis.spectrum import Spectrum, Work, lyapunov_spectrum, usual_count
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.fitted import BLOW_UP, Fitted

_NUDGE = 1e-5  # of a variable's range. Differences are central, so it can be far above any rounding
_FEWEST_STEPS = 20
_MEMORY = (
    "This model's state holds more than one row. Its delays or its memory add exponents that "
    "belong to no system, and those may lie among the true ones. The leading ones are the surest."
)


def _clock(start: Trajectory, test: Split, steps: int) -> Clock | None:
    """Continue the start's clock by the times of the test's drivers, or else by usual steps."""
    return start.clock and start.clock.continued(
        steps, test.times if test.trajectory.roles.forced else None
    )


def learned_exponent(model: Fitted, test: Split, steps: int) -> float:
    """Return the model's largest Lyapunov exponent per usual step.

    Its state is all the past that it can see.

    A forced model follows the test's drivers, and so can run only as far as they go.
    """
    if model.basis.timed:  # a flow's filter would only slow the runs down
        model = model.bare
    start = test.past[-model.context :]
    if model.roles.forced:
        drivers, steps = test.trajectory.drivers[test.start - len(start) :], min(steps, test.steps)
    else:
        drivers = start.held_drivers(len(start) + 2 * steps)

    clock = _clock(start, test, len(drivers) - len(start))

    def advance(past: Array, done: int, steps: int) -> Array:
        if not np.isfinite(past).all():
            return past
        known, given = np.split(drivers[done : done + len(past) + steps], [len(past)])
        rows = Trajectory(past, known, True, clock=clock and clock.cut(done, done + len(past)))
        times = clock.times[done + len(past) :][:steps] if clock else None
        return np.vstack([past, model.forecast(rows, given, times)])[-len(past) :]

    # Far above the rounding errors of a kernel sum, which are far above float64's.
    separation = 1e-5 * float(np.linalg.norm(test.past.series.std(axis=0))) * np.sqrt(len(start))
    rate = largest_exponent(advance, start.series, steps, separation)
    if clock and clock.uneven:
        return rate * clock.step / float(np.diff(clock.times).mean())
    return rate


def memory_note(model: Fitted) -> str:
    """Say so if the model has exponents of its own."""
    return _MEMORY if model.bare.context > 1 else ""


def _nudges(model: Fitted, rows: int) -> Array:
    """Return a small change of each of the series' scaled inputs, for so many rows."""
    readout = model.readout
    widths = (readout.ceiling - readout.floor) / (1 + 2 * BLOW_UP)
    return np.tile(_NUDGE * widths / readout.scale[: len(widths)], (rows, 1))


def learned_spectrum(
    model: Fitted, past: Trajectory, drivers: Array, count: int | None, whole: bool = False
) -> Spectrum:
    """Find a model's exponents per usual step, on its own run after `past`.

    The run has a step for each of `drivers`. Unless it is wanted `whole`, it may stop sooner.
    """
    bare, variables = model.bare, model.roles.series
    basis, readout, rows = bare.basis, bare.readout, bare.basis.context
    size = bare.context * variables
    count = count or usual_count(variables, bare.span * variables, size)
    if count > size:
        raise InputError(f"count is {count}, and this model has {size} exponents. Lower it.")
    if len(drivers) < rows + _FEWEST_STEPS:
        raise InputError(f"The run is too short. Give it {rows + _FEWEST_STEPS} steps or more.")

    # The model's own first steps fill its state, so a filter gives a start without the noise.
    start = model.forecast(past, drivers[:rows])
    inputs, _, given = bare.launch(past.extended(drivers[:rows], start), drivers[rows:])
    given = np.concatenate([inputs[:-1, variables:], given])
    shift, scale = readout.shift[:variables], readout.scale[:variables]

    def advance(state: Array, done: int, steps: int) -> Array:
        known = np.concatenate([state, given[done : done + rows]], axis=1)
        ahead = given[done + rows - 1 :][:steps]
        (path,) = basis.roll(known, state[-1] * scale + shift, ahead, [readout])
        return np.concatenate([state, (path[-rows:] - shift) / scale])[-rows:]

    work = None if whole else Work(basis.step_flops, rows - 1)
    state, own = inputs[:, :variables], min(count, rows * variables)
    find = partial(lyapunov_spectrum, advance, state, _nudges(model, rows))
    found = find(own, len(drivers) - rows, work)
    if work and own > variables:
        # The steep exponents of the delays cut that run short. The others deserve a longer one.
        found = found.led_by(find(variables, len(drivers) - rows, work))
    return found.with_zeros(size - state.size, count)  # each row of a `difference` adds up changes
