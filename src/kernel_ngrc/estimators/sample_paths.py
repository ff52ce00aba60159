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
from kernel_ngrc.estimators.fitted import Fitted, Predictor
from kernel_ngrc.recurrences.hidden import Hidden

_ROWS = (50, 2000)  # of residuals that a model keeps
_VALUES = 100_000  # which sets their number for many columns


def residuals(model: Fitted, data: TrainingSet, first_row: int) -> Array | None:
    """Return the one-step errors on the last training rows, if its sample paths need them."""
    if not data.roles.feedback or isinstance(model.basis, Hidden):
        return None
    level, found = model.transform.level, []
    wanted = int(np.clip(_VALUES // data.roles.series, *_ROWS))
    first = max(model.span, 1 + first_row + model.transform.difference)
    for trajectory in reversed(data.trajectories):
        if wanted > 0 and len(trajectory) > first:
            test = Split(trajectory, max(first, len(trajectory) - wanted), True)
            errors = level(test.rest.series) - level(model.predict(test))
            found.append(errors[test.rest.measured & np.isfinite(errors).all(axis=1)])
            wanted -= test.steps
    return np.concatenate([np.empty((0, data.roles.series)), *found])


def _with_residuals(model: Fitted, past: Trajectory, drivers: Array, random: Generator) -> Array:
    if model.residuals is None or not len(model.residuals):
        raise InputError(
            "This model kept no errors to draw from, as those of earlier releases did not. Fit it "
            "again, or call `refit` of Auto."
        )
    centred = model.residuals - model.residuals.mean(axis=0)
    return model.kicked(past, drivers, random.choice(centred, len(drivers)))


def _from_hidden_path(model: Fitted, past: Trajectory, drivers: Array, random: Generator) -> Array:
    basis, transform = model.basis, model.transform
    assert isinstance(basis, Hidden)
    scale = model.readout.scale[: model.roles.series]

    def draw(variance: Array | float, rows: int) -> Array:
        return np.asarray(np.sqrt(variance) * scale * random.standard_normal((rows, len(scale))))

    def observed(series: Array) -> Array:
        return transform.unlevel(transform.level(series) + draw(basis.noise, len(series)))

    # Fresh noise on the past moves the filter's state by about as much as that is uncertain.
    past, first = past[-model.context :], drivers[: basis.span]
    kicks = draw(basis.process, len(drivers))
    start = model.kicked(replace(past, series=observed(past.series)), first, kicks[: len(first)])
    if len(drivers) == len(first) or not np.isfinite(start).all():
        return observed(np.r_[start, np.full((len(drivers) - len(first), len(scale)), np.nan)])
    rest = model.bare.kicked(
        past.extended(first, start), drivers[len(first) :], kicks[len(first) :]
    )
    return observed(np.concatenate([start, rest]))


def sample_path(model: Fitted, past: Trajectory, drivers: Array, random: Generator) -> Array:
    """Draw one path after `past`. It is NaN from where it blows up."""
    draw = _from_hidden_path if isinstance(model.basis, Hidden) else _with_residuals
    return draw(model, past, drivers, random)


def sample_paths(
    model: Predictor, past: Trajectory, drivers: Array, count: int, seed: int | None
) -> Array:
    """Draw paths of shape (count, steps, d). A path that blows up goes to the next member.

    Each has its own random stream, so it does not depend on how many are drawn.
    """
    paths = np.empty((count, len(drivers), model.roles.series))
    members = [own for own in model.samplers if own.span <= len(past)] if len(drivers) else []
    for path, stream in zip(paths, np.random.SeedSequence(seed).spawn(count), strict=True):
        for member in members:
            path[:] = sample_path(member, past, drivers, np.random.default_rng(stream))
            if np.isfinite(path).all():
                break
    return paths
