"""What only a single model can do: a law, smoothing, sample paths and long runs.

A fit of one model does these itself. An ensemble asks the member that suits each.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.equations.parser import symbols
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.ensemble import Ensemble
from kernel_ngrc.models.fit import Answer, Fit, held, repaired_past, runaway, strange_drivers
from kernel_ngrc.models.long_runs import sample_path
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.reduced import Reduced

# The members that forecast, whose disagreement shows how hard a start is, that are trajectories,
# whose long runs are the truest, and whose sample paths are. `Ensemble` chooses each, best first.
Role = Literal["blended", "jury", "dynamical", "long_runners", "samplers"]


def members(fit: Fit, role: Role = "blended") -> list[Fit]:
    """Give each member of that role as a fit of its own."""
    if not isinstance(fit.model.core, Ensemble):
        return [fit]
    found = []
    for _, model, errors in getattr(fit.model.core, role):
        if isinstance(fit.model, Reduced):
            model = Reduced(model, fit.model.reduction)
        found.append(replace(fit, model=model, residuals=errors, quantities=None))
    return found


def long_runner(fit: Fit) -> Fit:
    """Give the single model whose path stands for a fit in the long run. A blend is no path."""
    return members(fit, "long_runners")[0]


def long_runner_name(fit: Fit, rank: int = 0) -> str:
    """Name such a model by its estimator and its place in `tables/hyperparameters`."""
    ensemble = fit.model.core
    if not isinstance(ensemble, Ensemble):
        return ""
    member = ensemble.long_runners[rank]
    place = list(map(id, ensemble.members)).index(id(member))
    if place >= ensemble.size:
        return f"{member.name} (a reserve)"
    return member.name + f" (member {place + 1} of {ensemble.size})" * (ensemble.size > 1)


def dynamics(fit: Fit, past: Trajectory) -> tuple[Model, Trajectory]:
    """Return the model whose state evolves, and a past as that sees it."""
    past, _ = repaired_past(fit, past)
    if isinstance(fit.model, Reduced):
        return fit.model.model, fit.model.reduction.reduce(past)
    return fit.model, past


def best_with_law(fit: Fit) -> tuple[Fit, Law]:
    """Return the best member that can be written out, and its law."""
    names = symbols(fit.labels, fit.roles)
    reasons = []
    for member in members(fit, "dynamical"):
        try:
            if fit.repair and fit.repair.relative.any():
                raise InputError("it measures each trajectory in its own size")
            return member, member.model.law(names, fit.roles, member.model.transform)
        except InputError as error:
            reasons.append(str(error))
    reason = reasons[0] if reasons else "it forecasts all its leads at once"
    raise InputError(
        f"This model has no equations: {reason}. ContinuousNGRC has them. So do NGRC, "
        "PolynomialKernel, AdditiveNGRC, FilteredNGRC and LocalNGRC at a modest size, and Auto "
        "where it has chosen one of those."
    )


def best_smoother(fit: Fit) -> Fit:
    for member in members(fit, "dynamical"):
        if member.model.noise and not member.model.transform.difference:
            return member
    raise InputError(
        "This model has no hidden path, so it cannot smooth. ContinuousNGRC and FilteredNGRC can, "
        "unless `difference` is set, and so can Auto where it has chosen one of them."
    )


def smoothed(smoother: Fit, rows: Trajectory) -> Answer:
    """Find the hidden path behind some rows."""
    seen, units = repaired_past(smoother, rows, len(rows))
    path, note, _ = smoother.model.smoothed(seen)
    return Answer(units.restore(path), seen, [note])


def samples(fit: Fit, past: Trajectory, drivers: Array, count: int, seed: int | None) -> Answer:
    """Draw paths of shape (count, steps, d). One that runs away goes to the next member.

    Each has a random stream to itself, so it does not depend on how many are drawn.
    """
    rows, units = repaired_past(fit, past)
    rows = rows[-fit.model.context :]
    paths = np.full((count, len(drivers), fit.roles.series), np.nan)
    able = members(fit, "samplers") if len(drivers) else []
    able = [member for member in able if member.model.span <= len(rows)]
    for path, stream in zip(paths, np.random.SeedSequence(seed).spawn(count), strict=True):
        for member in able:
            random = np.random.default_rng(stream)
            drawn = sample_path(member.model, member.residuals, rows, drivers, random)
            sound = np.isfinite(drawn).all() and not runaway(fit, rows, drawn)
            if sound or not np.isfinite(path).all():
                path[:] = drawn
            if sound:
                break
    note = next(filter(None, (runaway(fit, rows, path) for path in paths)), "")
    values = held(fit, units.restore(paths), past, np.array([len(past)]))
    return Answer(values, rows, [note, strange_drivers(fit, drivers)])
