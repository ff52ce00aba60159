"""Ridge regression with the Gaussian kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.kernel import KernelRidge, Precision
from kernel_ngrc.estimators.regression import Lags, Regression
from kernel_ngrc.limits import Count, NonNegative, Positive
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.gaussian import GaussianSections
from kernel_ngrc.recurrences.gaussian_extended import ExtendedGaussian
from kernel_ngrc.solvers import Solutions


@dataclass(eq=False, kw_only=True)
class GaussianKernel(Regression):
    """Ridge regression with the kernel K(a, b) = exp(-gamma mean((a - b)^2)), on delay windows.

    Parameters
    ----------
    gamma : float
        The inverse squared width, in scaled units. As the distance is a mean, one value suits a
        window of any length.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> model = GaussianKernel(delays=4).fit(wave[:200])
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.01)
    True
    """

    name = "gaussian"

    gamma: Positive = 1.0
    intercept: bool = True
    landmarks: Count | None = None
    precision: Precision = "double"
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
        kernel, (weights,) = self._solve(design.inputs, design.targets, [self.ridge])
        return design.model(kernel, weights)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        return KernelRidge.of(self).solve(partial(self._kernel, inputs), inputs, targets, ridges)

    def _kernel(self, inputs: Inputs, times: Indices) -> GaussianSections:
        kind = ExtendedGaussian if self.precision == "extended" else GaussianSections
        return kind.at(inputs.values, self.window(inputs.roles), times, float(self.gamma))

    def _cost(self, rows: int, roles: Roles) -> Cost:
        return KernelRidge.of(self).cost(rows)
