"""The solver that the kernel estimators hold: exact or on landmarks, in either precision."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.recurrences.basis import BLOCK, Basis, Inputs
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.cholesky import solve_gram, solve_gram_folds, solve_landmarks
from kernel_ngrc.solvers.ridge.folds import FoldRidges
from kernel_ngrc.solvers.ridge.pivoted import Factor

Precision = Literal["double", "extended"]


class KernelRidge(NamedTuple):
    """Kernel ridge regression: y = sum of a_i K(z, z_i), where (K + ridge I) a = Y.

    Its fields are the estimators' arguments of the same names.
    """

    intercept: bool
    landmarks: int | None
    relative_ridge: bool
    seed: int
    leads: int
    precision: Precision = "double"

    @classmethod
    def of(cls, estimator: Regression) -> Self:
        return cls(*(getattr(estimator, name) for name in cls._fields if hasattr(estimator, name)))

    def centres(self, rows: int) -> int:
        return min(rows, self.landmarks or rows)

    def cost(self, rows: int, holds_gram: bool = False) -> Cost:
        """Estimate it. In extended precision, only some kernels hold their whole Gram matrix."""
        m = self.centres(rows)
        if self.precision == "extended":
            rank = min(m, limits.RANK)
            memory = 16 * m * (rank + m * holds_gram) + 8 * rank * (6 * rank + 7 * BLOCK)
            method = f"extended from {m:,} landmarks" if m < rows else "extended"
            remedy = "Set `landmarks`, to 5000 say, or train on fewer samples."
            return Cost(f"{method} on {rows:,} rows", memory, 8 * rows * rank**2, remedy)
        if m < rows:
            method = f"{m:,} landmarks on {rows:,} rows"
            memory = 8 * m * (6 * m + 3 * BLOCK)
            return Cost(method, memory, 2.0 * rows * m**2 + m**3, "Lower `landmarks`.")
        remedy = "Set `landmarks`, to 1000 say, or train on fewer samples."
        return Cost(f"exact on {rows:,} rows", 8 * rows**2, rows**3 / 3, remedy)

    def solve(
        self,
        kernel: Callable[[Indices], Any],
        inputs: Inputs,
        targets: Array,
        ridges: Sequence[float],
    ) -> tuple[Basis, Solutions]:
        """Choose the centres, and solve for their weights at each ridge.

        `kernel` gives the Basis of the sections at some rows, less the kernel's constant part. That
        also has this part as `constant`, and `gram()`, whose upper triangle is the Gram matrix.
        """
        options = {"intercept": self.intercept, "relative": self.relative_ridge}
        centres = inputs.times
        exact = self.centres(len(targets)) == len(targets)
        if not exact:
            random = np.random.default_rng(self.seed)
            centres = np.sort(random.choice(centres, self.landmarks, replace=False))
        basis = kernel(centres)

        if self.precision == "extended":
            factor = Factor(basis.diagonal(), basis.gram_columns())
            basis = kernel(np.sort(centres[factor.pivots]))
            rows = factor.exact_rows() if exact else factor.further_rows(inputs.features(basis))
            return basis, factor.solve(rows, basis.unit, basis.constant, targets, ridges, **options)
        gram = basis.gram()
        if not exact:
            rows = inputs.features(basis)
            options["many_targets"] = self.leads > 1
            return basis, solve_landmarks(rows, gram, basis.constant, targets, ridges, **options)
        if isinstance(ridges, FoldRidges):
            return basis, solve_gram_folds(gram, basis.constant, targets, ridges, **options)
        return basis, solve_gram(gram, basis.constant, targets, ridges, **options)
