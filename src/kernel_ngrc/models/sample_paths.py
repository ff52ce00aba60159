"""Trajectories that carry the noise which a model leaves.

A model of a hidden path knows two kinds. That of the dynamics is fed back, and that of observation
is only added to the result. Any other model was fitted to noisy inputs, and its weights already
discount their noise. Its one-step errors are drawn again, and fed back.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.model import Model, Noise

_ROWS = (50, 2000)  # of residuals that a model keeps
_VALUES = 100_000  # which sets their number for many columns


def one_step_errors(model: Model, test: Split) -> Array:
    """Return its errors on a test's rows. With `sqrt` they are those of the roots."""
    return model.transform.level(test.rest.series) - model.transform.level(model.predict(test))


def residuals(model: Model, data: TrainingSet, first_row: int) -> Array | None:
    """Return the one-step errors on the last training rows, if its sample paths need them."""
    if not data.roles.feedback or model.noise:
        return None
    found = []
    wanted = int(np.clip(_VALUES // data.roles.series, *_ROWS))
    first = max(model.span, 1 + first_row + model.transform.difference)
    for trajectory in reversed(data.trajectories):
        if wanted > 0 and len(trajectory) > first:
            test = Split(trajectory, max(first, len(trajectory) - wanted), True)
            errors = one_step_errors(model, test)
            found.append(errors[test.rest.measured & np.isfinite(errors).all(axis=1)])
            wanted -= test.steps
    return np.concatenate([np.empty((0, data.roles.series)), *found])


def sample_path(
    model: Model, errors: Array | None, past: Trajectory, drivers: Array, random: Generator
) -> Array:
    """Draw one path after `past`. It is NaN from where it blows up."""
    if noise := model.noise:
        return _from_hidden_path(model, noise, past[-model.context :], drivers, random)
    if errors is None or not len(errors):
        raise InputError(
            "This model kept no errors to draw from, as those of earlier releases did not. Fit it "
            "again, or call `refit` of Auto."
        )
    return model.kicked(past, drivers, random.choice(errors - errors.mean(axis=0), len(drivers)))


def _from_hidden_path(
    model: Model, noise: Noise, past: Trajectory, drivers: Array, random: Generator
) -> Array:
    columns = past.roles.series

    def observed(series: Array) -> Array:
        errors = noise.observation * random.standard_normal(series.shape)
        return model.transform.unlevel(model.transform.level(series) + errors)

    # Fresh noise on the past moves the filter's state by about as much as that is uncertain.
    first, later = np.split(drivers, [model.core.span])
    kicks = noise.dynamics * random.standard_normal((len(drivers), columns))
    start = model.kicked(replace(past, series=observed(past.series)), first, kicks[: len(first)])
    rest = np.full((len(later), columns), np.nan)
    if len(later) and np.isfinite(start).all():
        rest = model.bare.kicked(past.extended(first, start), later, kicks[len(first) :])
    return observed(np.concatenate([start, rest]))
