"""The Lyapunov exponents of a fitted model."""

from dataclasses import replace
from functools import partial

import numpy as np

from kernel_ngrc.analysis.lyapunov import Advance, largest_exponent
from kernel_ngrc.analysis.spectrum import Spectrum, Work, lyapunov_spectrum, usual_count
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import Envelope
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.model import Model, State

_NUDGE = 1e-5  # of a number's range. That is far above the rounding errors of a kernel sum
_FEWEST_STEPS = 20


def _free_run(model: Model, start: State, drivers: Array, times: Array | None = None) -> Advance:
    """Make a model's run under these drivers into a function of the values in its state."""
    given = {0: start.given}  # by the steps done

    def advance(values: Array, done: int, steps: int) -> Array:
        if not np.isfinite(values).all():
            return values
        rows = slice(done, done + steps)
        state = State(values, start.scale, given[done])
        state, _ = model.advance(state, drivers[rows], None if times is None else times[rows])
        given[done + steps] = state.given
        return state.values

    return advance


def learned_exponent(fitted: Fitted, test: Split, steps: int) -> float:
    """Return the model's largest Lyapunov exponent per usual step.

    A forced model follows the test's drivers, and so can run only as far as they go.
    """
    fitted, past = fitted.dynamics(test.past)
    # A map's filter steadies the start. A flow's would only slow the runs down.
    model = fitted if fitted.noise and not fitted.core.timed else fitted.bare
    if forced := fitted.roles.forced:
        drivers = test.rest.drivers
        steps = min(steps, test.steps)
    else:
        drivers = past.held_drivers(2 * steps)
    clock = past.clock
    times = test.times if forced or not clock else clock.after(len(drivers)).times
    state = model.start(replace(past, filled=None))
    share = np.linalg.norm(past.series.std(axis=0)) / np.linalg.norm(
        Envelope.of(past.series).widths
    )
    separation = _NUDGE * share * np.linalg.norm(np.broadcast_to(state.scale, state.values.shape))
    advance = _free_run(model, state, drivers, times)
    rate = largest_exponent(advance, state.values, steps, float(separation))
    if clock and clock.uneven and times is not None:
        every_time = np.r_[clock.times[-model.context :], times]
        return rate * clock.step / float(np.diff(every_time).mean())
    return rate


def learned_spectrum(
    fitted: Fitted, past: Trajectory, drivers: Array, count: int | None, whole: bool = False
) -> Spectrum:
    """Find a model's exponents per usual step, on its free run after `past`.

    The run has a step for each of `drivers`. Unless it is wanted `whole`, it may stop sooner.
    A `count` is cut to the size of the model's state.
    """
    fitted, past = fitted.dynamics(past)
    bare = fitted.bare
    variables = fitted.roles.series
    core = bare.core
    first, later = np.split(drivers, [core.context])
    if len(later) < _FEWEST_STEPS:
        raise InputError(
            f"The run is too short. Give it {core.context + _FEWEST_STEPS} steps or more."
        )
    # The model's first steps fill its state, so a filter gives a start without the noise.
    state = core.start(bare.transform.apply(past.extended(first, fitted.forecast(past, first))))
    summed = bare.transform.difference * variables  # each of those only adds changes up
    size = state.values.size + summed
    count = min(size, count or usual_count(variables, bare.span * variables, size))
    nudges = _NUDGE * np.broadcast_to(state.scale, state.values.shape)
    find = partial(lyapunov_spectrum, _free_run(core, state, later), state.values, nudges)
    work = None if whole else Work(core.step_flops, len(state.values) - 1)
    found = find(min(count, state.values.size), len(later), work)
    if work and len(found.exponents) > variables:
        # The steep exponents of the delays cut that run short. The others deserve a longer one.
        found = found.led_by(find(variables, len(later), work))
    return found.with_zeros(summed, count)
