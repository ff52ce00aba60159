"""Ridge regression with the polynomial kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Normalize, TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.kernel import KernelRidge
from kernel_ngrc.estimators.regression import Lags, Regression, feature_cost
from kernel_ngrc.limits import Count, Degree, NonNegative
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.monomials import Monomials, PolynomialSections
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.qr import solve_features


@dataclass(eq=False, kw_only=True)
class PolynomialKernel(Regression):
    """Ridge regression with the kernel K(a, b) = (1 + <a, b>)^p, on delay windows a and b.

    This is NG-RC with each monomial weighted by the root of its multinomial coefficient. It is
    solved in that form when the monomials are fewer than the centres, which is faster and more
    accurate.

    Parameters
    ----------
    degree : int
        The paper's p, the highest degree of a monomial.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> model = PolynomialKernel(delays=2).fit(wave[:200])
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.01)
    True
    """

    name = "polynomial"
    may_have_law = True

    degree: Degree = 2
    ridge: NonNegative = 1e-6
    normalize: Normalize = "minmax"
    intercept: bool = True
    landmarks: Count | None = None
    delays: Count = 6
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

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        if not self._features_if_fewer(len(targets), inputs.roles):
            kernel = partial(self._kernel, inputs)
            return KernelRidge.of(self).solve(kernel, inputs, targets, ridges)
        basis = Monomials.up_to(self.degree, self.window(inputs.roles))
        # Weighting a feature by c is the same as weighting its penalty by 1 / c.
        on_constant = 0.0 if self.intercept else 1.0
        penalty = np.r_[on_constant, basis.multinomials(self.degree) ** -0.5]
        rows = inputs.features(basis)
        return basis, solve_features(rows, targets, penalty, ridges, relative=self.relative_ridge)

    def _kernel(self, inputs: Inputs, times: Indices) -> PolynomialSections:
        window = self.window(inputs.roles)
        return PolynomialSections.at(inputs.values, window, times, int(self.degree))

    def _features_if_fewer(self, rows: int, roles: Roles) -> int | None:
        features = comb(self.window(roles).width + self.degree, self.degree)
        return (
            features
            if features < min(KernelRidge.of(self).centres(rows), limits.FEATURES)
            else None
        )

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if features := self._features_if_fewer(rows, roles):
            return feature_cost(rows, features, "Lower `delays` or `degree`, or set `landmarks`.")
        return KernelRidge.of(self).cost(rows)
