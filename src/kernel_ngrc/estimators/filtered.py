"""NG-RC for a series that is seen through noise."""

from dataclasses import dataclass
from math import ceil, comb

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Regression, feature_cost
from kernel_ngrc.limits import Count, Degree, NonNegative
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.recurrences.filtered import Filtered
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.solvers import Solution
from kernel_ngrc.solvers.hidden.map import STEPS_IN_ALL, fit_filter


@dataclass(eq=False, kw_only=True)
class FilteredNGRC(Regression):
    """A polynomial map of a hidden path, fitted together with that path.

    The path follows x_t = f(x_{t-1}, ..., x_{t-delays}), and is seen as y_t = x_t + noise. Every
    forecast starts from the state that an extended Kalman filter finds in the history. The size of
    the noise, and how far the map is trusted, are learned from the data.

    `relative_ridge`, `increments`, `noise` and `seed` are not used.

    Parameters
    ----------
    delays : int
        The map takes the hidden values, and the drivers, at lags 0 to delays - 1.
    degree : int
        Of the map.
    ridge : float
        It adds to the penalty on each degree, which is learned.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> noisy = wave[:200] + np.random.default_rng(0).normal(0, 0.1, 200)
    >>> model = FilteredNGRC(delays=2, degree=1).fit(noisy)
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.1)
    True
    """

    name = "filtered"
    may_have_law = smooths = True
    shares_features = False  # the hidden path depends on the ridge

    delays: Count = 1
    degree: Degree = 3
    ridge: NonNegative = 0.0

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if not roles.feedback:
            raise FitError("Only a series that is fed back can be filtered. Use `ngrc`.")
        features = comb(self.delays * roles.inputs + self.degree, self.degree)
        remedy = "Lower `delays` or `degree`."
        step = feature_cost(rows * roles.series, features * roles.series, remedy)
        memory = 8 * rows * (features + 8 * self.delays * roles.series**2)
        method = f"{features:,} features on {rows:,} rows"
        return Cost(method, step.bytes * roles.series + memory, STEPS_IN_ALL * step.flops, remedy)

    def _model(self, data: TrainingSet) -> Model:
        scaler = self.scaler(data)
        fed = data.roles.fed
        skipped = self.first_row - self.delays + 1
        pieces = []
        for whole in data.trajectories:
            rows = scaler.transform(whole.extended(whole.drivers[-1:]).inputs[skipped:])
            # Long paths are cut, which bounds the memory and loses only the steps across the cuts.
            pieces += np.array_split(rows, ceil(len(rows) / max(BLOCK, 4 * self.delays)))
        monomials = Monomials.up_to(self.degree, self.window(data.roles))
        changes = np.concatenate([np.diff(piece[:, :fed], 2, axis=0) for piece in pieces])
        # A second difference of white noise has six times its variance.
        noise = np.full(fed, changes.var() / 6 or 1.0)
        start = Filtered(
            **vars(monomials), law=np.zeros((fed, 1 + monomials.size)), noise=noise, process=0.0
        )
        basis = fit_filter(start, pieces, self.ridge)
        law = basis.law * scaler.scale[:fed, None]
        return self.readout(
            data, basis, Solution(law[:, 1:].copy(), law[:, 0] + scaler.shift[:fed])
        )
