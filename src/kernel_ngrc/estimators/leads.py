"""The rows of a direct regression, which learns a whole block of leads from an embedded window."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import NO_STOPS
from kernel_ngrc.data.scaling import BLOWN_UP, TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.models.direct import DirectReadout, Embedding, blocks_after, fading_weights
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs, Window
from kernel_ngrc.solvers import Solution

if TYPE_CHECKING:
    from kernel_ngrc.estimators.regression import Regression

# All that an embedding depends on, so that like estimators can share one
_EMBEDDED = """leads normalize noise seed parameter_scale delays stride lags driver_delays fading
    components level"""

Frame = tuple[Embedding, int, bool, Array, Array]


class Design(NamedTuple):
    """The rows of a regression, and the way from its weights back to the units of the data."""

    inputs: Inputs  # scaled
    targets: Array
    rows: Indices  # of the data, at which each of those targets begins
    model: Callable[[Basis, Solution], Model]


def direct_window(estimator: "Regression", roles: Roles) -> Window:
    """Add the drivers of the later leads to its delays."""
    lags, columns = estimator.delay_window(roles)
    ahead = Window.over((-np.arange(1, estimator.leads), roles.drivers))
    return Window(np.r_[lags, ahead.lags], np.r_[columns, roles.fed + ahead.columns])


def _embed(estimator: "Regression", data: TrainingSet, times: Indices) -> tuple[Embedding, Array]:
    # A row's input holds the next row's drivers, so the last row has none to speak of.
    rows = [run.extended(run.held_drivers(1)).inputs for run in data.trajectories]
    values = estimator.with_noise(np.concatenate(rows), data)
    window = direct_window(estimator, data.roles)
    weights = fading_weights(window.lags, estimator.fading)
    level = int(estimator.level)
    embedding = Embedding(estimator.scaler(data), window, weights, None, level, data.roles.fed)
    if estimator.components and estimator.components < window.width:
        embedding = embedding.reduced(estimator.components, values, times)
    return embedding, embedding.at(values, times)


def embedded(estimator: "Regression", data: TrainingSet) -> tuple[Frame, Inputs, Indices]:
    """Embed the training windows.

    Returns
    -------
    frame : tuple
        The fields that every `Direct` model begins with.
    inputs : Inputs
        The embedded windows.
    times : ndarray of shape (n,)
        The row at which each fitted window ends, counted through all the trajectories.
    """
    first = estimator.span - 1
    edges = np.cumsum([0, *data.extent.lengths])
    each = list(map(np.arange, edges[:-1] + first, edges[1:] - estimator.leads))
    times = np.concatenate(each)
    key = repr([np.asarray(getattr(estimator, name)).tolist() for name in _EMBEDDED.split()])
    embedding, points = data.once(key, partial(_embed, estimator, data, times))
    if calendar := estimator.calendar(data):
        embedding = embedding._replace(calendar=calendar)
        days = np.concatenate([run.days(len(run)) for run in data.trajectories])
        points = calendar.add_to(points, days[times + 1])

    roles = estimator.embedded_roles(data.roles)
    roles = roles._replace(series=points.shape[1] - roles.drivers)  # the rank may be less
    starts = np.cumsum([0, *map(len, each[:-1])])
    inputs = Inputs(points, starts, estimator.first_row - first, roles)
    bounds = np.array(data.envelope.bounds(BLOWN_UP))
    held = estimator.stops(data) if estimator.saturate else NO_STOPS
    frame = embedding, int(estimator.leads), bool(estimator.increments), bounds, held
    return frame, inputs, times[inputs.times]


def direct_design(estimator: "Regression", data: TrainingSet) -> Design:
    """Pair each embedded window with the block of leads that follows it."""
    frame, inputs, times = embedded(estimator, data)
    level = estimator.level or int(estimator.increments)
    origin = np.tile(estimator.origin(data, bool(level)), estimator.leads)
    targets = blocks_after(np.concatenate(data.paths), times, estimator.leads, level)

    def model(basis: Basis, solution: Solution) -> Model:
        return DirectReadout(*frame, basis, solution.weights, solution.bias + origin)

    return Design(inputs, targets - origin, times + 1, model)
