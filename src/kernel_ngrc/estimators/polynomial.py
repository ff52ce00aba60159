"""Ridge regression with the polynomial kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Normalize
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.estimators.parameters import Count, Degree, NonNegative
from kernel_ngrc.estimators.windowed import Windowed, feature_cost
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.recurrences.polynomial import PolynomialSections
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.qr import solve_features


@dataclass(eq=False, kw_only=True)
class PolynomialKernel(Kernel, Windowed):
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

    delays: Count = 6
    degree: Degree = 2
    ridge: NonNegative = 1e-6
    normalize: Normalize = "minmax"

    def _features_if_fewer(self, rows: int, roles: Roles) -> int | None:
        features = comb(self.window(roles).width + self.degree, self.degree)
        return features if features < min(self._centre_count(rows), limits.FEATURES) else None

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if features := self._features_if_fewer(rows, roles):
            return feature_cost(rows, features, "Lower `delays` or `degree`, or set `landmarks`.")
        return super()._cost(rows, roles)

    def _sections(self, inputs: Inputs, times: Indices) -> PolynomialSections:
        window = self.window(inputs.roles)
        return PolynomialSections.at(inputs.values, window, times, int(self.degree))

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        if not self._features_if_fewer(len(targets), inputs.roles):
            return super()._solve(inputs, targets, ridges)
        basis = Monomials.up_to(self.degree, self.window(inputs.roles))
        # Weighting a feature by c is the same as weighting its penalty by 1 / c.
        on_constant = 0.0 if self.intercept else 1.0
        penalty = np.r_[on_constant, basis.multinomials(self.degree) ** -0.5]
        rows = inputs.features(basis)
        return basis, solve_features(rows, targets, penalty, ridges, relative=self.relative_ridge)
