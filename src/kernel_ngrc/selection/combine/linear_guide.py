"""Chooses the linear model that guides a driven `auto`, and answers when all others go astray."""

from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import NGRC, Estimator
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.search.stability import whole_records

_DELAYS = (1, 2, 4, 8, 16)
_ROWS_A_WEIGHT = 10  # at least. So few weights cannot be flattered by their own training rows
_MOST_WEIGHTS = 100
_AS_GOOD = 1.1  # of the least error. A shorter window can start from a shorter history
_LEAST_ERROR = 0.02  # of the series' range. No model has gone astray by less


class Candidate(NamedTuple):
    model: Estimator  # fitted
    rmse: float  # standardised
    error: Array  # the largest, in each column


def _try(delays: int, data: TrainingSet) -> Candidate | None:
    model = NGRC(
        delays=delays,
        degree=1,
        ridge=1e-14,
        relative_ridge=True,
        increments=True,
        normalize="standard",
    )
    try:
        fit = model.fit_prepared(data).fitted_
    except FitError:
        return None
    runs = whole_records(fit, data)
    errors = np.concatenate([(fit.run(run) - run.rest.series)[run.rest.measured] for run in runs])
    if not errors.size or not np.isfinite(errors).all():
        return None
    rmse = float(np.sqrt(np.mean((errors / data.series.scaler("standard").scale) ** 2)))
    least = _LEAST_ERROR * np.maximum(data.series.high - data.series.low, 1e-6 * data.series.high)
    return Candidate(model, rmse, np.maximum(np.abs(errors).max(axis=0), least))


def linear_guide(data: TrainingSet) -> Candidate | None:
    """Fit the linear model that runs best through whole records, if the series is driven."""
    if not data.roles.forced or data.roles.lattice:
        return None
    most = min(_MOST_WEIGHTS, sum(data.extent.pairs) // _ROWS_A_WEIGHT)
    shortest = min(data.extent.lengths)
    windows = [
        lags for lags in _DELAYS if lags * data.roles.inputs <= most and 4 * lags <= shortest
    ]
    found = [tried for tried in run_each(lambda delays: _try(delays, data), windows) if tried]
    least = min((tried.rmse for tried in found), default=0.0)
    return next((tried for tried in found if tried.rmse <= _AS_GOOD * least), None)
