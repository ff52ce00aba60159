"""What the kernel estimators share: the choice between an exact fit and landmarks."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.parameters import require_flag, require_whole
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.recurrences.basis import BLOCK, Basis, Inputs
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.cholesky import solve_gram
from kernel_ngrc.solvers.nystrom import solve_landmarks


@dataclass(eq=False, kw_only=True)
class Kernel(Regression):
    """Kernel ridge regression.

    Args:
        intercept: Fit an unpenalised constant. False gives the paper's closed form.
        landmarks: Keep this many random training points as centres, and stream over all the rows
            in O(landmarks^2) memory. None is the exact fit, which takes 8 n^2 bytes.
    """

    intercept: bool = True
    landmarks: int | None = None

    @abstractmethod
    def _sections(self, inputs: Inputs, times: Indices) -> Any:
        """The Basis of the kernel's sections at `times`, less the kernel's constant part.

        It also has that part as `constant`, and `gram()`, whose upper triangle is the Gram matrix.
        """

    def check(self) -> None:
        super().check()
        require_flag("intercept", self.intercept)
        if self.landmarks is not None:
            require_whole("landmarks", self.landmarks, 1)

    def _centre_count(self, rows: int) -> int:
        return min(rows, self.landmarks or rows)

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if (m := self._centre_count(rows)) < rows:
            method = f"{m:,} landmarks on {rows:,} rows"
            return Cost(method, 8 * m * (6 * m + 3 * BLOCK), 2 * rows * m**2, "Lower `landmarks`.")
        remedy = "Set `landmarks`, to 1000 say, or train on fewer samples."
        return Cost(f"exact on {rows:,} rows", 8 * rows**2, rows**3 / 3, remedy)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        times = inputs.times
        options = {"intercept": self.intercept, "relative": self.relative_ridge}
        if (count := self._centre_count(len(times))) == len(times):
            basis = self._sections(inputs, times)
            return basis, solve_gram(basis.gram(), basis.constant, targets, ridges, **options)
        chosen = np.random.default_rng(self.seed).choice(times, count, replace=False)
        basis = self._sections(inputs, np.sort(chosen))
        rows = inputs.features(basis)
        return basis, solve_landmarks(
            rows, basis.gram(), basis.constant, targets, ridges, **options
        )
