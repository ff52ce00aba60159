"""A fit that takes in further rows, at a cost that does not depend on how many it has had."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.envelope import BLOWN_UP
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.corrected import CorrectedReadout
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.models.sample_paths import one_step_errors
from kernel_ngrc.models.transformed import Transformed


def _readout_in(model: Model) -> Model:
    return model.model if isinstance(model, Transformed | CorrectedReadout) else model


def with_readout(model: Model, readout: LinearReadout) -> Model:
    wrapped = isinstance(model, Transformed | CorrectedReadout)
    return replace(model, model=readout) if wrapped else readout  # type: ignore[type-var]


def without_problem(model: Model) -> Model:
    """Drop what only an update needs. A search holds many fits, and a triangle may be large."""
    inner = _readout_in(model)
    if isinstance(inner, LinearReadout) and inner.problem:
        return with_readout(model, replace(inner, problem=None))
    return model


def require_updatable(fitted: Fitted) -> tuple[SingleFit, LinearReadout]:
    inner = _readout_in(fitted.model)
    if not (isinstance(fitted, SingleFit) and isinstance(inner, LinearReadout) and inner.problem):
        raise InputError(
            "This model cannot update. Give all the rows to `refit` of Auto, or to `fit` of any "
            "other. Those that can are NGRC, AdditiveNGRC and the kernels with `landmarks`, from "
            "their own `fit`, with up to 2,000 features and no `leads`, `noise` or extended "
            "precision."
        )
    return fitted, inner


def updated(fitted: Fitted, new: Trajectory, forgetting: float) -> SingleFit:
    """Add rows that follow its history. Their scaling and features stay those of the first fit."""
    fit, inner = require_updatable(fitted)
    assert inner.problem and fit.envelope
    whole = fit.history.then(new)
    test = Split(whole, len(fit.history), True)
    seen = fit.transform.apply_to_test(test, fit.context)
    targets = seen.rest.series
    readout = inner.readout
    if isinstance(fit.model, CorrectedReadout):
        targets = targets - fit.model.prior.along(whole[test.start - 1 :])
    elif readout.increments:
        targets = targets - seen.trajectory.series[seen.start - 1 : -1]
    problem = inner.problem
    features = inner.features(seen)
    if whole.filled is not None:  # no window may reach into a gap
        holes = np.convolve(~whole.measured, np.ones(fit.span + fit.roles.lag))
        sound = holes[test.start : len(whole)] == 0
        features = iter([np.vstack([block.copy() for block in features])[sound]])
        targets = targets[sound]
    if len(targets):
        problem = problem.with_rows(features, targets, forgetting)
    weights, bias, _ = problem.solve()

    bounds = fit.envelope.including(seen.rest.series).bounds(BLOWN_UP)
    floor = np.minimum(readout.floor, bounds[0])
    ceiling = np.maximum(readout.ceiling, bounds[1])
    readout = readout._replace(weights=weights, bias=bias, floor=floor, ceiling=ceiling)
    errors = fit.residuals
    if errors is not None:  # the newest take the place of the oldest
        latest = Split(whole, max(test.start, len(whole) - len(errors)), True)
        fresh = one_step_errors(fit, latest)
        errors = np.concatenate([errors[len(fresh) :], fresh])
    return replace(
        fit,
        model=with_readout(fit.model, replace(inner, readout=readout, problem=problem)),
        history=whole[-fit.context :].extended(new.drivers[:0]),  # a copy, which frees the others
        envelope=fit.envelope.including(new.series),
        residuals=errors,
        driver_range=fit.driver_range and fit.driver_range.including(new.drivers),
    )
