"""From a contest's forecasts to the distribution of their errors."""

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import NO_STOPS, drifts, stops
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import part
from kernel_ngrc.metrics.conditions import LAGS, Forecasts, Leverage
from kernel_ngrc.metrics.intervals import Spread, sizes_before
from kernel_ngrc.selection.contest import Contest
from kernel_ngrc.selection.shape import Shape
from kernel_ngrc.selection.validation import Validation

_LEVERAGE_INPUTS = 40  # at most. With more, nearly every input is unlike all the others


def _leverage(data: TrainingSet, first_errors: Array) -> Leverage | None:
    if data.roles.inputs > _LEVERAGE_INPUTS:
        return None
    windows = []
    targets = []
    for run in data.trajectories:
        first = np.array([min(LAGS, len(run) - 1)])
        path = run.series[None, first[0] :]
        windows.append(Forecasts(run, first, path, path, np.ones(1)).windows()[0])
        targets.append(path[0])
    errors = np.nan_to_num(first_errors) / data.series.scaler("standard").scale
    return Leverage.of(np.concatenate(windows), np.concatenate(targets), np.mean(errors**2))


def _evidence(validation: Validation, errors: Array) -> float:
    """Count the independent errors in a column.

    Those of one row are alike at all its leads. Those of successive rows stay alike for as long as
    their correlation says, and at most for half of the usual lead.
    """
    known, rows, memory, *_ = validation.scored
    starts, leads = np.nonzero(known)
    signs = np.sign(np.nan_to_num(errors))
    alike = (signs[:, 1:] * signs[:, :-1]).sum() / (1 + np.abs(signs[:, 1:]).sum())
    likeness = np.sin(np.pi / 2 * alike) ** 2
    longest = 1 + np.minimum(leads + 1, memory).sum() / max(1, 2 * len(leads))
    return 1 + len(np.unique(rows[starts] + leads)) / min((1 + likeness) / (1 - likeness), longest)


def spread_of(contest: Contest, blend: Array, jury: Array, data: TrainingSet) -> Spread:
    """Measure the errors of a blend that is fitted to the `data`. The truth keeps any spike."""
    validation = contest.validation
    roles = data.roles
    relative = validation.repair.relative if validation.repair else np.zeros(roles.series, bool)
    forecasts = []
    places = part(np.arange(len(blend)), [len(own.skips) for own in validation.starts])
    for own, place in zip(validation.starts, places, strict=True):
        rows = validation.data.trajectories[own.trajectory]
        starts = own.first + own.skips
        size = sizes_before(rows.series, starts, relative)
        forecasts.append(Forecasts(rows, starts, blend[place], jury[:, place], size))
    errors = (validation.truth - blend) / np.concatenate([own.size for own in forecasts])

    limits = stops(data.paths) if "saturate" in contest.form else NO_STOPS.copy()
    if contest.form.keys() & {"sqrt", "log"}:
        limits[0] = np.maximum(limits[0], 0)
    return Spread.of(
        forecasts,
        errors,
        _evidence(validation, errors),
        Shape(validation.data).season,
        _leverage(data, errors[:, 0]),
        data.series.std,
        drifting=roles.feedback and drifts(data.paths),
        sqrt=False,
        stops=limits,
        relative=relative,
        driven=roles.forced,
    )
