"""The first two Volterra kernels of any model, by central differences of its one-step map.

Around inputs z that rest at their mean, with deviations d, the output is nearly

    y = y0 + sum(first[i, a] d[t - i, a]) + sum(second[i, a, j, b] d[t - i, a] d[t - j, b]) / 2

The map is the same at every time. So one run with two pulses, some rows apart, gives the second
kernel at every pair of lags that are so far apart.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.ensemble import Ensemble
from kernel_ngrc.models.fit import Fit, answer_each
from kernel_ngrc.models.long_runs import replays
from kernel_ngrc.models.model import Model


def _differentiable(model: Model) -> Model:
    """Leave out of an ensemble the members that look up analogues. Their maps jump."""
    if isinstance(model, Ensemble) and model.weights:
        table = model.weights.table * [not replays(member.model) for member in model.blended]
        if table[0].any():
            return replace(model, weights=model.weights._replace(table=table))
    elif not replays(model):
        return model
    raise InputError(
        "This model looks up analogues in its training data, so it has no derivatives. Fit NGRC, "
        "PolynomialKernel or VolterraKernel."
    )


def volterra_series(fitted: Fit, delays: int) -> tuple[Array, Array]:
    """Return the gradient and the Hessian, in raw units and with lag 0 first."""
    if fitted.centre is None:
        raise InputError(
            "This model has no mean of its inputs to start from. A model of maps has none, and "
            "nor has one from an earlier release: fit that again."
        )
    roles = fitted.roles
    unbounded = replace(fitted, model=_differentiable(fitted.model), quantities=None)
    own_size = np.broadcast_to(fitted.last_size, roles.series)[: roles.fed]
    mean, std = fitted.centre * np.r_[own_size, np.ones(roles.drivers)]
    # The square of such a pulse is far above the rounding errors of a kernel sum.
    sizes = 0.02 * np.where(std > 0, std, 1.0)
    resting = np.tile(mean, (fitted.model.context + delays, 1))

    def response(*pulses: tuple[int, int, float]) -> Array:
        """Give the outputs from the first pulse on. Each has its row, its input and its sign."""
        inputs = resting.copy()
        for row, column, sign in pulses:
            inputs[row - delays, column] += sign * sizes[column]
        # A row's series is an input to the next row, and its drivers to itself.
        series = np.r_[inputs, resting[: roles.lag]][:, : roles.fed] if roles.fed else None
        drivers = np.r_[resting[: roles.lag], inputs][:, roles.fed :]
        rows = fitted.given_history.extended(drivers, series)
        return answer_each(unbounded, Split(rows, len(rows) - delays, True)).values

    first = np.zeros((delays, roles.inputs, roles.series))
    second = np.zeros((delays, roles.inputs, *first.shape))
    for a in range(roles.inputs):
        first[:, a] = (response((0, a, 1)) - response((0, a, -1))) / (2 * sizes[a])
        for apart, b in product(range(delays), range(roles.inputs)):
            signs = product((1, -1), repeat=2)
            mixed = sum(s * t * response((0, a, s), (apart, b, t)) for s, t in signs)
            lags = np.arange(apart, delays)  # of the first pulse
            curvature = np.asarray(mixed)[lags] / (4 * sizes[a] * sizes[b])
            second[lags, a, lags - apart, b] = second[lags - apart, b, lags, a] = curvature
    return first, second
