"""What the kernel estimators share: an exact fit or landmarks, and the precision of either."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.parameters import Count
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.recurrences.basis import BLOCK, Basis, Inputs
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.cholesky import solve_gram, solve_gram_folds
from kernel_ngrc.solvers.ridge.folds import FoldRidges
from kernel_ngrc.solvers.ridge.nystrom import solve_landmarks
from kernel_ngrc.solvers.ridge.pivoted import Factor

Precision = Literal["double", "extended"]

_EXTENDED_FLOPS = 8  # for each row and pair of pivots. Most fits stop short of the full rank


@dataclass(eq=False, kw_only=True)
class Kernel(Regression):
    """Kernel ridge regression: y = sum of a_i K(z, z_i), where (K + ridge I) a = Y.

    Parameters
    ----------
    intercept : bool
        Fit an unpenalised constant too. False gives the paper's closed form.
    landmarks : int, optional
        Keep so many random training points as centres, as in Nystrom's method, and stream over the
        data in O(landmarks^2) memory. The default is the exact fit, which takes 8 n^2 bytes.
    """

    intercept: bool = True
    landmarks: Count | None = None

    @abstractmethod
    def _sections(self, inputs: Inputs, times: Indices) -> Any:
        """Return the Basis of the kernel's sections at `times`, less the kernel's constant part.

        It also has that part as `constant`, and `gram()`, whose upper triangle is the Gram matrix.
        """

    def _centre_count(self, rows: int) -> int:
        return min(rows, self.landmarks or rows)

    def _centres(self, inputs: Inputs) -> Indices:
        times = inputs.times
        if (count := self._centre_count(len(times))) == len(times):
            return times
        return np.sort(np.random.default_rng(self.seed).choice(times, count, replace=False))

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if (m := self._centre_count(rows)) < rows:
            method = f"{m:,} landmarks on {rows:,} rows"
            memory = 8 * m * (6 * m + 3 * BLOCK)
            flops = 2.0 * rows * m**2 + m**3
            return Cost(method, memory, flops, "Lower `landmarks`.")
        remedy = "Set `landmarks`, to 1000 say, or train on fewer samples."
        return Cost(f"exact on {rows:,} rows", 8 * rows**2, rows**3 / 3, remedy)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        options = {"intercept": self.intercept, "relative": self.relative_ridge}
        centres = self._centres(inputs)
        basis = self._sections(inputs, centres)
        if len(centres) == len(targets) and isinstance(ridges, FoldRidges):
            return basis, solve_gram_folds(basis.gram(), basis.constant, targets, ridges, **options)
        if len(centres) == len(targets):
            return basis, solve_gram(basis.gram(), basis.constant, targets, ridges, **options)
        rows = inputs.features(basis)
        options["many_targets"] = self.leads > 1
        return basis, solve_landmarks(
            rows, basis.gram(), basis.constant, targets, ridges, **options
        )


@dataclass(eq=False, kw_only=True)
class PreciseKernel(Kernel):
    """A kernel whose `_sections` can be `Extended`.

    Parameters
    ----------
    precision : {"double", "extended"}
        "extended" computes the kernel to 32 digits, which lets relative ridges go down to about
        1e-28. It keeps at most 1,000 centres: those that add the most to the others.
    """

    precision: Precision = "double"

    def _holds_gram(self, centres: int) -> bool:
        """Tell whether an extended fit keeps the whole Gram matrix."""
        return False

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if self.precision == "double":
            return super()._cost(rows, roles)
        centres = self._centre_count(rows)
        rank = min(centres, limits.RANK)
        gram = centres**2 if self._holds_gram(centres) else 0
        memory = 16 * (centres * rank + gram) + 8 * rank * (6 * rank + 7 * BLOCK)
        method = f"extended from {centres:,} landmarks" if centres < rows else "extended"
        remedy = "Set `landmarks`, to 5000 say, or train on fewer samples."
        flops = _EXTENDED_FLOPS * rows * rank**2
        return Cost(f"{method} on {rows:,} rows", memory, flops, remedy)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        if self.precision == "double":
            return super()._solve(inputs, targets, ridges)
        centres = self._centres(inputs)
        among = self._sections(inputs, centres)
        factor = Factor(among.diagonal(), among.gram_columns())
        basis = self._sections(inputs, np.sort(centres[factor.pivots]))
        exact = len(centres) == len(targets)
        rows = factor.exact_rows() if exact else factor.further_rows(inputs.features(basis))
        options = {"intercept": self.intercept, "relative": self.relative_ridge}
        return basis, factor.solve(rows, basis.unit, basis.constant, targets, ridges, **options)
