"""NG-RC without products between inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.parameters import require_whole
from kernel_ngrc.estimators.windowed import Windowed, feature_cost
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.chebyshev import Chebyshev
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.qr import solve_features

MARGIN = 1.02  # the polynomials' interval, in training ranges: new data overshoot a little


@dataclass(eq=False, kw_only=True)
class AdditiveNGRC(Windowed):
    """A sum of one polynomial of each delayed value: y_t = c + sum over lags l of f_l(z_{t-l}).

    The features number delays * degree * d, so both can be large. That suits delay equations, whose
    next value is an integral of a nonlinear function of the past.

    Args:
        degree: Of each f_l, which is written in Chebyshev polynomials on the training range.

    `Estimator` and `Delayed` describe the other arguments. `ridge` may be 0.
    """

    name = "additive"
    bases = (Chebyshev,)
    scale_free = True

    delays: int = 20
    degree: int = 10

    def check(self) -> None:
        super().check()
        require_whole("degree", self.degree, 1, 1000)

    def _cost(self, rows: int, roles: Roles) -> Cost:
        features = 1 + self.window(roles).width * self.degree
        return feature_cost(rows, features, "Lower `delays` or `degree`.")

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        lags, columns = self.window(inputs.roles)
        low, high = inputs.values.min(axis=0)[columns], inputs.values.max(axis=0)[columns]
        reach = np.where(high > low, MARGIN * (high - low) / 2, 1.0)
        basis = Chebyshev(lags, columns, int(self.degree), (low + high) / 2, reach)
        rows, penalty = inputs.features(basis), np.r_[0.0, np.ones(basis.size)]
        return basis, solve_features(rows, targets, penalty, ridges, relative=self.relative_ridge)
