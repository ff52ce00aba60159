"""A series without its noise of observation, by a model of the hidden path behind it."""

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.answers import Answer, mend
from kernel_ngrc.estimators.fitted import Fitted, Predictor
from kernel_ngrc.estimators.pieces import piece_of, stretches
from kernel_ngrc.recurrences.hidden import Hidden
from kernel_ngrc.solvers.smoother import hidden_paths


def best_smoother(model: Predictor) -> Fitted:
    """Return the best member that can smooth."""
    for member in model.members:
        if isinstance(member.basis, Hidden) and not member.transform.difference:
            return member
    raise InputError(
        "This model has no hidden path, so it cannot smooth. ContinuousNGRC and FilteredNGRC can, "
        "unless `difference` is set, and so can Auto where it has chosen one of them."
    )


def _hidden_series(model: Fitted, rows: Trajectory) -> Array:
    """Smooth each stretch of the rows. Those that lie in no stretch stay as they are."""
    basis, seen, fed = model.basis, model.transform.apply(rows), model.roles.series
    assert isinstance(basis, Hidden)
    scaler = Scaler(model.readout.shift, model.readout.scale)
    parts = [own for own in stretches(seen, longest=None) if own.stop - own.start > basis.span]
    series, spread = seen.series.copy(), seen.series.std(axis=0) / scaler.scale[:fed]
    pieces = [piece_of(basis, seen[own], scaler) for own in parts]
    paths = hidden_paths(basis, pieces, np.where(spread > 0, spread, 1.0)) if pieces else []
    if paths is None:
        raise InputError(
            "The model blows up on this series, so it cannot smooth it. Check the series' units "
            "and its step, or fit the model to it."
        )
    for own, path in zip(parts, paths, strict=True):
        series[own] = path * scaler.scale[:fed] + scaler.shift[:fed]
    return model.transform.unlevel(series)


def smoothed(model: Fitted, trajectory: Trajectory) -> Answer:
    """Smooth the caller's rows. Their spikes go, and their shifts of level stay."""
    assert isinstance(model.basis, Hidden)
    rows, units, flaws = mend(model, trajectory, len(trajectory))
    values = units.restore(_hidden_series(model, rows))
    for flaw in flaws:
        if flaw.kind == "shift":
            values[: flaw.row, flaw.column] -= flaw.size
    return Answer(values, rows, flaws, model.basis.doubt)
