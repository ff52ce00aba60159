"""NG-RC without products between inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Lags, Regression, feature_cost
from kernel_ngrc.limits import Count, Degree, NonNegative
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.chebyshev import Chebyshev, ContinuedChebyshev
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import OnDemand
from kernel_ngrc.solvers.ridge.qr import factorize, solve_features, solve_triangle, split_bias

MARGIN = 1.02  # the polynomials' interval, in training ranges: new data overshoot a little


@dataclass(eq=False, kw_only=True)
class AdditiveNGRC(Regression):
    """A sum of one polynomial of each delayed value: y_t = c + sum over lags l of f_l(z_{t-l}).

    The features number delays * degree * d, so both can be large. That suits delay equations, whose
    next value is an integral of a nonlinear function of the past. `ridge` may be 0.

    Parameters
    ----------
    degree : int
        Of each f_l, which is written in Chebyshev polynomials on the training range.
    linear_drivers : bool
        Keep the drivers' polynomials to degree 1, as a force or a current acts. Where they push the
        series out of its training range, each f_l then goes on with the slope that a linear model
        has.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> model = AdditiveNGRC(delays=2, degree=3).fit(wave[:200])
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.01)
    True
    """

    name = "additive"
    may_have_law = True

    degree: Degree = 10
    linear_drivers: bool = False
    delays: Count = 20
    stride: Count = 1
    lags: Lags | None = None
    driver_delays: Count | None = None
    leads: Count = 1
    fading: NonNegative = 0.0
    components: Count | None = None
    level: int = 0
    cycles: NonNegative = 0.0

    def _model(self, data: TrainingSet) -> Model:
        design = self.design(data)
        basis, (weights,) = self._solve(design.inputs, design.targets, [self.ridge])
        return design.model(basis, weights)

    def _terms(self, roles: Roles) -> Mask:
        """Mark the fitted terms, with a row for each degree and a column for each entry."""
        columns = self.window(roles).columns
        terms = np.ones((self.degree, len(columns)), bool)
        if self.linear_drivers:
            terms[1:, columns >= roles.fed] = False
        return terms

    def _cost(self, rows: int, roles: Roles) -> Cost:
        columns = self.window(roles).columns
        linear = int((columns >= roles.fed).sum()) if self.linear_drivers else 0
        features = 1 + linear + (len(columns) - linear) * self.degree
        return feature_cost(rows, features, "Lower `delays` or `degree`.")

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        lags, columns = self.window(inputs.roles)
        low = inputs.values.min(axis=0)[columns]
        high = inputs.values.max(axis=0)[columns]
        margin = 1.0 if self.linear_drivers else MARGIN
        reach = np.where(high > low, margin * (high - low) / 2, 1.0)
        basis = Chebyshev(lags, columns, int(self.degree), (low + high) / 2, reach)
        rows = inputs.features(basis)
        fitted = self._terms(inputs.roles).ravel()
        if self.linear_drivers:
            rows = (block[:, fitted] for block in rows)
        penalty = np.r_[0.0, np.ones(fitted.sum())]
        solutions = solve_features(rows, targets, penalty, ridges, relative=self.relative_ridge)
        if not self.linear_drivers:
            return basis, solutions
        slopes = _linear_slopes(basis, inputs, targets)
        fed = columns < inputs.roles.fed

        def continued(solution: Solution) -> Solution:
            weights = np.zeros((targets.shape[1], basis.size))
            weights[:, fitted] = solution.weights
            beyond = np.where(fed, slopes - weights[:, : len(columns)], 0.0)
            return Solution(np.hstack([beyond, weights]), solution.bias)

        whole = ContinuedChebyshev(lags, columns, basis.degree, basis.middle, reach)
        return whole, OnDemand(continued, solutions)


def _linear_slopes(basis: Chebyshev, inputs: Inputs, targets: Array) -> Array:
    """Fit the linear model of the same window, and return its weights.

    A polynomial's own linear term says little of its trend, and may even feed a growth.
    """
    linear = replace(basis, degree=1)
    triangle = factorize(inputs.features(linear), targets, linear.size, ones=True)
    return split_bias(solve_triangle(triangle, np.zeros(1 + linear.size), 0.0)).weights
