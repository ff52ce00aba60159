"""The Lyapunov exponents of a fitted model."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kernel_ngrc.analysis.spectrum import (
    Advance,
    Spectrum,
    Work,
    largest_exponent,
    lyapunov_spectrum,
    usual_count,
)
from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.members import dynamics, members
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


def learned_exponent(fitted: Fit, test: Split, steps: int) -> float:
    """Return the model's largest Lyapunov exponent per usual step.

    A forced model follows the test's drivers, and so can run only as far as they go.
    """
    model, past = dynamics(fitted, test.past)
    # A map's filter steadies the start. A flow's would only slow the runs down.
    if model.timed or not model.noise:
        model = model.bare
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
    fitted: Fit, past: Trajectory, drivers: Array, count: int | None, whole: bool = False
) -> Spectrum:
    """Find a model's exponents per usual step, on its free run after `past`.

    The run has a step for each of `drivers`. Unless it is wanted `whole`, it may stop sooner.
    A `count` is cut to the size of the model's state.
    """
    model, past = dynamics(fitted, past)
    bare = model.bare
    variables = past.roles.series
    core = bare.core
    first, later = np.split(drivers, [core.context])
    if len(later) < _FEWEST_STEPS:
        raise InputError(
            f"The run is too short. Give it {core.context + _FEWEST_STEPS} steps or more."
        )
    # The model's first steps fill its state, so a filter gives a start without the noise.
    state = core.start(bare.transform.apply(past.extended(first, model.forecast(past, first))))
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


# A spectrum from several good models: how far they disagree, and what only their delays add.


_ALIKE = 0.1  # of the largest exponent. Two models that differ by no more agree
_MEMORY = (
    "This model's state holds more than one row. Its delays or its memory add exponents that "
    "belong to no system, and those may lie among the true ones."
)


class Agreement(NamedTuple):
    spectrum: Spectrum
    rank: int  # of its model, among the fit's long runners
    scatter: Array  # of the other runners' exponents around each, as an RMS
    added: Mask  # the exponents that may belong to the delays alone
    memory: bool
    dimension_scatter: float

    @property
    def errors(self) -> Array:
        return np.hypot(self.spectrum.errors, self.scatter)

    @property
    def note(self) -> str:
        if not self.memory:
            return ""
        if not self.added.any():
            return f"{_MEMORY} The leading ones are the surest."
        places = ", ".join(map(str, 1 + np.flatnonzero(self.added)))
        return f"{_MEMORY} Counted from 1, the data do not confirm these: {places}."


def _apart(ours: Spectrum, theirs: Spectrum) -> Array:
    """Subtract their exponents from ours. Those that only we have give NaN."""
    count = len(ours.exponents)
    return ours.exponents - np.r_[theirs.exponents, np.full(count, np.nan)][:count]


def _confirmed(ours: Spectrum, others: list[Spectrum]) -> Mask:
    allowed = 3 * ours.errors + _ALIKE * np.abs(ours.exponents[0])
    agree = [np.abs(_apart(ours, theirs)) <= allowed for theirs in others]
    return np.any(agree, axis=0)


def agreed_spectrum(
    fitted: Fit, past: Trajectory, drivers: Array, count: int | None, whole: bool = False
) -> Agreement:
    """Find the exponents of a fit's best long runner, beside those of the others.

    Each runs after `past`. If the best blows up, or has delays
    and more unstable directions than all the others, the next takes its place.
    """
    found = {}
    runners = members(fitted, "long_runners")
    for rank, runner in enumerate(runners):
        if not rank or runner.model.span <= len(past):
            found[rank] = learned_spectrum(runner, past, drivers, count, whole)
    sound = {rank: own for rank, own in found.items() if np.isfinite(own.exponents).all()}
    rank, *rest = sound or [0]
    if rest and runners[rank].model.bare.context > 1:
        growing = {
            k: (own.exponents > _ALIKE * abs(own.exponents[0]) + 3 * own.errors).sum()
            for k, own in sound.items()
        }
        if growing[rank] > max(growing[k] for k in rest):
            rank = rest[0]
    ours = found[rank]
    others = [own for k, own in sound.items() if k != rank]
    apart = np.reshape([_apart(ours, theirs) for theirs in others], (-1, len(ours.exponents)))
    scatter = np.sqrt(np.nansum(apart**2, axis=0) / np.maximum(1, np.isfinite(apart).sum(axis=0)))
    # Data on an attractor do not show how quickly other rows would be drawn back to it.
    memory = runners[rank].model.bare.context > 1
    beyond = memory & (np.arange(len(ours.exponents)) >= fitted.roles.series)
    shrinking = ours.exponents < -3 * ours.errors - _ALIKE * np.abs(ours.exponents[0])
    added = beyond & (shrinking | ~_confirmed(ours, others))
    dimensions = [abs(ours.dimension()[0] - theirs.dimension()[0]) for theirs in others]
    return Agreement(ours, rank, scatter, added, memory, np.fmax.reduce(dimensions, initial=0.0))
