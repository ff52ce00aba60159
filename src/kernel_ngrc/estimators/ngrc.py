"""Next-generation reservoir computing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb
from typing import Annotated

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Lags, Regression, feature_cost
from kernel_ngrc.limits import Count, Degree, Fraction, NonNegative, require_list
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs, steps_to_forget
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.qr import solve_features


@dataclass(eq=False, kw_only=True)
class NGRC(Regression):
    """Next-generation reservoir computing: ridge regression on the monomials of a delay window.

    With z the window of the last inputs, the output is y = w . (1, z, z z, ..., z^p). The fit is a
    streamed QR factorisation, so `ridge` may be 0.

    Parameters
    ----------
    degree : int
        The paper's p, the highest degree of a monomial.
    decays : list of float
        For each rate r in (0, 1), add a smoothed copy s <- r s + (1 - r) m of every monomial m. The
        washout grows to the steps in which the slowest copy forgets all but 0.1% of its start.

    Examples
    --------
    >>> model = NGRC(delays=2, degree=1, ridge=0).fit([1, 1, 2, 3, 5, 8, 13])
    >>> model.forecast(2).round(6)
    array([21., 34.])
    """

    name = "ngrc"
    may_have_law = True

    degree: Degree = 2
    decays: Annotated[Sequence[float], partial(require_list, each=Fraction)] = ()
    delays: Count = 3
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
        monomials, (weights,) = self._solve(design.inputs, design.targets, [self.ridge])
        return design.model(monomials, weights)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        basis = Monomials.up_to(self.degree, self.window(inputs.roles), self.decays)
        rows = inputs.features(basis)
        penalty = np.ones(1 + basis.size)
        return basis, solve_features(rows, targets, penalty, ridges, relative=self.relative_ridge)

    @property
    def first_row(self) -> int:
        settling = steps_to_forget(max(self.decays, default=0), 1e-3)
        return max(self.washout, self.span - 1 + settling)

    def _cost(self, rows: int, roles: Roles) -> Cost:
        monomials = comb(self.window(roles).width + self.degree, self.degree) - 1
        remedy = (
            "Lower `delays` or `degree`, or use the polynomial kernel, which forms no features."
        )
        return feature_cost(rows, 1 + monomials * (1 + len(self.decays)), remedy)
